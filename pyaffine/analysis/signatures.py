"""What each parameter of an entry is given: a range, a value, or its default."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from astroid import nodes

from pyaffine.analysis import usage
from pyaffine.circuit.kinds import BOOL, FLOAT, INT, NUMPY_KINDS, Kind
from pyaffine.semantics.functions import Parameter
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.scopes import Scope
from pyaffine.semantics.specs import Mark, Spec, spec_at
from pyaffine.semantics.values import UNSET, Unknown
from pyaffine.settings import GivenRange
from pyaffine.source.files import source_of

_PYTHON_KINDS = {"int": INT, "float": FLOAT, "bool": BOOL}


@dataclass
class Signature:
    parameters: Sequence[Parameter]
    specs: dict[str, Spec] = field(default_factory=dict)  # of the parameters that are inputs
    values: dict[str, object] = field(default_factory=dict)
    defaulted: list[Parameter] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    ranged: bool = False
    doubt: Unknown | None = None
    untyped: list[str] = field(default_factory=list)  # given whole ends and no type


def read_signature(
    m: Machine,
    definition: nodes.NodeNG,
    parameters: Sequence[Parameter],
    scope: Scope,
    flags_apply: bool = True,
) -> Signature:
    """`parameters` leaves out `self`. `flags_apply`: whether `--range` is meant for this function."""
    settings, signature = m.settings, Signature(parameters)
    given = source_of(definition).comment_ranges(definition) | dict(settings.ranges if flags_apply else {})
    for parameter in parameters:
        name = parameter.name
        spec = spec_at(m, parameter.annotation, scope)
        if name in settings.types:
            spec = _with_kind(
                spec, _PYTHON_KINDS.get(settings.types[name]) or NUMPY_KINDS[settings.types[name]]
            )
        if name in given:
            if _leaf(spec).kind is None and type(given[name].low) is type(given[name].high) is int:
                signature.untyped.append(name)
            spec = _with_range(spec, given[name])
        elif spec.doubt is not None:
            signature.doubt = spec.doubt
        signature.ranged |= spec.ranged or signature.doubt is not None
        has_default = parameter.default is not UNSET or parameter.role in ("rest", "keywords")
        if name in settings.values:
            signature.values[name] = settings.values[name]
        elif _is_complete(spec) and (spec.ranged or not has_default):
            signature.specs[name] = _with_form(spec, definition, name)
        elif has_default and not spec.ranged:
            signature.defaulted.append(parameter)
        elif spec.doubt is None:
            signature.missing.append(name)
    return signature


def _leaf(spec: Spec) -> Spec:
    return _leaf(spec.parts[0]) if spec.parts else spec


def _is_complete(spec: Spec) -> bool:
    if spec.parts:
        return all(map(_is_complete, spec.parts))
    return spec.form != "object" and spec.limits() is not None


def _with_kind(spec: Spec, kind: Kind) -> Spec:
    if spec.parts:
        return replace(spec, parts=tuple(_with_kind(part, kind) for part in spec.parts))
    return replace(spec, kind=kind)


def _with_range(spec: Spec, given: GivenRange) -> Spec:
    """It takes the place of what the annotation says."""

    def unmarked(spec: Spec) -> Spec:
        form = "unknown" if spec.form == "object" else spec.form
        return replace(spec, form=form, mark=None, parts=tuple(map(unmarked, spec.parts)), doubt=None)

    return unmarked(spec).marked(Mark(None, given.low, given.high, given.shape))


def _with_form(spec: Spec, definition: nodes.NodeNG, name: str) -> Spec:
    if spec.parts or not isinstance(definition, nodes.FunctionDef):
        return spec
    if spec.shape is not None:
        form = "array" if len(spec.shape) > 1 else usage.sequence_form(definition, name)
    else:
        form = usage.form_of(definition, name) if spec.form == "unknown" else "number"
    element = replace(spec, form="number", shape=None)
    if form == "list" and spec.kind is not None and spec.kind.numpy:
        form = "array"
    return element if form == "number" else Spec(form, parts=(element,), shape=spec.shape)
