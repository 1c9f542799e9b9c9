"""`itertools`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

from pyaffine.circuit.nodes import Guard
from pyaffine.library.builtin.iterators import NOTHING_YET, Counting, Register, applying, predicate, pulled
from pyaffine.library.builtin.numbers import fixed_integer
from pyaffine.library.registry import Builtin, table
from pyaffine.semantics import arithmetic, comparing, exceptions, iteration, operators, sequences, subscripts
from pyaffine.semantics.iteration import Counter, Filter, Indexer, Iterator, Visit, Zip, iterator
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

ITERTOOLS = table("itertools")


class Chain(Iterator):
    """A source that has run out stays so, which is all the state that this needs."""

    def __init__(self, m: Machine, sources: Sequence[Value]) -> None:
        super().__init__(m, {})
        self.sources = [iterator(m, source) for source in sources]

    def remaining(self, m: Machine) -> int | None:
        counts = [source.remaining(m) for source in self.sources]
        return None if None in counts else ENDLESS if ENDLESS in counts else sum(filter(None, counts))

    def pull(self, m: Machine, end: object, first: int = 0) -> Value:
        if first == len(self.sources):
            m.leave(end)
        return pulled(m, lambda out: self.sources[first].pull(m, out), lambda: self.pull(m, end, first + 1))

    def wants_push(self, m: Machine) -> bool:
        return True

    def push(self, m: Machine, visit: Visit) -> None:
        for source in self.sources:
            source.push(m, visit)


class Flattened(Iterator):
    def __init__(self, m: Machine, rows: Value) -> None:
        super().__init__(m, {"begun": False})
        self.rows = iterator(m, rows)

    def wants_push(self, m: Machine) -> bool:
        return m.read(self)["begun"] is False

    def pull(self, m: Machine, end: object) -> Value:
        m.refuse("this `chain.from_iterable` can only be looped over, once", "make it a list")

    def push(self, m: Machine, visit: Visit) -> None:
        if not self.wants_push(m):
            self.pull(m, None)
        m.write(self)["begun"] = True
        self.rows.push(m, lambda row: iteration.each(m, row, visit))


class TakeWhile(Iterator):
    def __init__(self, m: Machine, source: Iterator, keep: Callable[[Value], Guard]) -> None:
        super().__init__(m, {"open": True})
        self.source, self.keep = source, keep

    def remaining(self, m: Machine) -> int | None:
        left = self.source.remaining(m)
        return None if left == ENDLESS else left

    def pull(self, m: Machine, end: object) -> Value:
        m.leave_unless(operators.truth(m, m.read(self)["open"]), end)
        value = self.source.pull(m, end)
        m.leave_unless(self.keep(value), end, lambda: m.write(self).update(open=False))
        return value


class Longest(Iterator):
    def __init__(self, m: Machine, sources: Sequence[Value], filler: Value) -> None:
        super().__init__(m, {})
        self.sources, self.filler = [iterator(m, source) for source in sources], filler

    def remaining(self, m: Machine) -> int | None:
        counts = [source.remaining(m) for source in self.sources]
        return (
            None if None in counts else ENDLESS if ENDLESS in counts else max(filter(None, counts), default=0)
        )

    def _next(self, m: Machine, source: Iterator) -> Value:
        return pulled(m, lambda out: (source.pull(m, out), True), lambda: (self.filler, False))

    def pull(self, m: Machine, end: object) -> Value:
        found = [self._next(m, source) for source in self.sources]
        more: Guard = False
        for _, present in found:
            more = m.any_of(more, operators.truth(m, present))
        m.leave_unless(more, end)
        return tuple(value for value, _ in found)


_chain = ITERTOOLS.add("chain", Builtin("itertools.chain", lambda m, /, *rows: Chain(m, rows)))
_chain.attributes["from_iterable"] = Builtin(
    "itertools.chain.from_iterable", lambda m, rows, /: Flattened(m, rows)
)
ITERTOOLS.function("count")(lambda m, start=0, step=1: Counting(m, start, step))
ITERTOOLS.function("takewhile")(
    lambda m, keep, values, /: TakeWhile(m, iterator(m, values), predicate(m, keep))
)
ITERTOOLS.function("zip_longest")(lambda m, /, *rows, fillvalue=None: Longest(m, rows, fillvalue))


@ITERTOOLS.function("repeat")
def _repeat(m: Machine, object: Value, times: Value = None) -> Value:
    clock = Counting(m, 0) if times is None else Counter(m, 0, operators.index(m, times), 1)
    return Zip(m, [clock], lambda _: object)


@ITERTOOLS.function("cycle")
def _cycle(m: Machine, values: Value, /) -> Value:
    if isinstance(values, Iterator):
        m.refuse("`cycle` of an iterator is not supported", "make it a list first")
    cells = tuple(iteration.to_cells(m, values))
    if not cells:
        return iterator(m, ())
    return Zip(
        m,
        [Counting(m, 0)],
        lambda n: subscripts.look_up(m, cells, arithmetic.binary(m, "%", n[0], len(cells))),
    )


@ITERTOOLS.function("starmap")
def _starmap(m: Machine, function: Value, rows: Value, /) -> Value:
    apply = applying(m, function)
    return Zip(m, [iterator(m, rows)], lambda row: apply(tuple(iteration.to_cells(m, row[0]))))


@ITERTOOLS.function("filterfalse")
def _filterfalse(m: Machine, function: Value, values: Value, /) -> Value:
    holds = predicate(m, function)
    return Filter(m, iterator(m, values), lambda value: m.negation(holds(value)))


@ITERTOOLS.function("compress")
def _compress(m: Machine, data: Value, selectors: Value) -> Value:
    pairs = Zip(m, [iterator(m, data), iterator(m, selectors)], lambda pair: pair)
    return Filter(m, pairs, lambda pair: operators.truth(m, pair[1]), lambda pair: pair[0])


@ITERTOOLS.function("dropwhile")
def _dropwhile(m: Machine, function: Value, values: Value, /) -> Value:
    begun, holds = Register(m, "begun", False), predicate(m, function)

    def keep(value: Value) -> Guard:
        begun.set(
            m, m.branch(operators.truth(m, begun.get(m)), lambda: True, lambda: m.negation(holds(value)))
        )
        return operators.truth(m, begun.get(m))

    return Filter(m, iterator(m, values), keep)


@ITERTOOLS.function("islice")
def _islice(m: Machine, values: Value, first: Value, /, *rest: Value) -> Value:
    if len(rest) > 2:
        exceptions.throw(m, TypeError, "islice() takes at most 4 arguments")
    start, stop, step = (first, *rest, None)[:3] if rest else (0, first, 1)
    start, step = (
        0 if start is None else operators.index(m, start),
        1 if step is None else fixed_integer(m, step, "this step"),
    )
    exceptions.insist(m, step > 0 and comparing.test(m, ">=", start, 0), ValueError)
    source = iterator(m, values)
    if stop is None:
        numbered = Zip(m, [source, Counting(m, 0)], lambda pair: pair)
    else:  # the count comes first, so that nothing is taken beyond it
        stop = operators.index(m, stop)
        exceptions.insist(m, comparing.test(m, ">=", stop, 0), ValueError)
        numbered = Zip(
            m, [Counter(m, 0, comparing.extreme(m, "max", start, stop), 1), source], lambda pair: pair[::-1]
        )
    if type(start) is int and (start, step) == (0, 1):
        return Zip(m, [numbered], lambda row: row[0][0])

    def keep(pair: Value) -> Guard:
        ahead = arithmetic.binary(m, "-", pair[1], start)
        due = step == 1 or comparing.test(m, "==", arithmetic.binary(m, "%", ahead, step), 0)
        return m.both(comparing.test(m, ">=", ahead, 0), due)

    return Filter(m, numbered, keep, lambda pair: pair[0])


@ITERTOOLS.function("accumulate")
def _accumulate(m: Machine, iterable: Value, func: Value = None, *, initial: Value = None) -> Value:
    total, apply = Register(m, "total", NOTHING_YET if initial is None else initial), applying(m, func)

    def add(a: Value, b: Value) -> Value:
        return operators.binary(m, "+", a, b) if func is None else apply((a, b))

    totals = Zip(m, [iterator(m, iterable)], lambda row: total.fold(m, row[0], add))
    return totals if initial is None else Chain(m, [(initial,), totals])


@ITERTOOLS.function("pairwise")
def _pairwise(m: Machine, values: Value, /) -> Filter:
    older, newer = Register(m, "older"), Register(m, "newer")

    def keep(value: Value) -> Guard:
        previous = newer.get(m)
        # The first value fills both, so that each has its final type from then on.
        older.set(m, m.split(previous, lambda old: value if old is NOTHING_YET else old))
        newer.set(m, value)
        return operators.truth(m, m.split(previous, lambda old: old is not NOTHING_YET))

    return Filter(m, iterator(m, values), keep, lambda value: (older.get(m), value))


@ITERTOOLS.function("batched")
def _batched(m: Machine, iterable: Value, n: Value) -> Value:
    size = fixed_integer(m, n, "the size of a batch")
    exceptions.insist(m, size > 0, ValueError)
    if isinstance(iterable, Iterator):
        m.refuse("`batched` of an iterator is not supported", "make it a list first")
    cells = tuple(iteration.to_cells(m, iterable))
    return iterator(m, tuple(cells[start : start + size] for start in range(0, len(cells), size)))


@ITERTOOLS.function("tee")
def _tee(m: Machine, values: Value, n: Value = 2, /) -> Value:
    if isinstance(values, Iterator) and not isinstance(values, (Indexer, Counter)):
        m.refuse("`tee` of a generator is not supported", "make it a list, and loop over that twice")
    count, row = fixed_integer(m, n, "the number of copies"), iteration.to_list(m, values)
    sequences.check_size(m, 200 * count)
    return tuple(iterator(m, row) for _ in range(count))


@ITERTOOLS.function("product")
def _product(m: Machine, /, *rows: Value, repeat: Value = 1) -> Value:
    pools, times = [tuple(iteration.to_cells(m, row)) for row in rows], fixed_integer(m, repeat, "`repeat`")
    exceptions.insist(m, times >= 0, ValueError)
    sequences.check_size(m, math.prod(map(len, pools)) ** min(times, 64) * max(times * len(pools), 1))
    return iterator(m, tuple(itertools.product(*pools, repeat=times)))


def _selections(name: str, count: Callable[[int, int], int]) -> None:
    def model(m: Machine, iterable: Value, r: Value = None) -> Value:
        pool = tuple(iteration.to_cells(m, iterable))
        size = len(pool) if r is None else fixed_integer(m, r, "this count")
        exceptions.insist(m, size >= 0, ValueError)
        sequences.check_size(m, size * count(len(pool), size) if size < 1000 else size**3)
        return iterator(m, tuple(getattr(itertools, name)(pool, size)))

    ITERTOOLS.function(name)(model)


_selections("combinations", math.comb)
_selections("permutations", math.perm)
