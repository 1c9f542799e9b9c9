"""The builtins that make iterators and step them."""

from collections.abc import Callable
from typing import NoReturn

from pyaffine.circuit.nodes import Guard, Node
from pyaffine.library.builtin.typed import BUILTINS, native
from pyaffine.library.registry import methods
from pyaffine.semantics import arithmetic, comparing, exceptions, generators, handling, iteration, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.comprehensions import Lazy
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.iteration import Counter, Filter, Iterator, Steps, Zip
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.sequences import Cells
from pyaffine.semantics.values import UNSET, Lost, Mutable, Thing, Value, label_of

NOTHING_YET = Thing()


class Register(Mutable):
    """One value that lasts from visit to visit. It is on the heap, where a loop's invariant can see it."""

    label = "iterator"

    def __init__(self, m: Machine, name: str, value: Value = NOTHING_YET) -> None:
        super().__init__(m, {name: value})
        self.name = name

    def get(self, m: Machine) -> Value:
        value = m.read(self)[self.name]
        return value.trip(m) if type(value) is Lost else value

    def set(self, m: Machine, value: Value) -> None:
        m.write(self)[self.name] = value

    def fold(self, m: Machine, value: Value, combine: Callable[[Value, Value], Value]) -> Value:
        """Takes the first value as it is, and combines each later one with what it holds."""
        total = m.split(self.get(m), lambda total: value if total is NOTHING_YET else combine(total, value))
        self.set(m, total)
        return total


class Counting(Iterator):
    """start, start + step, and so on without end."""

    def __init__(self, m: Machine, start: Value, step: Value = 1) -> None:
        super().__init__(m, {"position": start})
        self.step = step

    def remaining(self, m: Machine) -> int | None:
        return ENDLESS

    def pull(self, m: Machine, end: object) -> Value:
        position = m.read(self)["position"]
        following = operators.binary(m, "+", position, self.step)
        m.write(self)["position"] = following
        return position


class Backwards(Counter):
    """Like Python's, it stops if the sequence has shrunk."""

    def __init__(self, m: Machine, source: Value) -> None:
        super().__init__(m, arithmetic.binary(m, "-", operators.length(m, source), 1), -1, -1)
        self.source = source

    def pull(self, m: Machine, end: object) -> Value:
        source, position = self.source, super().pull(m, end)
        m.leave_unless(comparing.test(m, "<", position, operators.length(m, source)), end)
        return source.get(m, position) if isinstance(source, Cells) else operators.item(m, source, position)


def raise_error(m: Machine, error: type[BaseException]) -> NoReturn:
    """An exception that some runs end with, and that is no finding."""
    if m.handlers:
        m.leave(exceptions.RAISED, exceptions.Error(error))
    m.stop()


def pulled(m: Machine, pull: Callable[[object], Value], otherwise: Callable[[], Value]) -> Value:
    """`pull(end)`, or `otherwise()` on the runs that leave for `end`."""
    found, end = object(), object()

    def attempt() -> Value:
        m.gather(end, lambda: m.leave(found, pull(end)))
        return otherwise()

    return m.gather(found, attempt)


@native(range)
def _range(m: Machine, first: Value, stop: Value = UNSET, step: Value = 1, /) -> Value:
    ends = [operators.index(m, end) for end in ((0, first) if stop is UNSET else (first, stop))]

    def stepped(step: int) -> Value:
        if step == 0:
            exceptions.throw(m, ValueError, "a range's step cannot be zero")
        signal = any(isinstance(end, Node) for end in ends)
        return Steps(ends[0], ends[1], step) if signal else range(ends[0], ends[1], step)

    return comparing.cases(m, operators.index(m, step), stepped, "the step of this range")


for _part in ("start", "stop", "step"):
    for _label in ("range", "slice"):
        methods(_label).property(_part)(lambda m, value, part=_part: getattr(value, part))


@native(slice)
def _slice(m: Machine, first: Value, stop: Value = UNSET, step: Value = None, /) -> Value:
    return slice(first) if stop is UNSET else slice(first, stop, step)


@BUILTINS.function("len")
def _len(m: Machine, value: Value, /) -> Value:
    members = value.lookup(m, "__class_members__") if isinstance(value, Class) else UNSET
    return operators.length(m, value if members is UNSET else members)


@BUILTINS.function("iter")
def _iter(m: Machine, values: Value, /) -> Value:
    if isinstance(values, Instance):
        return operators.call(m, values.attribute(m, "__iter__"), ())
    return iteration.iterator(m, values)


