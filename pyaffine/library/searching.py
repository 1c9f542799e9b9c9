"""`bisect`."""

from collections.abc import Callable

from pyaffine.library.builtin.numbers import fixed_integer
from pyaffine.library.registry import table
from pyaffine.semantics import exceptions, iteration, operators
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value


def _search(right: bool, inserts: bool) -> Callable[..., Value]:
    def model(m: Machine, a: Value, x: Value, lo: Value = 0, hi: Value = None) -> Value:
        cells = iteration.to_cells(m, a)
        first = fixed_integer(m, lo, "`lo`")
        last = len(cells) if hi is None else fixed_integer(m, hi, "`hi`")
        exceptions.insist(m, first >= 0 and last <= len(cells), ValueError)

        def between(low: int, high: int) -> Value:
            if low >= high:
                return operators.call(m, operators.attribute(m, a, "insert"), (low, x)) if inserts else low
            middle = (low + high) // 2
            arms = (lambda: between(low, middle), lambda: between(middle + 1, high))
            less = operators.compare(m, "<", *((x, cells[middle]) if right else (cells[middle], x)))
            return m.branch(operators.truth(m, less), *(arms if right else arms[::-1]))

        return between(first, last)

    return model


BISECT = table("bisect")
BISECT.function("bisect bisect_right")(_search(right=True, inserts=False))
BISECT.function("bisect_left")(_search(right=False, inserts=False))
BISECT.function("insort insort_right")(_search(right=True, inserts=True))
BISECT.function("insort_left")(_search(right=False, inserts=True))
