"""Builds circuits by hand, and runs them on plain numbers as the tests' reference."""

import math
import operator
import random
from contextlib import contextmanager

import numpy as np

from pyaffine.bounds import bound
from pyaffine.circuit.kinds import BOOL, FLOAT, INT
from pyaffine.circuit.nodes import ELEMENTARY, Input, Loop, Node, Observe, Require, Slot, Stop
from pyaffine.settings import Settings

RESULT = ("f", "return")
TESTS = ("lt", "le", "eq", "ne", "not", "and", "or")


def raw(value):
    return value.node if isinstance(value, Value) else value


def _operator(op, turned=False):
    return lambda a, b: a.circuit.op(op, *((b, a) if turned else (a, b)))


class Value:
    def __init__(self, circuit, node):
        self.circuit, self.node = circuit, node

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", True)
    __le__, __ge__ = _operator("le"), _operator("le", True)
    __rshift__, __and__, __mod__ = _operator("rshift"), _operator("bitand"), _operator("mod")

    def __neg__(self):
        return self.circuit.op("neg", self)

    def __abs__(self):
        return self.circuit.op("abs", self)


class Circuit:
    def __init__(self):
        self.top = self.statements = []
        self.guard = True
        self.current = None

    def emit(self, node):
        self.statements.append(node)
        return Value(self, node)

    def op(self, op, *args, kind=None):
        args = tuple(map(raw, args))
        kinds = [a.kind if isinstance(a, Node) else INT if isinstance(a, int) else FLOAT for a in args]
        floats = [k for k in kinds if k.format != "integer"]
        usual = (
            min(floats, key=lambda k: k.format) if floats else FLOAT if op in ("div", *ELEMENTARY) else INT
        )
        pooled = op == "bag" or (op == "select" and any(getattr(a, "pooled", False) for a in args))
        return self.emit(Node(op, args, kind or (BOOL if op in TESTS else usual), self.guard, op, pooled))

    def input(self, low, high, source="x", kind=None):
        return self.emit(Input(low, high, kind or (INT if isinstance(low, int) else FLOAT), source))

    def clamp(self, value, low, high):
        return self.op("max", low, self.op("min", high, value))

    def observe(self, value, name="return"):
        self.statements.append(Observe(("f", name), raw(value), self.guard))
        return value

    def require(self, key, value, low=1, high=1):
        self.statements.append(Require(key, raw(value), low, high, self.guard))

    def stop(self, refusal=None):
        self.statements.append(Stop(self.guard, refusal))

    @contextmanager
    def when(self, test):
        outer, self.guard = self.guard, True
        self.guard = raw(test) if outer is True else raw(self.op("and", outer, test))
        yield
        self.guard = outer

    def branch(self, test, then, otherwise):
        with self.when(test):
            first = then()
        with self.when(self.op("not", test)):
            second = otherwise()
        return self.op("select", test, first, second)

    @contextmanager
    def loop(self, endless=True, resumes=None):
        """`while True`, until `go_on_if` gives it a test."""
        loop = Loop(Node("count", (), INT), guard=self.guard, site="loop", endless=endless, resumes=resumes)
        self.statements.append(loop)
        outer = self.statements, self.guard, self.current
        self.statements, self.guard, self.current = loop.body, True, loop
        yield loop
        self.statements, self.guard, self.current = outer

    @contextmanager
    def stream(self, least=0, resumes=None):
        """`for x in xs`."""
        length = self.input(least, math.inf, "length")
        with self.loop(resumes=resumes) as loop:
            self.go_on_if(self.count < length)
            yield loop

    @property
    def count(self):
        return Value(self, self.current.count)

    def go_on_if(self, test):
        self.current.again = self.guard = raw(test)

    def slot(self, start, name="y", length=1, kind=None, pooled=False):
        start = raw(start)
        usual = start.kind if isinstance(start, Node) else INT if isinstance(start, int) else FLOAT
        slot = Slot(start, kind or usual, name, pooled)
        slot.history *= length
        self.current.slots.append(slot)
        return Value(self, slot)

    def carry(self, slot, value):
        slot.node.next = raw(value)
        return value

    def bound(self, **settings):
        return bound(self.top, Settings(**settings))

    def checked(self, runs=12, passes=60, **settings):
        """The bounds, after checking them against runs on extreme and random inputs."""
        bounds = self.bound(**settings)
        slack = 1e-9 if settings.get("arithmetic") == "real" else 0
        for seed in range(runs):
            length = min(passes, settings.get("horizon") or passes)
            for key, values in Run(self.top, wild_inputs(seed, length), length).seen.items():
                assert key in bounds.ranges, f"{key} is reached"
                low, high = bounds.ranges[key]
                assert low - slack <= min(values) and max(values) <= high + slack, (key, seed, low, high)
        return bounds

    def replay(self, stimulus):
        passes = max(stimulus.passes.values(), default=1)

        def draw(node, turn):
            value = stimulus.values.get(
                node, passes if node.source == "length" else max(node.low, min(0, node.high))
            )
            return value[min(turn, len(value) - 1)] if isinstance(value, list) else value

        return Run(self.top, draw, passes).seen


