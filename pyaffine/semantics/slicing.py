"""Which statements at the top of a module matter to some of its names.

A statement matters if it binds such a name, or may change the object behind one. The rest, such
as plots and demonstrations, is never walked.
"""

from __future__ import annotations

import builtins
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from astroid import nodes

from pyaffine.errors import PyaffineError
from pyaffine.semantics import aliases
from pyaffine.semantics.scopes import DEFINITIONS, bound_names, declared_in, own_nodes
from pyaffine.source.files import SourceFile, read_source
from pyaffine.source.imports import find_module

# Packages whose functions leave their arguments alone, but for those in `_WRITERS`.
_READING_PACKAGES = frozenset(
    """
    numpy scipy math cmath matplotlib pylab seaborn plotly pandas soundfile sounddevice librosa control
    logging pprint json csv wave struct time timeit os sys typing copy statistics itertools functools
    collections dataclasses enum annotated_types pyaffine random numba IPython warnings unittest pytest
    """.split()
)
_WRITERS = frozenset(
    """
    copyto put place putmask fill_diagonal put_along_axis shuffle at setattr delattr next
    """.split()
)
_READING_METHODS = frozenset(
    """
    copy tolist sum mean max min std var astype dot get keys values items index count format join
    flatten ravel reshape transpose conj round any all argmax argmin cumsum tobytes lower upper
    """.split()
)


@dataclass
class Footprint:
    binds: set[str] = field(default_factory=set)
    changes: set[str] = field(default_factory=set)  # objects that it stores into, or hands to what might
    stores: set[str] = field(default_factory=set)  # the first kind alone
    rebinds: set[str] = field(default_factory=set)  # through `global`


def _is_stored_into(call: nodes.Call, function: str) -> bool:
    is_target = isinstance(call.parent, nodes.Subscript) and call.parent.ctx.name != "Load"
    return is_target and getattr(call.func, "name", "") == function


def is_main_guard(statement: nodes.NodeNG) -> bool:
    test = getattr(statement, "test", None)
    sides = [test.left, test.ops[0][1]] if isinstance(test, nodes.Compare) and test.ops[0][0] == "==" else []
    words = {
        getattr(side, "value", None) if isinstance(side, nodes.Const) else getattr(side, "name", None)
        for side in sides
    }
    return isinstance(statement, nodes.If) and not statement.orelse and words == {"__name__", "__main__"}


