"""Calls an entry as its users may: any number of times, and for a class, after its constructor."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from astroid import nodes

from pyaffine.analysis import entries
from pyaffine.analysis.inputs import Address, make_input
from pyaffine.analysis.signatures import Signature, read_signature
from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import CALL_ORDER
from pyaffine.semantics import arithmetic, comparing, generators, iteration, looping, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.control import Dead
from pyaffine.semantics.exceptions import RAISED, Handler
from pyaffine.semantics.functions import Function
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.ledger import Name, Watcher
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.modules import Module
from pyaffine.semantics.state import State
from pyaffine.semantics.values import UNSET, Mutable, Unknown, Value

WHICH = "which method"  # the parameter, in an address, that picks the next call
SELF = "self"


def completion(entry: str) -> Name:
    """Observed wherever the entry returns or yields."""
    return Name(entry, "")


class Incomplete(Exception):
    def __init__(self, definition: nodes.NodeNG, label: str, missing: list[str]) -> None:
        self.definition, self.label, self.missing = definition, label, missing


@dataclass
class Method:
    name: str
    function: Function
    signature: Signature


@dataclass
class Caller:
    """In a replay, `calls` says how many to make, and `outputs` how many values to take from each."""

    m: Machine
    module: Module
    name: str
    calls: int = 1
    outputs: int | None = None
    on_call: Callable[[str, dict[str, Value]], None] | None = None
    on_result: Callable[[Value], None] | None = None
    entry: Method | None = None
    methods: list[Method] = field(default_factory=list)
    keeps_state: bool = False

    def run(self) -> None:
        m = self.m
        holder, _, last = self.name.rpartition(".")
        definition = m.site = entries.definitions(m.modules.main.tree).get(self.name)
        receiver: Value = self.module
        for part in holder.split(".") if holder else ():
            receiver = operators.attribute(m, receiver, part)
        if isinstance(found := receiver if holder else operators.attribute(m, receiver, last), Unknown):
            found.cannot(m, "")
        if not holder:
            self.methods = [self._method(self.name, definition)]
        elif not isinstance(receiver, Class):
            m.refuse(f"`{holder}` is not a plain class")
        else:
            self._find_methods(receiver, holder)
        self.entry = next(method for method in self.methods if method.name == self.name)
        if self.entry.signature.missing:
            raise Incomplete(self.entry.function.node, f"`{self.name}`", self.entry.signature.missing)
        unbound = all(
            entries.decorator_names(each.function.node) & {"staticmethod", "classmethod"}
            for each in self.methods
        )
        if holder and not unbound:
            receiver = self._construct(receiver, holder)
        if last in entries.CONSTRUCTORS and len(self.methods) == 1:
            m.ledger.record([Watcher(completion(self.name))], 1)
        else:
            self.methods = [
                method for method in self.methods if method.function.node.name not in entries.CONSTRUCTORS
            ]
            self._call_repeatedly(receiver, stateful=isinstance(receiver, Instance))

    def _method(self, name: str, definition: nodes.FunctionDef) -> Method:
        m = self.m
        function = m.definitions.get(definition)
        if not isinstance(function, Function):
            m.site = definition
            m.refuse(f"this definition of `{name}` is not the one that runs")
        own = len(function.parameters) - len(entries.own_parameters(definition))
        applies = entries.flags_apply(m.settings, name)
        return Method(
            name, function, read_signature(m, definition, function.parameters[own:], function.home, applies)
        )

    def _find_methods(self, cls: Class, holder: str) -> None:
        m = self.m
        defined = {
            name: node
            for each in reversed(cls.ancestry)
            if each.node
            for name, node in entries.definitions(each.node).items()
            if isinstance(node, nodes.FunctionDef) and "." not in name
        }
        idle = []
        for name, node in defined.items():
            qualified = f"{holder}.{name}"
            if qualified != self.name and name in entries.CONSTRUCTORS:
                continue
            if qualified != self.name and node not in m.definitions:  # its `def` could not be worked out
                idle.append(f"`{name}`")
                continue
            method = self._method(qualified, node)
            public = not name.startswith("_") and "property" not in entries.decorator_names(node)
            if qualified == self.name or (method.signature.ranged and not method.signature.missing):
                self.methods.append(method)
            elif public or method.signature.ranged:
                idle.append(f"`{name}`")
        if not any(method.name == self.name for method in self.methods):
            m.refuse(f"`{holder}` has no method `{self.name.rpartition('.')[2]}`")
        if idle:
            m.ledger.assume(f"nothing outside the class calls {', '.join(idle)}")
        m.ledger.assume("nothing outside the class sets its attributes")

    def _construct(self, cls: Class, holder: str) -> Instance:
        m = self.m
        if cls.construct is not None:
            m.refuse(f"methods of `{holder}` cannot be entries", "call it from a short driver function")
        initialiser = cls.lookup(m, "__init__")
        signature = Signature(())
        if isinstance(initialiser, Unknown):
            initialiser.cannot(m, "")
        if initialiser is not UNSET:
            # Behind a decorator, the `def` still says what is expected.
            written = (
                m.definitions.get(node)
                for each in cls.ancestry
                if each.node
                for node in each.node.locals.get("__init__", ())
            )
            if isinstance(initialiser, Function) and initialiser.node.name != "__init__":
                initialiser = next(filter(None, written), initialiser)
            definition = getattr(initialiser, "node", cls.node)
            signature = read_signature(m, definition, initialiser.parameters[1:], initialiser.home)
            if signature.missing:
                raise Incomplete(definition, f"the constructor of `{holder}`", signature.missing)
            m.site, m.trusted = definition, initialiser
        instance = Instance(m, cls)
        instance.owner = SELF
        return cls.initialised(m, instance, *self._arguments(holder, signature, Linear(-1)))

    def _arguments(
        self, label: str, signature: Signature, call: Linear
    ) -> tuple[list[Value], dict[str, Value]]:
        m = self.m
        if signature.doubt is not None:
            signature.doubt.cannot(m, "")
        given = {name: make_input(m, spec, Address(call, name)) for name, spec in signature.specs.items()}
        given |= {name: m.library.adopt(m, value) for name, value in signature.values.items()}
        self._note_assumptions(signature, given)
        if self.on_call is not None:
            self.on_call(label, given)
        args: list[Value] = []
        for name, role, default, _ in signature.parameters:
            if role == "rest" and name in given:
                args.extend(iteration.to_cells(m, given.pop(name)))
            elif role == "positional" or (role == "either" and name in given):
                args.append(given.pop(name, default))
            else:
                break
        return args, given

    def _note_assumptions(self, signature: Signature, given: dict[str, Value]) -> None:
        ledger = self.m.ledger
        for name, role, default, _ in signature.defaulted:
            if role not in ("rest", "keywords"):
                plain = default is None or (
                    isinstance(default, (int, float, str)) and len(repr(default)) < 40
                )
                ledger.assume(f"`{name}` keeps its default" + (f", {default!r}" if plain else ""))
        for name, value in signature.values.items():
            ledger.assume(f"`{name}` is {value!r}")
        if sum(bool(spec.parts) for spec in signature.specs.values()) > 1:
            ledger.assume("the arguments are separate objects")

    def _call(self, method: Method, receiver: Value, call: Linear) -> None:
        m, definition = self.m, method.function.node
        m.ledger.entry, m.site = method.name, definition
        args, kwargs = self._arguments(method.name, method.signature, call)
        marks = entries.decorator_names(definition)
        target = None if "setter" in marks else operators.attribute(m, receiver, definition.name)
        m.site, m.trusted = definition, method.function
        if "setter" in marks:
            operators.set_attribute(m, receiver, definition.name, args[0])
            result = None
        else:
            result = target if "property" in marks else operators.call(m, target, args, kwargs)
        m.split(result, lambda result: self._take(method, result))

    def _take(self, method: Method, result: Value) -> None:
        m, taken = self.m, 0
        watcher = Watcher(Name(method.function.owner or "", "return"))

        def note(value: Value) -> None:
            nonlocal taken
            m.ledger.record([watcher], value, follow=False)
            m.ledger.record([Watcher(completion(method.name))], 1)
            taken += 1
            if self.on_result is not None and method is self.entry and value is not None:
                self.on_result(value)
            if m.oracle is not None and self.outputs is not None and taken > self.outputs:
                raise Dead

        if isinstance(result, iteration.Iterator):
            iteration.each(m, result, generators.TakingAll(note))
            result = None
        note(result)

    def _call_repeatedly(self, receiver: Value, stateful: bool) -> None:
        m = self.m
        m.handlers = [Handler((), inspects=False)]
        if not stateful and len(self.methods) == 1 and m.oracle is None:
            saved = m.checkpoint()
            if not self._any_change(receiver, saved.state):
                return
            m.restore(saved)
        self.keeps_state = True
        m.ledger.assume("calls do not overlap, and none follows a failed check")
        counter = Mutable(m, {"calls": 0})

        def next_call() -> None:
            made = m.read(counter)["calls"]
            if m.oracle is not None and made >= self.calls:
                raise Dead
            call = m.integers.linear(made)
            which = arithmetic.fresh(m, 0, len(self.methods) - 1, INT, CALL_ORDER, Address(call, WHICH))
            before, finished = m.checkpoint().state if m.oracle is None else m.state, object()

            def attempt() -> None:
                waiting = len(m.pending)
                try:
                    self._pick(which, 0, lambda method: self._call(method, receiver, call))
                finally:
                    self._after_raises(before, waiting, finished)

            m.gather(finished, attempt)
            following = arithmetic.binary(m, "+", made, 1)
            m.write(counter)["calls"] = following

        m.site = self.methods[0].function.node
        looping.repeat(m, next_call, ENDLESS)

    def _pick(self, which: Value, first: int, call: Callable[[Method], None]) -> None:
        is_first = first + 1 == len(self.methods) or comparing.test(self.m, "<=", which, first)
        self.m.branch(is_first, lambda: call(self.methods[first]), lambda: self._pick(which, first + 1, call))

    def _after_raises(self, before: State, waiting: int, finished: object) -> None:
        """A caller may catch an exception and go on. That matters only if the call had changed something."""
        m, current = self.m, self.m.state
        for outcome in m.take(RAISED, waiting):
            m.state = outcome.state
            with suppress(Dead):
                if m.oracle is not None or _changed(before, outcome.state):
                    m.leave(finished)
                m.stop()
        m.state = current

    def _any_change(self, receiver: Value, before: State) -> bool:
        """Makes one call, and says whether a second could go differently."""
        m, ends = self.m, []
        with suppress(Dead):
            self._call(self.methods[0], receiver, Linear(0))
            ends.append(m.state)
        return any(_changed(before, end) for end in (*ends, *(outcome.state for outcome in m.pending)))


def _changed(before: State, after: State) -> bool:
    return any(
        before.has(target) and content is not before.content(target)
        for target, content in after.changed.items()
    )
