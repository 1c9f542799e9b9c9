"""The project's own modules, each walked as far as the entry needs it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.circuit.nodes import Statement
from pyaffine.errors import PyaffineError
from pyaffine.semantics import exceptions, functions, limits, slicing, specs, statements
from pyaffine.semantics.control import OverBudget, Restart
from pyaffine.semantics.scopes import Frame, Scope
from pyaffine.semantics.values import UNSET, Choice, Composite, Lost, Mutable, Thing, Unknown, Value, parts_of
from pyaffine.source.files import SourceFile
from pyaffine.source.imports import find_module

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


class Module(Thing):
    def __init__(self, m: Machine, path: Path, source: SourceFile | None) -> None:
        self.path = path
        self.source = source  # None for a folder without `__init__.py`
        self.label = path.parent.name if path.name == "__init__.py" else path.stem
        self.scope = Scope(m, None)
        self.scope.born = 0
        self.scope.content.update(__name__=self.label, __doc__=None)
        self.needed: set[str] = set()
        self.stars: list[Value] = []

    def own(self, m: Machine, name: str) -> Value:
        """One of its names, or UNSET."""
        if self.source is not None and name not in self.needed:
            outline = slicing.outline_of(self.source)
            if name in outline.names:
                m.hints.wanted.setdefault(self.path, set()).add(name)
                raise Restart
        value = m.read(self.scope).get(name, UNSET)
        if type(value) is Lost:
            value.trip(m)
        return self._starred(m, name) if value is UNSET else value

    def _starred(self, m: Machine, name: str) -> Value:
        for origin in reversed(self.stars):
            if isinstance(origin, Unknown):
                return origin.attribute(m, name)
            value = origin.exported(m, name)
            if value is not UNSET:
                return value
        return UNSET

    def exported(self, m: Machine, name: str) -> Value:
        """What `from module import *` gives for a name."""
        listed = self.own(m, "__all__")
        if listed is UNSET:
            return UNSET if name.startswith("_") else self.own(m, name)
        return (
            self.own(m, name) if name in (listed if type(listed) is tuple else listed.members(m)) else UNSET
        )

    def attribute(self, m: Machine, name: str) -> Value:
        value = self.own(m, name)
        if value is not UNSET:
            return value
        if self.source is None or self.path.name == "__init__.py":
            inner = find_module(name, 1, self.path if self.source else self.path / "__init__.py")
            if inner is not None:
                return m.modules.load(inner)
        exceptions.throw(m, AttributeError, f"module `{self.label}` has no `{name}`")

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        m.write(self.scope)[name] = value


class Modules:
    def __init__(self, m: Machine, main: SourceFile) -> None:
        self.m = m
        self.main = main
        self.prelude: list[Statement] = []  # what module-level code adds to the circuit
        self._loaded: dict[Path, Module] = {}
        self._by_scope: dict[Scope, Module] = {}

    def of(self, scope: Scope) -> Module:
        return self._by_scope[scope.module]

    def missing(self, scope: Scope, name: str) -> Value:
        """A name that is not among a module's own."""
        value = self.of(scope).own(self.m, name)
        if value is UNSET:
            value = self.m.library.builtin(name)
            if value is None:
                exceptions.throw(self.m, NameError, f"`{name}` is not defined")
        return value

    def load(self, path: Path, wanted: set[str] | None = None) -> Module:
        m, path = self.m, path.resolve()
        m.hints.wanted.setdefault(path, set()).update(wanted or ())
        if path not in self._loaded:
            try:
                source = (
                    self.main
                    if path == self.main.path.resolve()
                    else None
                    if path.is_dir()
                    else slicing.source_at(path)
                )
            except PyaffineError as error:
                m.refuse(f"an imported file cannot be read: {error}")
            module = self._loaded[path] = Module(m, path, source)
            self._by_scope[module.scope] = module
            if source is not None:
                self._run_apart(module, source)
        return self._loaded[path]

    def _run_apart(self, module: Module, source: SourceFile) -> None:
        """Runs a module as if before everything else, wherever its import stands."""
        m = self.m
        if m.newborn is not None:
            self._run(module, source)
            return
        outer = m.state, m.pending, m.trials, m.builder, m.site
        m.state, m.pending, m.trials, m.builder = m.fork(None), [], [], m.builder.aside(self.prelude)
        m.newborn = []
        try:
            with m.ledger.muted():
                self._run(module, source)
            changed = m.state.changed
            for target, content in changed.items():
                target.content = content
            for target in (*m.newborn, *changed):
                target.born = 0
        finally:
            m.state, m.pending, m.trials, m.builder, m.site = outer
            m.newborn = None
        if any(target in m.state.changed for target in changed):
            m.refuse(
                f"importing `{module.label}` here changes objects that are in use",
                "import it at the top of the file",
            )

    def _run(self, module: Module, source: SourceFile) -> None:
        m, outline = self.m, slicing.outline_of(source)
        places, module.needed = outline.relevant(m.hints.wanted[module.path])
        with functions.entered(m, Frame(module.scope), []):
            for place in places:
                if isinstance(failure := self._attempt(outline.statements[place]), Unknown):
                    self._spoil(module, outline, place, failure)

    def _attempt(self, statement: nodes.NodeNG) -> Value:
        m = self.m
        saved, steps, most = m.checkpoint(), m.steps, m.most_steps
        m.most_steps = min(most, steps + limits.UNROLLED_STEPS * m.settings.effort)
        try:
            return specs.attempt(m, lambda: statements.execute(m, [statement]))
        except OverBudget as over:
            if m.steps > most:
                raise
            m.restore(saved)
            return specs.unknown_after(over.refusal)
        finally:
            m.most_steps = most

    def _spoil(self, module: Module, outline: slicing.Outline, place: int, failure: Unknown) -> None:
        """A statement was not modelled, so all that it can touch becomes unknown."""
        m, footprint = self.m, outline.footprint(place)
        names = m.read(module.scope)
        lost = Lost(lambda m: failure.cannot(m, ""))
        waiting = [
            (names[name], name in footprint.stores) for name in sorted(footprint.changes) if name in names
        ]
        seen: set[int] = set()
        while waiting:
            value, stored = waiting.pop()
            if id(value) in seen:
                continue
            seen.add(id(value))
            home = (
                value.scope if isinstance(value, Module) else getattr(value, "closure", module.scope).module
            )
            if stored and home is not module.scope:
                m.state.replace(home, dict.fromkeys(m.read(home), failure))
            elif type(value) is tuple or isinstance(value, Composite):
                waiting += [(part, False) for part in parts_of(value)]
            elif type(value) is Choice:
                waiting += [(option, False) for _, option in value.options]
            elif isinstance(value, Mutable) and (stored or "Callable" not in value.types):
                content = m.state.content(value)
                inner = (
                    content.values() if type(content) is dict else content if type(content) is list else ()
                )
                waiting += [(each, False) for each in inner if isinstance(each, (Thing, tuple))]
                m.state.replace(value, lost)
        m.write(module.scope).update(dict.fromkeys(sorted(footprint.binds | footprint.rebinds), failure))
