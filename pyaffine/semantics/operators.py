"""Python's operators and protocols on any value."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyaffine.circuit.kinds import BOOL, INT
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import arithmetic, casts, comparing, exceptions, iteration, sequences, subscripts
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.kinds import VAGUE, is_number, kind_of
from pyaffine.semantics.values import (
    TEXT,
    Choice,
    Composite,
    Mutable,
    Text,
    Thing,
    Unknown,
    Value,
    label_of,
    same_constant,
)

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

DIVIDEND = "dividend"  # with a node, the key of a function that may know its quotients better
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def constant(m: Machine, value: Value) -> Any:
    """The plain Python twin of a value. Raises `NotConstant`."""
    if isinstance(value, Node):
        raise NotConstant
    if isinstance(value, Thing):
        return value.constant(m)
    if type(value) is tuple:
        return tuple(constant(m, part) for part in value)
    if type(value) is slice:
        return slice(*constant(m, (value.start, value.stop, value.step)))
    return value


def fold(m: Machine, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Value:
    """Calls a pure function on plain constants, and turns its errors into the program's."""
    try:
        result = function(*args, **kwargs)
    except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError, MemoryError) as error:
        exceptions.throw(m, type(error), str(error))
    return m.library.adopt(m, result)


def truth(m: Machine, value: Value) -> Guard:
    if type(value) is bool:
        return value
    if isinstance(value, Node):
        return comparing.truth(m, value)
    if type(value) is Choice:
        return truth(m, m.split(value, lambda option: casts.as_kind(m, truth(m, option), BOOL)))
    return value.truth(m) if isinstance(value, Thing) else bool(value)


def is_integer(value: Value) -> bool:
    kind = kind_of(value)
    return kind is not None and kind.format == "integer"


def index(m: Machine, value: Value) -> Value:
    """A Python int, by `operator.index`."""
    if isinstance(value, Thing):
        return m.split(
            value, lambda each: index(m, each.unary(m, "index") if isinstance(each, Thing) else each)
        )
    if kind_of(value) in VAGUE:
        m.need_exact_kinds()
    if not is_integer(value):
        exceptions.throw(m, TypeError, f"an integer is needed, not {label_of(value)}")
    return casts.as_kind(m, value, INT)


def unary(m: Machine, op: str, value: Value) -> Value:
    if is_number(value):
        return arithmetic.unary(m, op, value)
    if type(value) is Choice:
        return m.split(value, lambda option: unary(m, op, option))
    if isinstance(value, Thing):
        return value.unary(m, op)
    exceptions.throw(m, TypeError, f"bad operand for `{op}`: {label_of(value)}")


def _dispatch(m: Machine, op: str, a: Value, b: Value) -> Value:
    result = a.binary(m, op, b, False) if isinstance(a, Thing) else NotImplemented
    if result is NotImplemented and isinstance(b, Thing):
        result = b.binary(m, op, a, True)
    return result


def binary(m: Machine, op: str, a: Value, b: Value) -> Value:
    if is_number(a) and is_number(b) and op != "@":
        result = arithmetic.binary(m, op, a, b)
        better = m.builder.recall((DIVIDEND, a)) if op == "/" else None
        return better(m, b, result) if better else result
    if type(a) is Choice or type(b) is Choice:
        return m.split(a, lambda x: m.split(b, lambda y: binary(m, op, x, y)))
    for number, other in ((a, b), (b, a)):
        kind = kind_of(number)
        # A NumPy scalar makes an array of a sequence, except that `*` by an integer repeats it.
        if (
            kind
            and isinstance(other, (tuple, sequences.List))
            and not (op == "*" and kind.format == "integer")
        ):
            if kind in VAGUE:
                m.need_exact_kinds()
            if kind.numpy:
                array = call(m, attribute(m, m.library.module("numpy"), "asarray"), [other])
                return binary(m, op, *((number, array) if number is a else (array, number)))
    if isinstance(a, str) and op == "%":
        try:
            return TEXT if re.search(r"\d{5}|\*", a) else fold(m, a.__mod__, constant(m, b))
        except NotConstant:
            return TEXT
    result = _dispatch(m, op, a, b)
    if result is not NotImplemented:
        return result
    if op == "*" and (is_integer(a) or is_integer(b)):
        times, repeated = (a, b) if is_integer(a) else (b, a)
        if isinstance(repeated, (str, bytes, tuple)):

            def repeat(count: int) -> Value:
                sequences.check_size(m, count * len(repeated))
                return repeated * count

            return comparing.cases(m, times, repeat, "this count")
    if type(a) is type(b) and isinstance(a, (str, bytes, tuple, frozenset)) and op in "+-|&^":
        sequences.check_size(m, len(a) + len(b))
        return a + b if type(a) is tuple and op == "+" else fold(m, arithmetic.OPERATORS[op][1], a, b)
    exceptions.throw(m, TypeError, f"no `{op}` between {label_of(a)} and {label_of(b)}")


