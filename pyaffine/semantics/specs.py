"""Reads annotations: what they allow an input to be, or claim of a value."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from astroid import nodes

from pyaffine.circuit.kinds import BOOL, FLOAT, INT, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Stop
from pyaffine.circuit.walk import statements_in
from pyaffine.errors import PyaffineError
from pyaffine.results import Claim
from pyaffine.semantics import expressions, functions
from pyaffine.semantics.control import Dead, Refusal
from pyaffine.semantics.ledger import Claims
from pyaffine.semantics.scopes import Frame, Scope
from pyaffine.semantics.values import Thing, Unknown, Value
from pyaffine.source.files import parse_expression, source_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

Shape = tuple[int | None, ...]
Form = Literal["unknown", "number", "array", "list", "iterable", "iterator", "tuple", "object"]
_FORMS: dict[str, Form] = {
    **dict.fromkeys(("ndarray", "NDArray", "ArrayLike"), "array"),
    **dict.fromkeys(("list", "List", "Sequence", "MutableSequence", "Collection", "deque", "array"), "list"),
    **dict.fromkeys(("Iterator", "Generator"), "iterator"),
    **dict.fromkeys(("tuple", "Tuple"), "tuple"),
    "Iterable": "iterable",
}
_KINDS = {"float": FLOAT, "int": INT, "bool": BOOL, "Real": FLOAT, "Number": FLOAT, "Integral": INT}
_MARKS = ("Range", "Signed", "Unsigned", "Interval", "Ge", "Gt", "Le", "Lt")
_TRANSPARENT = ("Optional", "Union", "Final", "ClassVar", "InitVar", "dtype")


class Hint(Thing):
    """A type expression, such as `Iterable[float]`."""

    def __init__(self, origin: str, args: tuple[Value, ...] = ()) -> None:
        self.label = self.origin = origin
        self.args = args

    def item(self, m: Machine, key: Value) -> Value:
        return self if self.args else Hint(self.origin, key if type(key) is tuple else (key,))

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        return Hint("Union", (self, other)) if op == "|" else NotImplemented


@dataclass(frozen=True)
class Mark(Thing):
    """A range as written in `Annotated`. `problem` says what is wrong with it, if anything."""

    site: nodes.NodeNG | None
    low: int | float = -math.inf
    high: int | float = math.inf
    shape: Shape | None = None
    open_low: bool = False
    open_high: bool = False
    integral: bool = False
    problem: tuple[str, str] | None = None
    label = "range"


@dataclass(frozen=True)
class Spec:
    """`mark` and `kind` describe the numbers, however deep they lie."""

    form: Form = "unknown"
    kind: Kind | None = None
    mark: Mark | None = None
    parts: tuple[Spec, ...] = ()  # the one kind of element, or each place of a fixed tuple
    fixed: bool = False
    shape: Shape | None = None
    cls: Value = None
    doubt: Unknown | None = None  # a part that might have held a range could not be read

    @property
    def ranged(self) -> bool:
        return self.mark is not None or any(part.ranged for part in self.parts)

    def limits(self) -> tuple[int | float, int | float] | None:
        """The closed range of a number."""
        kind, mark = self.kind, self.mark
        if mark is None:
            return kind.limits if kind else None
        low, high = mark.low, mark.high
        if kind is not None and kind.format == "integer":
            if math.isfinite(low):
                low = math.floor(low) + 1 if mark.open_low else math.ceil(low)
            if math.isfinite(high):
                high = math.ceil(high) - 1 if mark.open_high else math.floor(high)
            return low, high
        return (math.nextafter(low, math.inf) if mark.open_low else low), (
            math.nextafter(high, -math.inf) if mark.open_high else high
        )

    def claim(self) -> Claims:
        if self.fixed:
            claims = tuple(part.claim() for part in self.parts)
            return claims if len(set(claims)) > 1 else claims[0] if claims else None
        if self.parts:
            return self.parts[0].claim()
        limits = None if self.mark is None and not (self.kind and self.kind.numpy) else self.limits()
        return limits and Claim(*limits)

    def marked(self, mark: Mark) -> Spec:
        shape = mark.shape or self.shape
        if self.parts:
            return replace(
                self, parts=tuple(part.marked(replace(mark, shape=None)) for part in self.parts), shape=shape
            )
        if self.mark is not None:
            old = self.mark
            low, open_low = max((old.low, old.open_low), (mark.low, mark.open_low))
            high, closed_high = min((old.high, not old.open_high), (mark.high, not mark.open_high))
            mark = replace(mark, low=low, high=high, open_low=open_low, open_high=not closed_high)
        if mark.low > mark.high:
            raise _error(mark.site, "this range is empty", "write the lower end first")
        return replace(self, mark=mark, shape=shape, kind=self.kind or (INT if mark.integral else None))


def _error(site: nodes.NodeNG | None, message: str, help: str) -> PyaffineError:
    return PyaffineError(message, site and source_of(site).place(site), help)


def attempt(m: Machine, run: Callable[[], Value]) -> Value:
    """`run()`; or, if that is refused or raises, an `Unknown` that says why, with nothing changed."""
    saved, site, handlers = m.checkpoint(), m.site, m.handlers
    inexact = [trial.inexact for trial in m.trials]
    m.handlers = []
    try:
        return run()
    except Dead:
        stops = statements_in(m.builder.statements[saved.mark.statements :])
        refusals = [
            stop.refusal for stop in stops if isinstance(stop, Stop) and isinstance(stop.refusal, Refusal)
        ]
        refusal = refusals[0] if refusals else Refusal("the code raises an exception, or never ends", m.site)
        m.restore(saved)
        for trial, before in zip(m.trials, inexact, strict=True):
            trial.inexact = before
        return unknown_after(refusal)
    finally:
        m.site, m.handlers = site, handlers


def unknown_after(refusal: Refusal) -> Unknown:
    reason, site = refusal.reason, refusal.site
    if site is not None and not reason.startswith("this needs a value from"):
        place = source_of(site).place(site)
        reason = f"this needs a value from line {place.line} of {place.file}, where {reason}"
    calls = [node for node in (site, *site.node_ancestors()) if isinstance(node, nodes.Call)] if site else []
    in_range = any(getattr(call.func, "name", getattr(call.func, "attrname", "")) in _MARKS for call in calls)
    return (UnreadRange if in_range else Unknown)("unknown value", reason, refusal.help)


class UnreadRange(Unknown):
    """An annotation that states a range, which could not be worked out."""


def quietly(m: Machine, node: nodes.NodeNG, scope: Scope) -> Value:
    with functions.entered(m, Frame(scope)), m.ledger.muted():
        return attempt(m, lambda: expressions.evaluate(m, node))


def spec_at(m: Machine, node: nodes.NodeNG | None, scope: Scope) -> Spec:
    if node is None:
        return Spec()
    return _read(m, quietly(m, node, scope), node, scope, 0)


def claim_at(m: Machine, node: nodes.NodeNG, scope: Scope) -> Claims:
    if isinstance(node, nodes.Name) and node.name in ("float", "int", "bool", "str"):
        return None
    local = any(name.name in scope.declared.local for name in node.nodes_of_class(nodes.Name))
    if local or scope.is_class or node not in m.claims:
        spec = spec_at(m, node, scope)
        if spec.doubt is not None and not local:
            m.site = node
            spec.doubt.cannot(m, "")
        m.claims[node] = spec.claim()
    return m.claims[node]


def _read(m: Machine, value: Value, site: nodes.NodeNG, scope: Scope, depth: int) -> Spec:
    def read(inner: Value) -> Spec:
        return _read(m, inner, site, scope, depth + 1)

    if isinstance(value, str):
        tree = parse_expression(value, site) if depth < 20 else None
        return Spec() if tree is None else read(quietly(m, tree, scope))
    if isinstance(value, Unknown):
        return Spec(doubt=value if isinstance(value, UnreadRange) else None)
    if not isinstance(value, Thing):
        return Spec()
    if hasattr(value, "ancestry"):
        return Spec("object", cls=value)
    origin, args = (value.origin, value.args) if isinstance(value, Hint) else (value.label, ())
    name = origin.rpartition(".")[2]
    if name == "Annotated" and args:
        return _annotated(read(args[0]), args[1:])
    if name in _TRANSPARENT:
        options = [read(arg) for arg in args if arg is not None]
        return _union(options) if options else Spec()
    if name in _FORMS:
        return _container(_FORMS[name], name, args, read)
    numpy_kind = getattr(value, "numpy_kind", None)
    kind = (
        numpy_kind
        or _KINDS.get(name)
        or {"floating": NUMPY_KINDS["float64"], "integer": NUMPY_KINDS["int64"]}.get(name)
    )
    return Spec("number", kind) if kind else Spec("object") if name in ("complex", "str") else Spec()


def _annotated(spec: Spec, extras: Sequence[Value]) -> Spec:
    for extra in extras:
        if isinstance(extra, UnreadRange):
            spec = replace(spec, doubt=extra)
        elif isinstance(extra, Mark):
            if extra.problem:
                raise _error(extra.site, *extra.problem)
            spec = spec.marked(extra)
    return spec


def _union(options: list[Spec]) -> Spec:
    """The most general of the options; a number before a container."""
    ranged = [option for option in options if option.ranged]
    marks = [option.mark for option in ranged if option.mark]
    order = [option for option in ranged or options if option.form != "unknown"] or options
    chosen = min(order, key=lambda option: (option.form != "number", option.kind is not FLOAT))
    if len(marks) > 1 and chosen.mark:
        lows, highs = [mark.low for mark in marks], [mark.high for mark in marks]
        return replace(chosen, mark=Mark(chosen.mark.site, min(lows), max(highs)))
    return chosen


def _container(form: Form, name: str, args: Sequence[Value], read: Callable[[Value], Spec]) -> Spec:
    if form == "tuple" and args and args[-1] is not Ellipsis:
        return Spec(form, parts=tuple(map(read, args)), fixed=True)
    element = read(args[-1 if form == "array" else 0]) if args else Spec()
    return Spec(form, parts=(element,), doubt=element.doubt)