class Outline:
    def __init__(self, source: SourceFile) -> None:
        self.statements = [each for each in source.tree.body if not is_main_guard(each)]
        self._definitions: dict[str, list[nodes.NodeNG]] = {}
        self._imports: dict[str, str] = {}  # the module that each name comes from
        self._project: dict[str, list[Path]] = {}  # the files behind those of the project
        for node in (node for statement in self.statements for node in own_nodes(statement)):
            if isinstance(node, (nodes.FunctionDef, nodes.ClassDef)):
                self._definitions.setdefault(node.name, []).append(node)
            elif isinstance(node, (nodes.Import, nodes.ImportFrom)):
                self._note_import(source, node)
        self._lambdas = list(source.tree.nodes_of_class(nodes.Lambda))
        self.binds = [set(bound_names(each)) for each in self.statements]
        self.names = set().union(*self.binds)
        self._effects: dict[nodes.NodeNG, Footprint] = {}
        self._imported: dict[str, tuple[bool, bool]] = {}
        self._footprints: dict[int, Footprint] = {}

    def _note_import(self, source: SourceFile, node: nodes.Import | nodes.ImportFrom) -> None:
        for name, alias in node.names:
            module, level = getattr(node, "modname", name), getattr(node, "level", 0) or 0
            bound = alias or name.partition(".")[0]
            self._imports[bound] = module
            if level or module.partition(".")[0] not in _READING_PACKAGES:
                inner = f"{module}.{name}".strip(".")
                found = [find_module(dotted, level, source.path) for dotted in (module, inner)]
                if any(found):
                    self._project.setdefault(bound, []).extend(
                        path for path in found if path and path.is_file()
                    )

    def _imported_effect(self, name: str) -> tuple[bool, bool]:
        """Whether code behind an imported name may change its arguments, and its modules' names."""
        if name not in self._imported:
            self._imported[name] = self._effect_behind(name)
        return self._imported[name]

    def _effect_behind(self, name: str) -> tuple[bool, bool]:
        paths, arguments, names = list(self._project.get(name, ())), False, False
        for path in paths:
            if arguments and names:
                break
            with suppress(PyaffineError):
                outline = outline_of(source_at(path))
                paths += {each for files in outline._project.values() for each in files} - set(paths)
                for effect in (
                    outline._effect(node) for group in outline._definitions.values() for node in group
                ):
                    arguments |= "*" in effect.binds
                    names |= bool(effect.rebinds or effect.changes & outline.names)
        return arguments, names

    def footprint(self, place: int) -> Footprint:
        if place not in self._footprints:
            statement = self.statements[place]
            found = self._scan(_running(statement))
            found.binds = self.binds[place]
            self._footprints[place] = found
        return self._footprints[place]

    def _scan(self, running: Iterable[nodes.NodeNG]) -> Footprint:
        found = Footprint()
        for node in running:
            if isinstance(node, (nodes.AssignAttr, nodes.DelAttr)) or (
                isinstance(node, nodes.Subscript) and node.ctx.name != "Load"
            ):
                found.stores.update(filter(None, [aliases.root_name(node)]))
                found.changes.update(aliases.shared_names(node))
                if isinstance(getattr(node, "value", None), nodes.Subscript):
                    found.changes.add(f"{aliases.root_name(node)}[]")
            elif isinstance(node, nodes.AugAssign) and isinstance(node.target, nodes.AssignName):
                found.changes.add(node.target.name)
            elif isinstance(node, nodes.Call):
                self._call(node, found)
            elif isinstance(node, (nodes.Name, nodes.Lambda)):  # whoever gets a function may call it
                found.changes |= self._iterators & {getattr(node, "name", "")}  # to read one uses it up
                for definition in (
                    [node] if isinstance(node, nodes.Lambda) else self._definitions.get(node.name, ())
                ):
                    effect = self._effect(definition)
                    found.changes |= effect.changes
                    found.stores |= effect.stores
                    found.rebinds |= effect.rebinds
        found.changes |= found.stores
        return found

    def _call(self, node: nodes.Call, found: Footprint) -> None:
        root, called = (
            aliases.root_name(node.func),
            getattr(node.func, "attrname", getattr(node.func, "name", "")),
        )
        module = self._imports.get(root or "")
        given = {name for part in (*node.args, *node.keywords) for name in aliases.shared_names(part)}
        found.changes.update(
            name for each in node.keywords if each.arg == "out" for name in aliases.shared_names(each)
        )
        if called in _WRITERS or self._changes_arguments(node, called):
            found.changes |= given
        if (
            (root == "globals()" and called in aliases.CHANGING_METHODS)
            or (called == "exec" and root == called)
            or _is_stored_into(node, "globals")
        ):
            found.rebinds |= self.names - {*self._definitions, *self._imports}
        if called in aliases.CHANGING_METHODS and root is None:
            found.changes.update(aliases.shared_names(node.func))
        starred = (
            module is None
            and root not in self.names
            and not hasattr(builtins, called)
            and "*" in self._project
        )
        if root in self._project or (starred and isinstance(node.func, nodes.Name)):
            arguments, names = self._imported_effect("*" if starred else root or "")
            found.changes |= given if arguments else set()
            found.stores |= set(self._project) if names else set()
            if isinstance(node.func, nodes.Attribute) and called in aliases.CHANGING_METHODS:
                found.changes.add(root or "")
        elif module is not None and module.partition(".")[0] not in _READING_PACKAGES:
            found.changes |= given
        elif module is None and root in self._definitions and isinstance(node.func, nodes.Name):
            if any("*" in self._effect(each).binds for each in self._definitions[root]):
                found.changes |= given
        elif (
            module is None and called in _READING_METHODS and len(node.args) > 1 and not self._having(called)
        ):
            found.changes.update(
                name for part in node.args[1:] for name in aliases.shared_names(part)
            )  # `out`
        elif module is None and root is not None and (called not in _READING_METHODS or self._having(called)):
            found.changes.update(
                [root] if isinstance(node.func, nodes.Attribute) or root in self.names else ()
            )

    @cached_property
    def _iterators(self) -> set[str]:
        def is_lazy(value: nodes.NodeNG) -> bool:
            root = (
                (aliases.root_name(value) or "").removesuffix("()") if isinstance(value, nodes.Call) else ""
            )
            made_by = [
                each for each in self._definitions.get(root, ()) if isinstance(each, nodes.FunctionDef)
            ]
            return (
                isinstance(value, nodes.GeneratorExp)
                or root in ("iter", "map", "filter", "zip", "enumerate", "reversed")
                or self._imports.get(root) == "itertools"
                or any(declared_in(each).yields for each in made_by)
            )

        lazy = (each for each in self.statements if isinstance(each, nodes.Assign) and is_lazy(each.value))
        return {name for statement in lazy for name in bound_names(statement)}

    def _having(self, method: str) -> list[nodes.NodeNG]:
        classes = (each for group in self._definitions.values() for each in group)
        return [each for each in classes if isinstance(each, nodes.ClassDef) and method in each.locals]

    def _changes_arguments(self, call: nodes.Call, called: str) -> bool:
        """By way of a method, an output parameter, a function in a variable, or one that is passed along."""
        root = aliases.root_name(call.func)
        if self._imports.get(root or "") == "numpy" and isinstance(ufunc := vars(np).get(called), np.ufunc):
            return len(call.args) > ufunc.nin
        passed = [*call.args, *(each.value for each in call.keywords)]
        if any(
            isinstance(each, nodes.Attribute) and each.attrname in aliases.CHANGING_METHODS for each in passed
        ):
            return True
        reached = [each for each in (call.func, *passed) if isinstance(each, nodes.Lambda)]
        reached += [each for part in passed for each in self._definitions.get(getattr(part, "name", ""), ())]
        if isinstance(call.func, nodes.Attribute):
            if root in ("list", "dict") and called in aliases.CHANGING_METHODS:
                return True
            reached += self._having(called) if root not in self._imports else []
        elif root in self.names and root not in self._definitions and root not in self._imports:
            reached += [*self._lambdas, *(each for group in self._definitions.values() for each in group)]
        return any("*" in self._effect(each).binds for each in reached)

    def _effect(self, definition: nodes.NodeNG) -> Footprint:
        """What calling it may do to the module's names. "*" in `binds`: it may change its arguments."""
        if definition in self._effects:
            return self._effects[definition]
        effect = self._effects[definition] = Footprint()
        for function in definition.nodes_of_class((nodes.FunctionDef, nodes.Lambda)):
            declared = declared_in(function)
            body = function.body if isinstance(function.body, list) else [function.body]
            inside = [node for statement in body for node in own_nodes(statement)]
            found = self._scan(inside)
            changed = aliases.with_aliases(found.changes, aliases.links_in(inside))
            is_method = isinstance(function.parent, nodes.ClassDef)
            has_self = is_method and not (
                function.decorators and "staticmethod" in aliases.names_in(function.decorators)
            )
            if changed & set(function.argnames()[has_self:]):
                effect.binds.add("*")
                defaults = (*(function.args.defaults or ()), *(function.args.kw_defaults or ()))
                effect.changes.update(name for default in defaults for name in aliases.shared_names(default))
            if is_method and "type()" in found.stores:
                effect.changes.add(function.parent.name)
            effect.changes |= changed - declared.local
            effect.stores |= found.stores - declared.local
            effect.rebinds |= found.rebinds | declared.module
        return effect

    @cached_property
    def _touched(self) -> list[set[str]]:
        """For each statement, the names whose values it may set or change."""
        links = aliases.links_in([node for statement in self.statements for node in _running(statement)])
        footprints = map(self.footprint, range(len(self.statements)))
        return [aliases.with_aliases(each.changes, links) | each.binds | each.rebinds for each in footprints]

    def idle_writers(self, needed: set[str]) -> Iterator[tuple[str, str]]:
        """Functions that are not walked, each with a needed variable that it would change."""
        variables = (needed & self.names) - {*self._definitions, *self._imports}
        for name, definitions in self._definitions.items() if variables else ():
            for effect in map(self._effect, definitions) if name not in needed else ():
                yield from ((name, each) for each in sorted((effect.rebinds | effect.stores) & variables))

    def relevant(self, wanted: set[str]) -> tuple[list[int], set[str]]:
        """The statements to run, and the names that are right after them."""
        needed, chosen = {*wanted, "*"}, set[int]()
        while fresh := [
            place for place, names in enumerate(self._touched) if place not in chosen and names & needed
        ]:
            chosen.update(fresh)
            needed.update(*(aliases.names_in(self.statements[place]) for place in fresh))
        return sorted(chosen), needed


def _running(statement: nodes.NodeNG) -> Iterator[nodes.NodeNG]:
    """The nodes that are evaluated when a statement runs: not the bodies of its functions."""
    for node in own_nodes(statement):
        yield node
        if isinstance(node, DEFINITIONS):
            now = [
                getattr(node, "decorators", None),
                *(node.body if isinstance(node, nodes.ClassDef) else ()),
            ]
            for part in filter(None, now):
                yield from _running(part)


@cache
def outline_of(source: SourceFile) -> Outline:
    return Outline(source)


@cache
def attributes_by_root(tree: nodes.Module) -> dict[str | None, set[str]]:
    """For each name, the attributes that the file reads from it, however deep."""
    found: dict[str | None, set[str]] = {}
    for node in tree.nodes_of_class(nodes.Attribute):
        found.setdefault(aliases.root_name(node), set()).add(node.attrname)
    return found


def source_at(path: Path) -> SourceFile:
    return _read(path.resolve(), path.stat().st_mtime_ns)


@cache
def _read(path: Path, version: int) -> SourceFile:
    return read_source(path)