def in_place(m: Machine, op: str, a: Value, b: Value) -> Value:
    if type(a) is Choice or type(b) is Choice:
        return m.split(a, lambda x: m.split(b, lambda y: in_place(m, op, x, y)))
    if type(a) is frozenset:
        m.refuse("changing a set is not supported")
    result = a.in_place(m, op, b) if isinstance(a, Thing) else NotImplemented
    return binary(m, op, a, b) if result is NotImplemented else result


def compare(m: Machine, op: str, a: Value, b: Value) -> Value:
    if is_number(a) and is_number(b) and op in MIRRORED:
        return comparing.compare(m, op, a, b)
    if type(a) is Choice or type(b) is Choice:
        return m.split(a, lambda x: m.split(b, lambda y: compare(m, op, x, y)))
    if op in ("is", "is not", "in", "not in"):
        holds = identical(m, a, b) if op.startswith("is") else contains(m, b, a)
        return casts.as_kind(m, m.negation(holds) if "not" in op else holds, BOOL)
    result = _dispatch(m, op, a, b)
    if result is not NotImplemented:
        return result
    if type(a) is tuple and type(b) is tuple:
        return casts.as_kind(m, _compare_rows(m, op, a, b), BOOL)
    for number, other in ((a, b), (b, a)):
        kind = kind_of(number)
        if kind and (kind.numpy or kind in VAGUE) and isinstance(other, (tuple, sequences.List)):
            m.refuse("comparing a NumPy scalar with a list is not supported", "make the list an array")
    try:
        if any(isinstance(each, np.dtype) for each in (a, b)):
            a, b = constant(m, a), constant(m, b)
        elif any(isinstance(each, (Thing, Node, tuple)) for each in (a, b)):
            raise NotConstant
    except NotConstant:
        if op in ("==", "!="):
            return (a is b) == (op == "==")
        exceptions.throw(m, TypeError, f"no `{op}` between {label_of(a)} and {label_of(b)}")
    return fold(m, comparing.COMPARISONS[op], a, b)


def equal(m: Machine, a: Value, b: Value) -> Guard:
    """As containers compare their elements."""
    return a is b or truth(m, compare(m, "==", a, b))


def _compare_rows(m: Machine, op: str, a: Sequence[Value], b: Sequence[Value]) -> Guard:
    if op in ("==", "!="):
        same: Guard = len(a) == len(b)
        for x, y in zip(a, b, strict=False):
            same = same and m.both(same, equal(m, x, y))
        return same if op == "==" else m.negation(same)
    if not a or not b:
        return bool(comparing.COMPARISONS[op](len(a), len(b)))
    return truth(
        m,
        m.branch(
            equal(m, a[0], b[0]), lambda: compare(m, op, a[1:], b[1:]), lambda: compare(m, op, a[0], b[0])
        ),
    )