def wild_inputs(seed, passes):
    """Inputs that stay at an end, swing between the ends, or wander."""
    rng, held = random.Random(seed), {}
    change = (0.0, 0.05, 0.3, 1.0)[seed % 4]

    def draw(node, turn):
        if node.source == "length":
            return max(node.low, rng.choice([passes, passes, passes, rng.randint(0, min(3, passes))]))
        if node not in held or rng.random() < change:
            low, high = max(node.low, -1e6), min(node.high, 1e6) if node.high == math.inf else node.high
            inside = (
                rng.randint(int(low), int(high)) if node.kind.format == "integer" else rng.uniform(low, high)
            )
            held[node] = rng.choice([low, high, inside if seed % 3 else high])
        return held[node]

    return draw


OPERATIONS = {
    **{name: getattr(math, name) for name in (*ELEMENTARY, "floor", "ceil", "trunc", "copysign", "hypot")},
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "floordiv", "mod", "pow")},
    **{name: getattr(operator, name) for name in ("lt", "le", "eq", "ne", "rshift", "lshift")},
    **{"abs": abs, "min": min, "max": max, "round": round, "div": operator.truediv, "bitand": operator.and_},
    "not": operator.not_,
    "sign": lambda a: (a > 0) - (a < 0),
    "convert": lambda a: a,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "wrap": lambda a, low, high: (a - low) % (high - low + 1) + low,
    "lookup": lambda index, *cells: cells[index],
}


class Ended(Exception):
    pass


class Run:
    """`seen` has every value of every key. A loop that would go on past `passes` ends the run."""

    def __init__(self, statements, draw, passes):
        self.draw, self.passes = draw, passes
        self.values, self.seen, self.lines = {}, {}, {}
        self.rng = random.Random(passes)
        try:
            self.block(statements, 0)
        except (Ended, ArithmeticError, ValueError, IndexError):
            return

    def get(self, operand):
        return self.values.get(operand) if isinstance(operand, Node) else operand

    def block(self, statements, turn):
        for statement in statements:
            if not self.get(statement.guard):
                self.values.pop(statement, None)
            elif isinstance(statement, Node):
                self.values[statement] = self.node(statement, turn)
            elif isinstance(statement, Loop):
                self.loop(statement)
            elif isinstance(statement, Stop):
                raise Ended
            elif members := self.members(statement.value):
                self.seen.setdefault(statement.key, []).extend(members)

    def members(self, operand):
        value = self.get(operand)
        return [] if value is None else list(value) if isinstance(value, frozenset) else [value]

    def node(self, node, turn):
        args = [self.get(arg) for arg in node.args]
        if node.op == "bag":
            return frozenset(member for arg in node.args for member in self.members(arg))
        if node.op == "select":
            return args[1] if args[0] else args[2]
        if node.op in ("pick", "either"):
            return self.rng.choice(sorted(member for arg in node.args for member in self.members(arg)))
        value = self.draw(node, turn) if node.op == "input" else OPERATIONS[node.op](*args)
        if not abs(value) < 1e150:
            raise Ended
        return int(value) if node.kind.format == "integer" else float(np.dtype(node.kind.format).type(value))

    def loop(self, loop):
        if loop.resumes is None or loop not in self.lines:
            self.lines[loop] = {slot: [self.get(cell) for cell in slot.history] for slot in loop.slots}
        lines = self.lines[loop]
        for turn in range(20_000 if not loop.endless else self.passes + (loop.again is not True)):
            self.values[loop.count] = turn
            self.values.update({slot: line[0] for slot, line in lines.items()})
            is_extra = loop.endless and turn == self.passes
            before = self.seen
            self.seen = {} if is_extra else before
            try:
                self.block(loop.body, turn)
            finally:
                extra, self.seen = self.seen, before
            if not self.get(loop.again):
                for key, values in extra.items() if is_extra else ():
                    self.seen.setdefault(key, []).extend(values)
                return
            for slot, line in lines.items():
                line[:] = [*line[1:], self.get(slot.next)]
        raise Ended


def assert_near(found, low, high, share=1e-6):
    """The range holds [low, high], and exceeds it by at most this share of its width."""
    room = share * (high - low)
    assert low - room <= found.low <= low + 1e-12 * abs(low), found
    assert high - 1e-12 * abs(high) <= found.high <= high + room, found
