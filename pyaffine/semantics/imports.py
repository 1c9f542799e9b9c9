"""Import statements. Nothing is imported: a name leads to a library model, to source, or nowhere."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.semantics import exceptions, operators, slicing
from pyaffine.semantics.values import UNSET, Unknown, Value
from pyaffine.source.files import source_of
from pyaffine.source.imports import find_module

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def _resolve(m: Machine, node: nodes.NodeNG, dotted: str, level: int, wanted: set[str]) -> Value:
    package = dotted.partition(".")[0]
    model = None if level else m.library.module(dotted)
    # A project's own `signal.py` or `random.py` comes first, as it does in Python.
    if model is None or (package in sys.stdlib_module_names and package not in sys.builtin_module_names):
        path = find_module(dotted, level, source_of(node).path)
        if path is not None and not (model is not None and path.is_dir()):
            return m.modules.load(path, wanted)
    if model is not None:
        return model
    if exceptions.is_caught(m, ImportError) and package not in sys.stdlib_module_names:
        m.ledger.assume(f"`{package or '.'}` is not installed, so the `except` branch of its import runs")
        exceptions.throw(m, ModuleNotFoundError, dotted)
    name = "." * level + dotted
    help = "keep it out of the analyzed code, and pass what it gives as a parameter with a range"
    return Unknown(name, f"`{name}` is neither a part of this project nor a library that is modelled", help)


def _is_needed(m: Machine, name: str) -> bool:
    scope = m.frame.scope
    return scope.parent is not None or bool(m.handlers) or name in m.modules.of(scope).needed


def import_(m: Machine, node: nodes.Import) -> None:
    for dotted, alias in node.names:
        name = alias or dotted.partition(".")[0]
        if _is_needed(m, name):
            # Asking for every attribute that this file names saves starting over for each.
            wanted = slicing.attributes_by_root(node.root()).get(name, set())
            module = _resolve(m, node, dotted, 0, wanted)
            m.frame.scope.store(
                m, name, module if alias or name == dotted else _resolve(m, node, name, 0, set())
            )


def import_from(m: Machine, node: nodes.ImportFrom) -> None:
    scope = m.frame.scope
    names = [
        (name, alias or name) for name, alias in node.names if name == "*" or _is_needed(m, alias or name)
    ]
    if not names or node.modname == "__future__":
        return
    importer = m.modules.of(scope)
    wanted = {"__all__", *importer.needed} if names[0][0] == "*" else {name for name, _ in names}
    module = _resolve(m, node, node.modname, node.level or 0, wanted)
    for name, alias in names:
        if name != "*":
            scope.store(m, alias, operators.attribute(m, module, name))
            continue
        importer.stars.append(module)
        for earlier in list(m.read(scope)):  # a star import rebinds what is already there
            hidden = earlier.startswith("_") or isinstance(module, Unknown)
            if not hidden and (value := module.exported(m, earlier)) is not UNSET:
                scope.store(m, earlier, value)