def identical(m: Machine, a: Value, b: Value) -> Guard:
    for value, other in ((a, b), (b, a)):
        if isinstance(value, (Unknown, Text)) and not (isinstance(value, Text) and other is None):
            value.cannot(m, "`is` on")
        if isinstance(value, Mutable) and isinstance(other, Mutable):
            m.read(value)  # trips if another object has taken its place
        if isinstance(value, Node) and type(other) is bool:
            if value.kind in VAGUE or (value.kind is INT and not m.hints.exact_kinds):
                m.need_exact_kinds()
            return value.kind is BOOL and comparing.test(m, "==", value, other)
    if a is b or a is None or b is None or type(a) is bool or type(b) is bool:
        return a is b
    if (is_number(a) and is_number(b)) or (type(a) is type(b) and isinstance(a, (tuple, Composite))):
        m.refuse(f"`is` between two values of type {label_of(a)} depends on the interpreter", "use `==`")
    return same_constant(a, b)


def compares_by_identity(m: Machine, value: Mutable) -> bool:
    return value.binary(m, "==", None, False) is NotImplemented and not value.stores()


def contains(m: Machine, container: Value, value: Value) -> Guard:
    if isinstance(container, Thing) and (result := container.contains(m, value)) is not NotImplemented:
        return truth(m, result)
    if isinstance(container, (str, bytes, range)) and not isinstance(value, (Node, Thing)):
        return bool(fold(m, container.__contains__, value))
    if isinstance(container, str):
        m.refuse("a test on text that depends on a signal is not supported")
    found = object()

    def search() -> bool:
        def visit(element: Value) -> None:
            m.branch(equal(m, element, value), lambda: m.leave(found, True), lambda: None)

        iteration.each(
            m, tuple(sorted(container, key=repr)) if type(container) is frozenset else container, visit
        )
        return False

    return truth(m, m.gather(found, search))


def length(m: Machine, value: Value) -> Value:
    if type(value) is Choice:
        return m.split(value, lambda option: length(m, option))
    if isinstance(value, Thing):
        return value.length(m)
    if isinstance(value, Node):
        exceptions.throw(m, TypeError, "a number has no length")
    return fold(m, len, value)


def item(m: Machine, container: Value, key: Value) -> Value:
    if type(container) is Choice or type(key) is Choice:
        return m.split(container, lambda c: m.split(key, lambda k: item(m, c, k)))
    if isinstance(container, Thing):
        return container.item(m, key)
    if not isinstance(container, (tuple, str, bytes, range)):
        exceptions.throw(m, TypeError, f"{label_of(container)} cannot be indexed")
    if type(key) is slice:
        return subscripts.with_slice(m, key, len(container), container.__getitem__)
    position = subscripts.checked_index(m, key, len(container))
    if isinstance(position, Node):
        sequences.check_size(m, len(container))
    return subscripts.look_up(m, container, position)


def set_item(m: Machine, container: Value, key: Value, value: Value) -> None:
    if type(container) is Choice or type(key) is Choice:
        m.split(container, lambda c: m.split(key, lambda k: set_item(m, c, k, value)))
    else:
        thing(m, container, "stored into").set_item(m, key, value)


def attribute(m: Machine, value: Value, name: str) -> Value:
    if type(value) is Choice:
        return m.split(value, lambda option: attribute(m, option, name))
    if isinstance(value, Thing):
        return value.attribute(m, name)
    return m.library.method(m, value, "number" if is_number(value) else type(value).__name__, name)


def set_attribute(m: Machine, target: Value, name: str, value: Value) -> None:
    m.split(target, lambda each: thing(m, each, "given attributes").set_attribute(m, name, value))


def call(m: Machine, function: Value, args: Sequence[Value], kwargs: dict[str, Value] | None = None) -> Value:
    if type(function) is Choice:
        return m.split(function, lambda option: call(m, option, args, kwargs))
    return thing(m, function, "called").call(m, args, kwargs or {})


def thing(m: Machine, value: Value, done: str) -> Thing:
    if not isinstance(value, Thing):
        exceptions.throw(m, TypeError, f"{label_of(value)} cannot be {done}")
    return value
