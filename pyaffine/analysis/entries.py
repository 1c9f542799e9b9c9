"""Finds a file's entries: the functions and methods that have a ranged parameter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from astroid import nodes

from pyaffine.analysis.signatures import Signature, read_signature
from pyaffine.analysis.walks import walk
from pyaffine.errors import PyaffineError, suggestion
from pyaffine.semantics import aliases, functions, slicing, specs, statements
from pyaffine.semantics.control import Hints, OverBudget
from pyaffine.semantics.functions import Parameter, parameters_of
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.modules import Module
from pyaffine.semantics.scopes import Frame, Scope, own_nodes
from pyaffine.settings import Settings
from pyaffine.source.files import SourceFile, source_of

CONSTRUCTORS = ("__init__", "__post_init__")


def decorator_names(definition: nodes.FunctionDef) -> set[str]:
    marks = definition.decorators.nodes if definition.decorators else ()
    return {getattr(mark, "attrname", getattr(mark, "name", "")) for mark in marks}


def own_parameters(definition: nodes.FunctionDef) -> list[Parameter]:
    """Without `self` or `cls`."""
    bound = isinstance(definition.parent, nodes.ClassDef) and "staticmethod" not in decorator_names(
        definition
    )
    return parameters_of(definition)[bound:]


@cache
def definitions(
    holder: nodes.Module | nodes.ClassDef, prefix: str = ""
) -> dict[str, nodes.FunctionDef | nodes.ClassDef]:
    """The last definition of each qualified name. A class has what it inherits within this file too."""
    found: dict[str, nodes.FunctionDef | nodes.ClassDef] = {}
    for node in (node for each in holder.body if not slicing.is_main_guard(each) for node in own_nodes(each)):
        if isinstance(node, nodes.FunctionDef) and not decorator_names(node) & {"overload", "deleter"}:
            found[prefix + node.name] = node
        elif isinstance(node, nodes.ClassDef):
            for base in reversed(
                [prefix + base.name + "." for base in node.bases if isinstance(base, nodes.Name)]
            ):
                inherited = {
                    name.removeprefix(base): each for name, each in found.items() if name.startswith(base)
                }
                found.update({f"{prefix}{node.name}.{name}": each for name, each in inherited.items()})
            found[prefix + node.name] = node
            found.update(definitions(node, f"{prefix}{node.name}."))
    return found


def flags_apply(settings: Settings, name: str) -> bool:
    """`--range` is for the entry that is named, or else for every public function; and for constructors."""
    last = name.rpartition(".")[2]
    if settings.function is not None:
        return last in CONSTRUCTORS or name == settings.function
    return not last.startswith("_") or last.endswith("__")


def find_entries(source: SourceFile, settings: Settings) -> list[str]:
    known = definitions(source.tree)
    functions_only = {name: node for name, node in known.items() if isinstance(node, nodes.FunctionDef)}
    if settings.function is not None and not isinstance(known.get(settings.function), nodes.ClassDef):
        _check_named(source, settings, known)
        return [settings.function]
    annotated = [each.annotation for node in functions_only.values() for each in parameters_of(node)]
    names = {name for node in annotated if node for name in aliases.names_in(node.parent)}
    for node in known.values():
        for line in _type_aliases(node) if isinstance(node, nodes.ClassDef) else ():
            names |= aliases.names_in(line)

    def read_all(m: Machine, module: Module) -> dict[str, Signature]:
        return {
            name: read_signature(
                m, node, own_parameters(node), _scope_of(m, module, node), flags_apply(m.settings, name)
            )
            for name, node in functions_only.items()
        }

    try:
        signatures = walk(source, replace(settings, function=None), Hints(), names, read_all)
    except OverBudget as over:
        place = over.refusal.site and source_of(over.refusal.site).place(over.refusal.site)
        raise PyaffineError(over.refusal.reason, place, over.refusal.help) from None
    entries = [name for name, signature in signatures.items() if signature.ranged]
    if settings.function is not None:
        entries = [name for name in entries if name.startswith(settings.function + ".")]
    return [name for name in entries if not _is_covered(name, entries, signatures, known)]


def _type_aliases(cls: nodes.ClassDef) -> list[nodes.NodeNG]:
    """The assignments in a class that its annotations may use."""
    used = {name for node in cls.nodes_of_class(nodes.Arguments) for name in aliases.names_in(node)}
    lines = [line for line in cls.body if isinstance(line, (nodes.Assign, nodes.AnnAssign, nodes.TypeAlias))]
    return lines if any(aliases.names_in(line) & used & set(cls.locals) for line in lines) else []


def _scope_of(m: Machine, module: Module, definition: nodes.FunctionDef) -> Scope:
    if not isinstance(definition.parent, nodes.ClassDef):
        return module.scope
    scope = Scope(m, module.scope)
    with functions.entered(m, Frame(scope)):
        for line in _type_aliases(definition.parent):
            specs.attempt(m, lambda: statements.execute(m, [line]))  # noqa: B023
    return scope


def _is_covered(
    name: str, entries: list[str], signatures: dict[str, Signature], known: dict[str, nodes.NodeNG]
) -> bool:
    """Whether another entry speaks for this one: a method for its constructor, a caller for a helper."""
    holder, _, last = name.rpartition(".")
    others = [other for other in entries if other != name]
    if last in CONSTRUCTORS and any(other.rpartition(".")[0] == holder for other in others):
        return True
    constructor = signatures.get(f"{holder}.__init__")
    bases_only = "abstractmethod" in {
        mark
        for each, node in known.items()
        if each.rpartition(".")[0] == holder and isinstance(node, nodes.FunctionDef)
        for mark in decorator_names(node)
    }
    if holder and bases_only:
        return True
    if not (signatures[name].missing or (constructor and constructor.missing)):
        return False
    callers = [other for other in others if not signatures[other].missing]
    if constructor and constructor.missing:
        callers = [other for other in callers if other.rpartition(".")[0] != holder]
        if any(known[other] is known[name] for other in callers):
            return True
    return (holder.rpartition(".")[2] if constructor and constructor.missing else last) in _reached(
        callers, known
    )


def _reached(callers: list[str], known: dict[str, nodes.NodeNG]) -> set[str]:
    """Every name that these functions mention, and those that the definitions of such names mention."""
    reached: set[str] = set()
    waiting = [known[name] for name in callers]
    waiting += [node for name in callers if (node := known.get(name.rpartition(".")[0] + ".__init__"))]
    while waiting:
        fresh = set(_mentions(waiting.pop())) - reached
        reached |= fresh
        waiting += [node for node in known.values() if node.name in fresh]
    return reached


def _mentions(definition: nodes.NodeNG) -> Iterator[str]:
    for node in definition.nodes_of_class((nodes.Name, nodes.Attribute)):
        yield node.name if isinstance(node, nodes.Name) else node.attrname


def _check_named(source: SourceFile, settings: Settings, known: dict[str, nodes.NodeNG]) -> None:
    name = settings.function or ""
    holder = known.get(name.rpartition(".")[0])
    inherits = isinstance(holder, nodes.ClassDef) and any(
        base.as_string() not in known for base in holder.bases
    )
    if inherits:
        return  # only the walk can tell what it inherits from another file
    if name not in known:
        raise PyaffineError(
            f"{source.name} defines no function `{name}`", help=suggestion(name, known) if known else None
        )
