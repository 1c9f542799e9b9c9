"""Deques, named tuples, dataclasses, enums, copies and typed arrays."""

import pytest
from library.agreement import IMPORTS, assert_agrees, assert_refused, assert_within, first_line, program
from support import analyze, assert_close, assert_sound, bounds, findings

COLLECTIONS = [
    "d = deque([1, x, y], maxlen=3)\nd.append(u)\nd.appendleft(2)\nreturn mix(d) + d.maxlen + d[-1] + len(d)",
    "d = deque(range(5), 3)\nd.extend([x, y])\nd.rotate(1)\nd.extendleft([u])\n"
    "return mix(d) + d.pop() - d.popleft()",
    "d = deque([x])\nd += [y, u]\ne = d.copy()\nd.rotate(-4)\nd[0] = 7\nd.insert(1, 2)\n"
    "return mix(d) - mix(e) + (d == e)",
    "d = deque(maxlen=0)\nd.append(x)\nreturn len(d) + isinstance(d, deque) + 2 * isinstance(d, list)",
    "d = collections.defaultdict(list)\nd['a'].append(x)\nd['a'].append(y)\n"
    "return mix(d['a']) + len(d['b']) + len(d)",
    "d = collections.OrderedDict(a=x, b=y, c=u)\nd.move_to_end('a')\nd.popitem(last=False)\n"
    "return mix(d.values())",
    "mix(deque([x, 1], maxlen=3) + deque([y, u]))",
    "class Gains(typing.TypedDict):\n    p: float\n---\nGains(p=x)['p']",
    "s = types.SimpleNamespace(a=x)\nt = s\nt.b = y\n"
    "return s.a + 2 * s.b + (s == types.SimpleNamespace(a=1))",
    """
    Pair = collections.namedtuple("Pair", "left, right", defaults=[4])
    ---
    p = Pair(x)._replace(left=y)
    a, b = Pair._make([u, x])
    return mix([*p, p.left, p[1], a, b, len(p), p == (y, 4), isinstance(p, tuple), p._asdict()["right"]])
    """,
    """
    class Gains(typing.NamedTuple):
        p: float
        i: float = 0.5
        def total(self):
            return self.p + self.i
        def __add__(self, other):
            return Gains(self.p + other.p)
    ---
    g = Gains(p=x) if x > 0 else Gains(y, u)
    match g:
        case Gains(p, i):
            return mix([g.total(), (g + g).p, p, i, type(g) is Gains])
    """,
]
DATACLASSES = [
    """
    @dataclass
    class Base:
        gain: float
        count: typing.ClassVar[int] = 3
        scale: dataclasses.InitVar[float] = 2.0
        taps: list = field(default_factory=list)
        twice: float = field(init=False, default=0.0)
        def __post_init__(self, scale):
            self.twice = scale * self.gain
    @dataclass(kw_only=True)
    class Derived(Base):
        offset: float = 1.0
    ---
    a, b = Derived(x, 3.0, offset=y), Derived(x)
    a.taps.append(u)
    return mix([a.twice, b.twice, a.offset, b.offset, len(b.taps), a.count, a == b, b == Derived(x)])
    """,
    """
    @dataclass(frozen=True, order=True, slots=True)
    class Point:
        a: float
        b: float = 2.0
        def __post_init__(self):
            object.__setattr__(self, "b", self.b + 1)
    ---
    p = dataclasses.replace(Point(x), a=y)
    names = [each.name for each in dataclasses.fields(p)]
    return mix([*dataclasses.astuple(p), dataclasses.asdict(p)[names[0]], p < Point(x),
            dataclasses.is_dataclass(x)])
    """,
]
ENUMS = [
    """
    class Mode(enum.Enum):
        LOW = enum.auto()
        HIGH = enum.auto()
        BASS = 1
        def sign(self):
            return 1 if self is Mode.LOW else -1
    ---
    mode = Mode.LOW if x > 0 else Mode.HIGH
    gains = {Mode.LOW: 3, Mode.HIGH: 5}
    facts = [Mode(2) is Mode["HIGH"], Mode.BASS is Mode.LOW, mode == 1, isinstance(mode,
            enum.Enum), len(Mode)]
    return mix([mode.value, mode.sign(), gains[mode], len(mode.name), *facts])
    """,
    """
    class Order(enum.IntEnum):
        FIRST = 1
        SECOND = 2
    class Kind(str, enum.Enum):
        LOW = "low"
    Colour = enum.Enum("Colour", "RED GREEN")
    ---
    table = {Order.FIRST: 10, 2: 20}
    facts = [Kind.LOW == "low", Kind("low") is Kind.LOW, isinstance(Order.FIRST, int), Colour.GREEN.value]
    return mix([x * Order.SECOND, len([0] * Order.SECOND), table[Order.SECOND],
            table.get(int(x > 0), 7), *facts])
    """,
]
COPIES = [
    "a = [[x], [y]]\nb, c = copy.copy(a), copy.deepcopy(a)\na[0][0] = u\na[1] = [5]\n"
    "return mix([*b[0], *b[1], *c[0]])",
    "row = [x]\nc = copy.deepcopy({'a': row, 'b': (row,)})\nc['a'][0] = y\nreturn c['b'][0][0] + 3 * row[0]",
    """
    class Stage:
        def __init__(self):
            self.state, self.window = np.zeros(2), deque([1.0], maxlen=2)
    ---
    a = Stage()
    b, c = copy.copy(a), copy.deepcopy(a)
    a.state[0] = x
    a.window.append(y)
    return mix([b.state[0], c.state[0], *b.window, *c.window])
    """,
]
WORDS = [
    "a = array.array('h', [0] * 3)\na[1] = k\na.append(4)\na[:2] = a[1:3]\n"
    "return mix(a + a * 2) + a.itemsize",
    "a = array.array('f', (v for v in (x, 0.1)))\na.extend([1])\nreturn mix(a.tolist()) + (a[1] == 0.1)",
    "a = array.array('H', bytes(6))\nb = bytearray(2)\nb[0] = k\n"
    "return len(a) + mix(b) + len(bytearray(b'ab'))",
    "a = array.array('b', [0])\ntry:\n    a[0] = 30 * k\nexcept OverflowError:\n    return -1\nreturn a[0]",
    "ctypes.c_int8(n - 100).value",
    "ctypes.c_uint16(n).value",
    "ctypes.c_float(x).value + ctypes.c_double(k).value",
]


