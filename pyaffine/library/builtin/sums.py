"""`sum`, which adds floats plainly up to Python 3.11 and with compensation from 3.12 on.

The bound of a float addition holds its exact result too. So a plain chain of additions covers the
exact sum, and the compensated one, which only rounds that. Constants are folded and leave no such
bound, so what they lose to rounding is carried beside the chain.
"""

import math
import sys

from pyaffine.circuit.kinds import FLOAT, MIXED
from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.typed import BUILTINS
from pyaffine.semantics import arithmetic, exceptions, iteration, operators
from pyaffine.semantics.kinds import ANY_FLOAT, is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

_COMPENSATED = sys.version_info >= (3, 12)
_MAY_BE_FLOAT = (FLOAT, MIXED, ANY_FLOAT)


def _add(m: Machine, state: tuple[Value, Value], value: Value) -> tuple[Value, Value]:
    total, lost = state
    if type(total) is float and type(value) is float:
        result = arithmetic.binary(m, "+", total, value)
        large, small = (total, value) if abs(total) >= abs(value) else (value, total)
        error = (large - result) + small
        return result, arithmetic.binary(m, "+", lost, error) if math.isfinite(error) else lost
    result = operators.binary(m, "+", total, value)
    added = isinstance(result, Node) and result.op == "add" and result is not total and result is not value
    if added and result.kind in _MAY_BE_FLOAT and m.builder.statements[-1] is not result:
        # The same addition written out elsewhere may round another way, so the two share no node.
        result = m.builder.add(Node("add", result.args, result.kind, m.guard, m.site))
    elif added and result.kind in _MAY_BE_FLOAT:
        m.builder.remember(("add", result.args, result.kind), None)
    return result, lost


def chain(m: Machine, values: Value, start: Value) -> tuple[Value, Value]:
    """The plain sum, and what additions of two constants lost on the way."""
    return iteration.reduce(m, values, (start, 0.0), lambda state, value: _add(m, state, value))  # type: ignore[no-any-return]


def mended(m: Machine, total: Value, lost: Value) -> Value:
    """Covers the sum both with and without what was lost."""
    if not isinstance(lost, Node) and lost == 0:
        return total
    if isinstance(lost, Node):
        return operators.binary(m, "+", total, m.emit("either", (0.0, lost), FLOAT))
    return operators.binary(
        m, "+", total, arithmetic.fresh(m, min(lost, 0.0), max(lost, 0.0), FLOAT, "rounding")
    )


@BUILTINS.function("sum")
def total_of(m: Machine, values: Value, /, start: Value = 0) -> Value:
    if isinstance(start, (str, bytes)):
        exceptions.throw(m, TypeError, "`sum` cannot add strings")
    total, lost = chain(m, values, start)
    if not is_number(total) or isinstance(total, Node) or isinstance(lost, Node):
        return mended(m, total, lost)
    if lost == 0 or total + lost == total:
        return total
    # Coefficients must stay constants, so one version has to be chosen.
    m.ledger.assume(
        f"`sum` rounds constants as Python {'3.12 and later do' if _COMPENSATED else '3.11 does'}"
    )
    return total + lost if _COMPENSATED else total
