"""Tests: whether a path decides one, and what the path looks like once an outcome is assumed."""

from math import inf, nextafter

from pyaffine.bounds.facts import note_order
from pyaffine.bounds.operations import COMPARISONS, NOT_ARITHMETIC, is_whole
from pyaffine.bounds.path import ANY_ORDER, EQUAL, GREATER, LESS, Path
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.form import Form, add_forms
from pyaffine.domain.interval import Interval
from pyaffine.domain.narrowing import narrow
from pyaffine.domain.number import Number
from pyaffine.domain.transfer import backward

TRUE_WHEN = {"lt": LESS, "le": LESS | EQUAL, "eq": EQUAL, "ne": LESS | GREATER}
OUTCOMES = {False: Interval(0, 0), True: Interval(1, 1), None: Interval(0, 1)}

_BACKWARD_STEPS = 5
_LOGIC_DEPTH = 12
_EXACT_IN_FLOATS = 2**53


def truth(path: Path, test: Operand) -> bool | None:
    """None if the path leaves it open. A test that has not run counts as false."""
    if not isinstance(test, Node):
        return bool(test)
    number = path.values.get(test)
    if number is None:
        return False
    low, high = number.interval
    return None if low != high else bool(low)


def evaluate_condition(path: Path, node: Node) -> Interval | None:
    """The value of a comparison or of a logical operation. None if an operand has no value."""
    if node.op in COMPARISONS:
        orders = possible_orders(path, *node.args)
        wanted = TRUE_WHEN[node.op]
        return (
            OUTCOMES[None if orders & wanted and orders & ~wanted else bool(orders & wanted)]
            if orders
            else None
        )
    first = _truth_by_now(path, node.args[0])
    if node.op == "not":
        return OUTCOMES[None if first is None else not first]
    decisive = node.op == "or"
    second = node.args[1]
    if first is decisive or (isinstance(second, Node) and second not in path.values):
        return OUTCOMES[decisive]
    outcome = _truth_by_now(path, second)
    return OUTCOMES[outcome if outcome is decisive or first is not None else None]


def _truth_by_now(path: Path, test: Operand) -> bool | None:
    """A `not` that was open when it ran is decided once the path has split on its operand."""
    outcome = truth(path, test)
    if outcome is None and isinstance(test, Node) and test.op == "not" and test.args[0] in path.values:
        opposite = truth(path, test.args[0])
        return None if opposite is None else not opposite
    return outcome


def orders_of(a: Interval, b: Interval) -> int:
    return (
        LESS * (a.low < b.high) | EQUAL * (a.low <= b.high and b.low <= a.high) | GREATER * (a.high > b.low)
    )


def possible_orders(path: Path, a: Operand, b: Operand) -> int:
    first, second = path.range(a), path.range(b)
    if first is None or second is None:
        return 0
    if a is b and not (isinstance(a, Node) and a.pooled):
        return EQUAL
    orders = orders_of(first, second) & path.order(a, b)
    if orders & (orders - 1) and (form := _difference(path, a, b)):
        gap: Interval | None = form.range(path.narrowing)
        if gap and _whole(a) and _whole(b):
            gap = gap.as_integers()
        orders &= orders_of(gap, Interval(0, 0)) if gap else 0
    return orders