@BUILTINS.function("next")
def _next(m: Machine, source: Value, default: Value = UNSET, /) -> Value:
    if isinstance(source, Instance):
        if default is UNSET:
            return operators.call(m, source.attribute(m, "__next__"), ())
        source = iteration.iterator(m, source)
    if not isinstance(source, Iterator):
        m.refuse(f"`next` of {label_of(source)} is not supported", "call `iter` on it first")
    return pulled(
        m,
        lambda end: source.pull(m, end),
        lambda: raise_error(m, StopIteration) if default is UNSET else default,
    )


for _label in ("generator", "iterator"):
    methods(_label).method("__next__")(lambda m, source: _next(m, source))
    methods(_label).method("__iter__")(lambda m, source: source)


@methods("generator").method("send")
def _send(m: Machine, source: Value, value: Value, /) -> Value:
    if isinstance(source, Lazy):
        return _next(m, source)
    if value is not None and m.read(source)["position"] is generators.FRESH:
        exceptions.throw(m, TypeError, "a generator must be started with `next` before a value is sent")
    return pulled(m, lambda end: source.pull(m, end, value), lambda: raise_error(m, StopIteration))


@BUILTINS.function("zip")
def _zip(m: Machine, /, *rows: Value, strict: Value = False) -> Value:
    # Unequal lengths raise at the end. Going on instead covers more runs, unless a handler waits.
    if operators.truth(m, strict) is not False:
        lengths = [None if (cells := iteration.ready_cells(m, row)) is None else len(cells) for row in rows]
        unequal = len(set(lengths) - {None}) > 1
        if unequal or (None in lengths and exceptions.is_caught(m, ValueError)):
            m.refuse("`zip(strict=True)` may raise here, which is not supported", "compare the lengths first")
    return Zip(m, [iteration.iterator(m, row) for row in rows], lambda values: values)


@BUILTINS.function("enumerate")
def _enumerate(m: Machine, /, iterable: Value, start: Value = 0) -> Value:
    sources = [iteration.iterator(m, iterable), Counting(m, operators.index(m, start))]
    return Zip(m, sources, lambda pair: (pair[1], pair[0]))


def applying(m: Machine, function: Value) -> Callable[[tuple[Value, ...]], Value]:
    """Calls `function` later, with its checks placed where it was handed over."""
    site = m.site

    def ended() -> NoReturn:  # Python takes it for the end of the iterator, and goes on
        m.refuse("a function that an iterator calls may raise StopIteration", "give `next` a default")

    def apply(args: tuple[Value, ...]) -> Value:
        outer, m.site = m.site, site
        value = handling.catching(m, StopIteration, lambda: operators.call(m, function, args), ended)
        m.site = outer
        return value

    return apply


def predicate(m: Machine, function: Value) -> Callable[[Value], Guard]:
    apply = applying(m, function)
    return lambda value: operators.truth(m, value if function is None else apply((value,)))


@BUILTINS.function("map")
def _map(m: Machine, function: Value, first: Value, /, *rows: Value) -> Value:
    return Zip(m, [iteration.iterator(m, row) for row in (first, *rows)], applying(m, function))


@BUILTINS.function("filter")
def _filter(m: Machine, function: Value, values: Value, /) -> Value:
    return Filter(m, iteration.iterator(m, values), predicate(m, function))


@BUILTINS.function("reversed")
def _reversed(m: Machine, values: Value, /) -> Value:
    if isinstance(values, (range, tuple, str, bytes)):
        return iteration.iterator(m, values[::-1])
    if isinstance(values, Steps):
        beyond = values.stop
        if abs(values.step) > 1:
            beyond = arithmetic.binary(
                m, "+", values.start, arithmetic.binary(m, "*", values.length(m), values.step)
            )
        last = arithmetic.binary(m, "-", beyond, values.step)
        return Counter(m, last, arithmetic.binary(m, "-", values.start, values.step), -values.step)
    if isinstance(values, Dict):
        return iteration.iterator(m, tuple(values.entries(m))[::-1])
    if isinstance(values, Instance) and values.special(m, "__reversed__") is not UNSET:
        return operators.call(m, values.special(m, "__reversed__"), ())
    return Backwards(m, values)


def _finds(m: Machine, values: Value, wanted: bool) -> Value:
    """Whether some value has this truth."""
    found = object()

    def visit(value: Value) -> None:
        holds = operators.truth(m, value)
        m.branch(holds if wanted else m.negation(holds), lambda: m.leave(found, wanted), lambda: None)

    def search() -> bool:
        iteration.each(m, values, visit)
        return not wanted

    return m.gather(found, search)


BUILTINS.function("any")(lambda m, values, /: _finds(m, values, True))
BUILTINS.function("all")(lambda m, values, /: _finds(m, values, False))
