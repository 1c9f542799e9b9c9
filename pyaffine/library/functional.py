"""`functools`, `operator` and `contextlib`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from pyaffine.circuit.kinds import BOOL
from pyaffine.library import caching
from pyaffine.library.builtin.iterators import NOTHING_YET, Register, applying, raise_error
from pyaffine.library.registry import Builtin, table
from pyaffine.semantics import casts, comparing, iteration, operators
from pyaffine.semantics.functions import Function
from pyaffine.semantics.instances import OPERATOR_NAMES
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Composite, Thing, Value

FUNCTOOLS, OPERATOR, CONTEXTLIB = table("functools"), table("operator"), table("contextlib")


class Partial(Composite):
    label = "partial"
    types = ("Callable",)

    def __init__(self, function: Value, args: tuple[Value, ...], kwargs: dict[str, Value]) -> None:
        self.function, self.args, self.kwargs = function, args, kwargs

    def shape(self) -> Hashable:
        return (len(self.args), *self.kwargs)

    def parts(self) -> tuple[Value, ...]:
        return (self.function, self.args, *self.kwargs.values())

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Partial(parts[0], parts[1], dict(zip(self.kwargs, parts[2:], strict=True)))

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return operators.call(m, self.function, (*self.args, *args), self.kwargs | kwargs)


FUNCTOOLS.function("partial")(lambda m, function, /, *args, **kwargs: Partial(function, args, kwargs))
FUNCTOOLS.function("lru_cache")(caching.lru_cache)
FUNCTOOLS.function("cache")(lambda m, function, /: caching.Cached(m, function, None, False))
FUNCTOOLS.function("cached_property")(lambda m, func: caching.CachedProperty(func))


@FUNCTOOLS.function("update_wrapper")
def _update_wrapper(m: Machine, wrapper: Value, wrapped: Value) -> Value:
    for name, value in (m.read(wrapped) if isinstance(wrapped, Function) else {}).items():
        operators.set_attribute(m, wrapper, name, value)
    operators.set_attribute(m, wrapper, "__wrapped__", wrapped)
    return wrapper


FUNCTOOLS.function("wraps")(
    lambda m, wrapped: Builtin("functools.wraps", lambda m, wrapper: _update_wrapper(m, wrapper, wrapped))
)


@FUNCTOOLS.function("reduce")
def _reduce(m: Machine, function: Value, values: Value, /, initial: Value = UNSET) -> Value:
    apply = applying(m, function)
    total = Register(m, "total", NOTHING_YET if initial is UNSET else initial)
    iteration.each(m, values, lambda value: total.fold(m, value, lambda a, b: apply((a, b))))
    return m.split(total.get(m), lambda last: raise_error(m, TypeError) if last is NOTHING_YET else last)


def _between(apply: Callable[[Machine, str, Value, Value], Value], op: str) -> Callable[..., Value]:
    return lambda m, a, b, /: apply(m, op, a, b)


def _before(op: str) -> Callable[..., Value]:
    return lambda m, a, /: operators.unary(m, op, a)


for _op, _name in OPERATOR_NAMES.items():
    if _op in comparing.COMPARISONS:
        OPERATOR.function(_name)(_between(operators.compare, _op))
    else:
        OPERATOR.function(f"{_name}_" if _name in ("and", "or") else _name)(_between(operators.binary, _op))
        OPERATOR.function(f"i{_name}")(_between(operators.in_place, _op))
for _op, _name in (("is", "is_"), ("is not", "is_not")):
    OPERATOR.function(_name)(_between(operators.compare, _op))
for _op, _name in (("-", "neg"), ("+", "pos"), ("~", "invert inv"), ("abs", "abs")):
    OPERATOR.function(_name)(_before(_op))
OPERATOR.function("index")(lambda m, a, /: operators.index(m, a))
OPERATOR.function("truth")(lambda m, a, /: casts.as_kind(m, operators.truth(m, a), BOOL))
OPERATOR.function("not_")(lambda m, a, /: casts.as_kind(m, m.negation(operators.truth(m, a)), BOOL))
OPERATOR.function("contains")(lambda m, a, b, /: operators.compare(m, "in", b, a))
OPERATOR.function("getitem")(lambda m, a, b, /: operators.item(m, a, b))
OPERATOR.function("setitem")(lambda m, a, b, c, /: operators.set_item(m, a, b, c))


def _getter(get: Callable[[Machine, Value, Value], Value]) -> Callable[..., Value]:
    def make(m: Machine, first: Value, /, *more: Value) -> Builtin:
        return Builtin(
            "getter",
            lambda m, value, /: (
                tuple(get(m, value, key) for key in (first, *more)) if more else get(m, value, first)
            ),
        )

    return make


def _dotted(m: Machine, value: Value, path: Value) -> Value:
    if not isinstance(path, str):
        m.refuse("the name of an attribute must be a constant string", "write `object.name`")
    for name in path.split("."):
        value = operators.attribute(m, value, name)
    return value


OPERATOR.function("itemgetter")(_getter(operators.item))
OPERATOR.function("attrgetter")(_getter(_dotted))
OPERATOR.function("methodcaller")(
    lambda m, name, /, *args, **kwargs: Builtin(
        "methodcaller", lambda m, value, /: operators.call(m, _dotted(m, value, name), args, kwargs)
    )
)


class Manager(Thing):
    """A context manager that does nothing but swallow the exceptions in `suppressed`."""

    label = "context manager"

    def __init__(self, entered: Value, suppressed: tuple[Value, ...] = ()) -> None:
        self.entered, self.suppressed = entered, suppressed

    def attribute(self, m: Machine, name: str) -> Value:
        return Builtin(name, lambda m: self.entered) if name == "__enter__" else super().attribute(m, name)


CONTEXTLIB.function("suppress")(lambda m, /, *errors: Manager(None, errors))
CONTEXTLIB.function("nullcontext")(lambda m, enter_result=None: Manager(enter_result))