def assume(path: Path, test: Operand, outcome: bool, machine: bool, depth: int = _LOGIC_DEPTH) -> list[Path]:
    """The parts of the path, which is used up, on which the test has this outcome."""
    if not isinstance(test, Node):
        return [path] if bool(test) == outcome else []
    if test not in path.values:
        return [path]
    decided = truth(path, test)
    if decided is not None:
        return [path] if decided == outcome else []
    if not restrict(path, test, OUTCOMES[outcome], machine, 0 if test.op == "select" else _BACKWARD_STEPS):
        return []
    if test.op in COMPARISONS:
        wanted = TRUE_WHEN[test.op]
        return assume_order(
            path, test.args[0], test.args[1], wanted if outcome else ANY_ORDER ^ wanted, machine
        )
    if not depth or test.op not in ("not", "and", "or", "select"):
        return [path]
    if test.op == "select":
        sides = (test.args[1], True, path.copy()), (test.args[2], False, path)
        arms = [
            (arm, part) for arm, way, start in sides for part in assume(start, test.args[0], way, machine, 1)
        ]
        return [part for arm, whole in arms for part in assume(whole, arm, outcome, machine, depth // 2)]
    if test.op == "not":
        return assume(path, test.args[0], not outcome, machine, depth - 1)
    first, second = test.args
    decisive = test.op == "or"
    early = assume(path.copy(), first, decisive, machine, depth - 1) if outcome == decisive else []
    late = assume(path, first, not decisive, machine, depth - 1)
    if len(late) > 2:
        return early + late
    return early + [part for whole in late for part in assume(whole, second, outcome, machine, depth - 1)]


def assume_order(path: Path, a: Operand, b: Operand, orders: int, machine: bool) -> list[Path]:
    """The parts of the path, which is used up, on which a and b stand in one of these orders."""
    if any(isinstance(side, Node) and (side.pooled or side not in path.values) for side in (a, b)):
        return [path]
    orders &= possible_orders(path, a, b)
    first, second = path.range(a), path.range(b)
    if not orders or first is None or second is None:
        return []
    if orders == LESS | GREATER and (first.is_point or second.is_point):
        return assume_order(path.copy(), a, b, LESS, machine) + assume_order(path, a, b, GREATER, machine)
    path.orders = {**path.orders, (a, b): orders}
    gap = difference_range(orders, _whole(a) and _whole(b))
    if form := _difference(path, a, b):
        narrowing = narrow(form, gap, path.narrowing)
        if narrowing is None:
            return []
        path.narrowing = narrowing
    if form := form or _offset(path, a, b):
        note_order(path, form, orders)
    strict = not orders & EQUAL
    for side, other, above, below in ((a, second, GREATER, LESS), (b, first, LESS, GREATER)):
        if isinstance(side, Node):
            low = -inf if orders & below else -_just_below(-other.low, side, machine) if strict else other.low
            high = inf if orders & above else _just_below(other.high, side, machine) if strict else other.high
            if not restrict(path, side, Interval(low, high), machine):
                return []
    return [path]


def difference_range(orders: int, whole: bool) -> Interval:
    """What these orders of a and b say about a - b."""
    least = int(whole and not orders & EQUAL)
    return Interval(-inf if orders & LESS else least, inf if orders & GREATER else -least)


def restrict(path: Path, node: Node, allowed: Interval, machine: bool, steps: int = _BACKWARD_STEPS) -> bool:
    """Narrows the node, its symbols and the nodes it came from. False if no value is left."""
    number = path.values.get(node)
    if number is None or node.pooled:
        return True
    left = number.interval.meet(allowed)
    if left is not None and is_whole(node):
        left = left.as_integers()
    if left is None:
        return False
    if left == number.interval:
        return True
    path.values[node] = Number(left, number.form)
    if number.form:
        narrowing = narrow(number.form, left, path.narrowing)
        if narrowing is None:
            return False
        path.narrowing = narrowing
    if not steps:
        return True
    if node.op == "select":
        chosen = truth(path, node.args[0]) if node.args[0] in path.values else None
        arm = None if chosen is None else node.args[1 if chosen else 2]
        return not isinstance(arm, Node) or restrict(path, arm, left, machine, steps - 1)
    if node.op in NOT_ARITHMETIC:
        return True
    before = [found for arg in node.args if (found := path.range(arg))]
    if len(before) < len(node.args):
        return True
    after = backward(node.op, left, before, node.kind.format, machine)
    return after is not None and all(
        restrict(path, arg, new, machine, steps - 1)
        for arg, old, new in zip(node.args, before, after, strict=True)
        if isinstance(arg, Node) and new != old
    )


def _just_below(limit: float, node: Node, machine: bool) -> float:
    """A bound on the node's values that are less than `limit`."""
    if not -inf < limit < inf:
        return limit
    if is_whole(node):
        return -(-limit // 1) - 1 if isinstance(limit, int) or abs(limit) < _EXACT_IN_FLOATS else limit
    return nextafter(limit, -inf) if machine and abs(limit) < _EXACT_IN_FLOATS else limit


def _whole(operand: Operand) -> bool:
    return is_whole(operand) if isinstance(operand, Node) else isinstance(operand, int)


def _offset(path: Path, a: Operand, b: Operand) -> Form | None:
    """a - b, where one is a constant."""
    first, second = (path.values[x].form if isinstance(x, Node) else Number.constant(x).form for x in (a, b))
    form = first and second and add_forms(first, second, -1.0)
    return form if form and form.is_finite else None


def _difference(path: Path, a: Operand, b: Operand) -> Form | None:
    if not isinstance(a, Node) or not isinstance(b, Node):
        return None
    first, second = path.values[a].form, path.values[b].form
    if first is None or second is None:
        return None
    form = add_forms(first, second, -1.0)
    return form if form.is_finite else None
