"""The builtins, and the methods of numbers, lists, dicts and strings."""

import functools
import math
import operator
import random

import pytest
from library.agreement import assert_agrees, assert_refused, assert_within, first_line, program
from support import analyze, assert_sound, bounds, findings

NUMBERS = [
    "abs(x) + 2 * abs(y), float(n), int(7 * y), bool(x), int('12', 8), float('1e3')",
    "mix([round(10 * u), round(u, 1), round(123 * u, -1), round(k, 2)])",
    "round(5 * k, -1)",
    "mix(divmod(n, 8))",
    "mix(divmod(u, 0.5))",
    "pow(u, 3) + pow(3, 200, 7)",
    "pow(k, 3, 7)",
    "n.bit_length() + k.bit_length() * 10",
    "x.real + x.imag + x.conjugate() + u.is_integer() + float(k).is_integer() + float.fromhex('0x1p3')",
    "sum([x, y, 0.1, 0.2], 5) + sum((), start=2) + sum(v * v for v in (x, y))",
    "mix(sum([[x], [y]], []))",
    "min(x, y) + 2 * max(x, y, 0.1) + 3 * max([u, x]) + min([], default=9)",
    "max(x, y, key=abs) + 2 * min([x, y, u], key=lambda v: -v)",
    "max([(x, 1), (y, 2)])[1] + 10 * max(range(3), key=[x, u, y].__getitem__)",
    "mix(sorted([u, x, y, 0.0]))",
    "mix(sorted([x, y, u], reverse=True)) + mix(sorted([3, 1, 2], key=lambda v: -v))",
    "mix(sorted([u, x, y], key=abs, reverse=True))",
    "any(v > 1 for v in (x, u)) + 2 * all([x > 0, y > 0]) + 4 * all([]) + 8 * any([])",
]
ITERATORS = [
    "mix(range(2, 11, 3)) + len(range(k)) + range(5)[-1] + range(1, 9, 2).step",
    "mix(reversed([x, y, u])) + mix(reversed(range(3))) + mix(reversed((x, 1)))",
    "max(i for i in reversed(range(1, k + 2, 2)))",
    "mix(i * v for i, v in enumerate([x, y], start=3))",
    "mix(a - b for a, b in zip([x, y, u], (u, x), strict=False))",
    "mix(map(max, [x, y], [y, u])) + mix(filter(lambda v: v > 0, [x, y, u])) + mix(filter(None, [0, 2]))",
    "it = iter([x, y])\nreturn mix([next(it), next(it), next(it, 7)])",
    "it = iter([x])\ntry:\n    return next(it) + next(it)\nexcept StopIteration:\n    return 5 * x",
    """
    def smoother():
        state = 0.0
        while True:
            value = yield state
            state += 0.5 * (value - state)
    ---
    g = smoother()
    next(g)
    return mix([g.send(x), g.send(y)])
    """,
]
CONTAINERS = [
    "a = [x]\na.append(y)\na.extend((u, 1))\na.insert(1, 2)\na.reverse()\nreturn mix(a) + a.pop() + a.pop(0)",
    "a = [3, x, 3, 4]\nb = a.copy()\na.remove(3)\nb.clear()\n"
    "return mix(a) + a.index(4) + a.count(3) + len(b)",
    "a = [u, x, y]\na.sort(reverse=True)\nreturn mix(a) + (1, 2, 1).index(1, 1) + mix(tuple(a))",
    "a = [x, y, u]\nreturn a.index(max(a))",
    "d = dict(a=x, b=y)\nd.update({'c': u}, a=1)\n"
    "return mix(d.values()) + d.get('z', 2) + d.pop('b') + len(d)",
    "d = dict([('a', x)])\nv = d.values()\nd.setdefault('b', y)\nd.setdefault('a', 9)\n"
    "return mix(v) + d.popitem()[1]",
    "d = dict.fromkeys('ab', x).copy()\nreturn mix(v + ord(key) for key, v in d.items()) + ('a' in d.keys())",
    "len(set([1, 2, 2])) + (3 in frozenset((3,))) + len({1, 2}.union([5])) + mix(sorted({3, 1}))",
    "x * ('Low Pass'.lower().replace(' ', '_') == 'low_pass') + len('a,b'.split(',')) + "
    "'abc'.startswith('a')",
    "len('-'.join(['a', 'bc'])) + len('{:.2f}'.format(0.5)) + len(str(123)) + len(hex(255)) + len(bytes(3))",
    "print(f'{x}'.upper(), str(x), '{}'.format(x), ', '.join(str(v) for v in (x, y)), sep='')\nreturn x",
]
TYPES = [
    "mix([isinstance(x, float), isinstance(x, int), isinstance(n, (str, int)), isinstance(x > 0, int)])",
    "mix([isinstance([x], list), isinstance((x,), list | dict), isinstance(None, type(None)), "
    "isinstance(x, object)])",
    "mix([isinstance(x, numbers.Real), isinstance(x, numbers.Integral), isinstance([x], Iterable), "
    "isinstance(x, Iterable)])",
    "mix([type(x) is float, type(n) == int, type([x]) in (list, tuple), type(x)(3), issubclass(bool, int)])",
    "v = max(0, y)\nreturn 10 if isinstance(v, float) else 20",
    "v = True if x > 0 else 3\nreturn 10 if isinstance(v, bool) else 20",
    "mix([callable(abs), callable(x), hasattr(x, '__len__'), hasattr([x], '__iter__'), getattr(x, "
    "'shape', 3)])",
    """
    class Base(object):
        gain = 2
        def __init__(self):
            super().__init__()
            self._level = 1.0
        @property
        def level(self):
            return self._level
        @level.setter
        def level(self, value):
            self._level = 2 * value
        @staticmethod
        def half(value):
            return value / 2
        @classmethod
        def make(cls):
            return cls()
    class Derived(Base):
        def __init__(self):
            super(Derived, self).__init__()
        def __setattr__(self, name, value):
            object.__setattr__(self, name, value + 1)
    ---
    d = Derived.make()
    d.level = x
    setattr(d, 'extra', y)
    facts = [hasattr(d, 'extra'), hasattr(d, 'other'), isinstance(d, Base), type(d) is Base, callable(d)]
    return mix([d.level, d.half(x), getattr(d, 'extra'), getattr(d, 'other', 4), *facts])
    """,
    """
    class Clipped(ValueError):
        def __init__(self, level):
            super().__init__(f"{level} is too much")
    ---
    try:
        if x > 0:
            raise Clipped(x)
    except ValueError as error:
        return 5 + isinstance(error, Clipped)
    return x
    """,
]


