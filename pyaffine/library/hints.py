"""What annotations are written with: `typing`, pyaffine's marks and `annotated_types`."""

import math
from dataclasses import replace

from pyaffine.circuit.nodes import Node
from pyaffine.library import abstract, records  # noqa: F401  (`abstract` fills `typing` too)
from pyaffine.library.registry import Builtin, Mixin, table
from pyaffine.semantics.kinds import is_number, kind_of, operand
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.specs import Hint, Mark, Shape
from pyaffine.semantics.values import Unknown, Value

MOST_BITS = 4096
_HINTS = (
    "Annotated Any Optional Union Final ClassVar Literal List Tuple Dict Set Deque DefaultDict Type Self "
    "TypeAlias NoReturn Never SupportsFloat SupportsInt"
)
marks, annotated_types = table("pyaffine"), table("annotated_types")

for typing in (table("typing"), table("typing_extensions")):
    for name in _HINTS.split():
        typing.add(name, Hint(name))
    for name in ("Generic", "Protocol"):
        typing.add(name, Mixin(name))
    typing.add("NamedTuple", records.NAMED_TUPLE)
    typing.add("TypedDict", records.TYPED_DICT)
    typing.add("TYPE_CHECKING", False)
    typing.function("overload final override no_type_check runtime_checkable")(lambda m, function: function)
    typing.function("cast")(lambda m, typ, val: val)
    typing.function("NewType")(lambda m, name, tp: tp)
    typing.function("TypeVar ParamSpec")(lambda m, name, *constraints, **options: Hint("Any"))


def _broken(m: Machine, message: str, help: str) -> Mark:
    return Mark(m.site, problem=(message, help))


def _shape(m: Machine, shape: Value) -> Shape | None:
    """Empty when it makes no sense."""
    axes = shape if type(shape) is tuple else (shape,)
    if any(not (axis is None or (type(axis) is int and axis > 0)) for axis in axes) or axes.count(None) > 1:
        return ()
    return axes


@marks.function("Range")
def _range(m: Machine, low: Value, high: Value, *, shape: Value = None) -> Mark:
    for end in (low, high):
        if isinstance(end, Unknown):
            end.cannot(m, "")
        if not is_number(end) or isinstance(end, Node):
            return _broken(
                m, "the ends of a range must be constant numbers", "write Range(-1, 1), for example"
            )
        if end != end:
            return _broken(m, "an end of this range is NaN", "use math.inf for an end with no bound")
    if low > high:
        return _broken(m, f"the range from {low} to {high} is reversed", f"write Range({high}, {low})")
    axes = None if shape is None else _shape(m, shape)
    if axes == ():
        return _broken(
            m, "this shape makes no sense", "give a positive length, or a tuple with at most one None"
        )
    return Mark(m.site, operand(m, low), operand(m, high), axes)  # type: ignore[arg-type]


def _word(m: Machine, bits: Value, signed: bool, shape: Value) -> Mark:
    kind = kind_of(bits)
    if isinstance(bits, Unknown):
        bits.cannot(m, "")
    if kind is None or kind.format != "integer" or isinstance(bits, Node) or not 1 <= bits <= MOST_BITS:
        return _broken(
            m, f"a word length must be a whole number from 1 to {MOST_BITS}", "write Signed(16), for example"
        )
    low = -(1 << (int(bits) - 1)) if signed else 0
    return replace(_range(m, low, low + (1 << int(bits)) - 1, shape=shape), integral=True)


marks.function("Signed")(lambda m, bits, *, shape=None: _word(m, bits, True, shape))
marks.function("Unsigned")(lambda m, bits, *, shape=None: _word(m, bits, False, shape))
table("pyaffine.marks").entries.update(marks.entries)


@annotated_types.function("Interval")
def _interval(m: Machine, *, gt: Value = None, ge: Value = None, lt: Value = None, le: Value = None) -> Mark:
    low = next((end for end in (ge, gt) if end is not None), -math.inf)
    high = next((end for end in (le, lt) if end is not None), math.inf)
    return replace(
        _range(m, low, high), open_low=ge is None and gt is not None, open_high=le is None and lt is not None
    )


annotated_types.function("Ge")(lambda m, ge: _interval(m, ge=ge))
annotated_types.function("Gt")(lambda m, gt: _interval(m, gt=gt))
annotated_types.function("Le")(lambda m, le: _interval(m, le=le))
annotated_types.function("Lt")(lambda m, lt: _interval(m, lt=lt))
for name in ("MultipleOf", "MinLen", "MaxLen", "Len", "Predicate", "Unit", "doc"):
    annotated_types.add(
        name, Builtin(name, lambda m, *args, **kwargs: None)
    )  # they only narrow what is assumed