@pytest.mark.parametrize("body", COLLECTIONS + DATACLASSES + ENUMS + COPIES + WORDS, ids=first_line)
def test_agrees_with_python(body):
    assert_agrees(body)


@pytest.mark.parametrize("size", [3, 20, 1000])
def test_a_window_that_fills(size):
    body = f"w = deque(maxlen={size})\nfor v in xs:\n    w.append(v)\n    yield sum(w) / len(w)"
    assert not findings(assert_within(body, -1, 1))


@pytest.mark.parametrize("size", [5, 48_000])
def test_a_deque_is_a_delay_line(size):
    body = f"w = deque([0.0] * {size}, maxlen={size})\n"
    body += "for v in xs:\n    w.append(v + 0.5 * w[0])\n    yield w[-1]"
    assert_close(analyze(program(body)), -2, 2)


def test_a_named_tuple_carries_state():
    body = """
    State = collections.namedtuple("State", "a b")
    ---
    s = State(0.0, 0.0)
    for v in xs:
        s = State(v + 0.5 * s.b, s.a)
        yield s.a
    """
    assert_close(assert_sound(program(body)), -2, 2)


def test_the_fields_of_a_dataclass_are_its_parameters():
    text = """
@dataclass
class Leak:
    pole: Annotated[float, Range(0, 0.5)]
    state: list[float] = field(default_factory=lambda: [0.0])
    def step(self, x: Sample):
        self.state[0] = self.pole * self.state[0] + x
        return self.state[0]
"""
    assert_close(analyze(IMPORTS + text, "Leak.step"), -2, 2, share=0.02)


def test_a_store_that_may_not_fit_is_a_finding():
    assert findings(analyze(program("a = array.array('b', [0])\na[0] = n\nreturn a[0]"))) == [
        ("overflow", "violated")
    ]
    assert not findings(analyze(program("a = array.array('h', [0])\na[0] = n\nreturn a[0]")))


def test_wrapping_through_ctypes_is_no_finding():
    result = analyze(program("ctypes.c_int8(n).value"))
    assert bounds(result) == (-128, 127) and not findings(result)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("copy.deepcopy(iter([x]))", "copying"),
        ("array.array('u')", "typecode"),
        ("@dataclass(frozen=True)\nclass P:\n    a: int\n---\n{P(1): x}.get(P(1), 5)", "key"),
        ("c = ctypes.c_int8(1)\nc.value = n\nreturn c.value", "setting"),
    ],
    ids=first_line,
)
def test_refuses(body, words):
    assert_refused(body, words)