@pytest.mark.parametrize("body", NUMBERS + ITERATORS + CONTAINERS + TYPES, ids=first_line)
def test_agrees_with_python(body):
    assert_agrees(body)


@pytest.mark.parametrize(
    ("body", "low", "high"),
    [
        ("max(xs)", -1, 1),
        ("min(abs(v) for v in xs)", 0, 1),
        ("max((v for v in xs if v > 0), default=-3)", -3, 1),
        ("max(xs, key=abs)", -1, 1),
        ("sorted(xs)[-1]", -1, 1),
        ("sorted([x * i / 20 for i in range(21)])[10]", -1, 1),
        ("sum(xs) / len(xs)", -1, 1),
        ("sum(0.1 * v for v in xs) / float(len(xs))", -0.1, 0.1),
        ("math.sqrt(sum(v * v for v in xs) / len(xs))", 0, 1),
        ("sum(abs(a - b) for a, b in zip(xs, xs[1:])) / (len(xs) - 1) if len(xs) > 1 else 0", 0, 2),
        ("[v for v in reversed(xs)]", -1, 1),
        ("any(v > 0.5 for v in xs)", 0, 1),
        ("tuple(2 * v for v in xs)[1:]", -2, 2),
        ("n.bit_count()", 0, 9),
    ],
)
def test_covers_any_length(body, low, high):
    assert not findings(assert_within(body, low, high))


