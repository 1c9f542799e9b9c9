"""Statements, expressions and objects, each against real runs and its true range."""

import pytest
from support import analyze, assert_close, assert_sound, findings

PROGRAMS = {
    "chained comparison": (0, 1, "def f(x: Sample): return 1.0 if -0.5 < x <= 0.5 else 0.0"),
    "and and or give operands": (-1, 7, "def f(x: Sample): return (x > 0 and 7.0) or x"),
    "booleans count": (-1, 1, "def f(x: Sample): return (x > 0) - (x < 0)"),
    "walrus": (0, 4, "def f(x: Sample): return y * y if (y := 2 * x) > 0 else 0"),
    "starred assignment": (
        -5,
        5,
        "def f(x: Sample):\n a, *rest, b = [x, 2 * x, 3 * x, 0]\n return sum(rest) + b",
    ),
    "starred and keyword arguments": (
        -7,
        7,
        """
        def mix(a, /, b, *more, gain=1.0, **named):
            return gain * (a + b + sum(more)) + named["extra"]
        def f(x: Sample):
            return mix(*(x, x), x, **{"gain": 2.0, "extra": x})
        """,
    ),
    "slices on both sides": (
        -3,
        3,
        "def f(x: Sample):\n v = [0, 1, 2, 3]\n v[1:3] = [3 * x]\n del v[0]\n return v[::-1][-1]",
    ),
    "recursion on constants": (
        -120,
        120,
        "def fact(n): return 1 if n < 2 else n * fact(n - 1)\ndef f(x: Sample): return fact(5) * x",
    ),
    "a table picked by a signal": (
        -2,
        8,
        "def f(n: Annotated[int, Range(-1, 1)]): return (8, 3, 100, -2)[n]",
    ),
    "a dict picked by a signal": (
        2,
        9,
        "def f(n: Annotated[int, Range(0, 1)]): return {0: 2, 1: 9, 2: 50}[n]",
    ),
    "a function picked by a signal": (
        -1,
        3,
        "def f(x: Sample):\n g = (lambda v: 3 * v) if x > 0 else (lambda v: v)\n return g(x)",
    ),
    "a list picked by a signal and written": (
        0,
        5,
        """
        def f(x: Sample):
            a, b = [0.0], [0.0]
            chosen = a if x > 0 else b
            chosen[0] = 5.0
            return a[0]
        """,
    ),
    "an old list or a new one, then written": (
        0,
        5,
        """
        def f(x: Sample):
            old = [0.0]
            chosen = old if x > 0 else [1.0]
            chosen[0] = 5.0
            return old[0]
        """,
    ),
    "early returns": (
        -2,
        3,
        "def f(x: Sample):\n if x > 0.5: return 3\n if x < -0.5: return -2\n return x",
    ),
    "validation narrows": (
        0,
        1,
        "def f(x: Sample):\n if x < 0: raise ValueError(f'{x} is negative')\n return math.sqrt(x)",
    ),
    "a caught domain error": (
        -5,
        1,
        "def f(x: Sample):\n try: return math.sqrt(x)\n except ValueError: return -5",
    ),
    "a caught index error": (
        1,
        9,
        "def f(n: Annotated[int, Range(0, 5)]):\n try: return [1, 2][n]\n except IndexError: return 9",
    ),
    "an exception class of its own": (
        -1,
        8,
        """
        class TooLoud(ValueError):
            pass
        def f(x: Sample):
            try:
                if x > 0:
                    raise TooLoud("x")
            except KeyError:
                return 100
            except ValueError:
                return 8
            else:
                return x
        """,
    ),
    "finally overrides": (-1, 2, "def f(x: Sample):\n try: return x\n finally:\n  if x > 0: return 2"),
    "match": (
        -4,
        6,
        """
        def shape(mode, x):
            match mode:
                case "a" | "b":
                    return 100
                case [first, *_] if x > 0:
                    return first * x
                case _:
                    return 4 * x
        def f(x: Sample):
            return shape((6, 7), x)
        """,
    ),
    "match on a signal": (
        1,
        7,
        "def f(n: Annotated[int, Range(0, 3)]):\n match n:\n"
        "  case 0: return 7\n  case 9: return 99\n  case k: return k",
    ),
    "a decorator": (
        -6,
        6,
        """
        def doubled(function):
            def wrapper(*args, **kwargs):
                return 2 * function(*args, **kwargs)
            return wrapper
        @doubled
        def triple(x): return 3 * x
        def f(x: Sample): return triple(x)
        """,
    ),
    "inheritance, super and private names": (
        -11,
        11,
        """
        class A:
            gain = 2
            def __init__(self): self.__k = 3
            def apply(self, x): return self.gain * x + self.__k * x
        class B(A):
            gain = 1
            def __init__(self):
                super().__init__()
                self.__k = 7
            def apply(self, x): return super().apply(x) + self.__k * x
        def f(x: Sample): return B().apply(x)
        """,
    ),
    "operators of a class": (
        -5,
        5,
        """
        class V:
            def __init__(self, v): self.v = v
            def __add__(self, other): return V(self.v + other.v)
            def __rmul__(self, k): return V(k * self.v)
            def __neg__(self): return V(-self.v)
            def __float__(self): return self.v
        def f(x: Sample): return float(-(V(x) + 4 * V(x)))
        """,
    ),
    "an iterator class": (
        -3,
        3,
        """
        class Three:
            def __init__(self): self.left = 3
            def __iter__(self): return self
            def __next__(self):
                if not self.left: raise StopIteration
                self.left -= 1
                return 1
        def f(x: Sample): return sum(k * x for k in Three())
        """,
    ),
    "state on a function": (
        -2,
        2,
        "def f(x: Sample):\n f.y = x + 0.5 * f.y\n return f.y\nf.y = 0.0",
    ),
    "state in a global": (-2, 2, "y = 0.0\ndef f(x: Sample):\n global y\n y = x + 0.5 * y\n return y"),
    "int or float, told apart": (
        1,
        2,
        "def f(x: Sample):\n y = max(0, x)\n return 1 if isinstance(y, int) else 2",
    ),
    "a 64-bit product": (
        -(2**62) + 2**31,
        2**62,
        "def f(a: Annotated[int, Signed(32)], b: Annotated[int, Signed(32)]): return a * b",
    ),
    "dead code may be anything": (-1, 1, "def f(x: Sample):\n if x > 2: open('a').read()\n return x"),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_bound_is_the_true_range(name):
    low, high, text = PROGRAMS[name]
    result = assert_sound(text)
    assert_close(result, low, high, share=1e-3)
    assert not findings(result)


def test_a_call_that_raises_halfway_leaves_its_changes():
    result = analyze(
        """
        class C:
            level = 0.0
            def f(self, x: Sample):
                before, self.level = self.level, 9.0
                if x > 0:
                    raise ValueError
                self.level = 0.0
                return before
        """,
        "C.f",
    )
    assert_close(result, 0, 9)


REFUSED = {
    "def f(x: Sample): return x * float(open('a').read())": "`open`",
    "import nowhere\ndef f(x: Sample): return nowhere.g(x)": "`nowhere`",
    "def f(x: Sample): return x + None": "TypeError",
    "def f(x: Sample): return eval('x')": "`eval`",
    "def f(x: Sample): return x * 10**10**10": "bits",
    "def f(x: Sample): return x * len([0] * 10**12)": "elements",
    "def f(x: Sample): return f(x)": "nest",
    "def f(x: Sample):\n while True: pass\n return x": "no run gets past",
    "def f(x: Sample): raise NotImplementedError": "raises",
    "async def g(): pass\ndef f(x: Sample): return g()": "AsyncFunctionDef",
    "import gone\ndef f(x: Annotated[float, Range(0, 2 * gone.TOP)]): return x": "`gone`",
    "def f(xs: Samples):\n r = []\n for x in xs:\n  r.append([x])\n  r[0][0] = 9\n return r": "list",
}


@pytest.mark.parametrize("text", REFUSED)
def test_what_is_not_modelled_is_refused_by_name_and_line(text):
    result = analyze(text)
    assert result.status == "unsupported"
    assert REFUSED[text] in result.reason
    assert result.reason_place.line >= 12