@pytest.mark.parametrize(
    "body", ["sum(xs) / len(xs[:1])", "sum(xs + xs) / len(xs)", "sum(v for v in xs for _ in 'ab') / len(xs)"]
)
def test_a_sum_over_another_length_is_no_mean(body):
    assert bounds(assert_sound(program(body)))[1] >= 2


def test_an_iterable_may_be_of_any_kind():
    text = "def f(xs: Signal):\n    return 5 if isinstance(xs, {}) else 2"
    assert bounds(analyze(text.format("(int, float)"))) == (2, 2)
    assert analyze(text.format("list")).status == "unsupported"


def test_a_long_mean_may_round_past_its_terms():
    mean = sum([0.1] * 3) / 3
    assert mean > 0.1
    assert bounds(analyze(program("sum(min(v, 0.1) for v in xs) / len(xs)")))[1] >= mean


@pytest.mark.parametrize("terms", ["[1e16, 1.0, -1e16, x]", "[x, 1e16, 1.0, -1e16]", "[0.1] * 10 + [x - 1]"])
def test_sum_covers_plain_and_compensated_addition(terms):
    low, high = bounds(analyze(program(f"sum({terms})", lambda *_: (0.0, 1e-300))))
    plain = 0.0
    for term in (values := eval(terms, {"x": 0.0})):
        plain += term
    assert plain != math.fsum(values)
    assert low <= min(plain, math.fsum(values)) and max(plain, math.fsum(values)) <= high


def compensated(terms):
    """What `sum` does from Python 3.12 on."""
    total = lost = 0.0
    for term in terms:
        large, small = (total, term) if abs(total) >= abs(term) else (term, total)
        total += term
        lost += (large - total) + small
    return total + lost


@pytest.mark.parametrize("seed", range(20))
def test_sum_covers_compensation_when_terms_cancel(seed):
    pick = random.Random(seed)
    weights = [pick.choice([-1, 1]) * pick.uniform(1, 2) * 10 ** pick.randint(-8, 16) for _ in range(4)]
    weights += [-weight for weight in weights[:3]]
    pick.shuffle(weights)
    ends = (0.3, math.nextafter(0.3, 1))
    low, high = bounds(analyze(program(f"sum(w * x for w in {weights})", lambda *_: ends)))
    for x in ends:
        terms = [weight * x for weight in weights]
        assert low <= compensated(terms) <= high and low <= functools.reduce(operator.add, terms) <= high


def test_sum_does_not_cancel_against_the_same_additions():
    low, high = bounds(analyze(program("(x + y + u) - sum([x, y, u])")))
    assert low <= (0.1 + 0.2 + 0.3) - math.fsum([0.1, 0.2, 0.3]) <= high < 1e-12


def test_a_sum_of_squares_keeps_its_sign():
    assert not findings(assert_within("math.sqrt(sum(v * v for v in (x, y, x)))", 0, math.sqrt(3)))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sorted([x], cmp=None)", "unexpected keyword"),
        ("'a'.ljust(10**9)", "elements"),
        ("list(zip([x], [], strict=True))", "strict"),
        ("open('gain.txt').read()", "`open` is not supported"),
        ("hasattr(time, 'ticks_ms')", "where the code runs"),
        ("len(list(map(next, [iter([x]), iter([])])))", "StopIteration"),
        ("eval('1')", "`eval` is not supported"),
        ("getattr(x, str(x))", "constant string"),
        ("len(str(x))", "formatted text"),
        ("len('{0.__class__}'.format(1))", "formatted text"),
        ("s = {1}\ns.add(2)\nreturn x", "add"),
    ],
)
def test_refuses(body, words):
    assert_refused(body, words)
