"""What can be told about a loop from its circuit alone."""

from __future__ import annotations

from functools import cached_property
from math import floor

from pyaffine.bounds.corners import Corners
from pyaffine.bounds.operations import COMPARISONS, CONDITIONS, KINKS, is_bent, is_linear
from pyaffine.bounds.plan import Plan, walk
from pyaffine.circuit.nodes import Input, Loop, Node, Observe, Operand, Require, Slot

_FRESH_EACH_PASS = ("input", "either", "pick")
_LIMITING = (*COMPARISONS, "min", "max", "select", "wrap", "bitand", "mod", "either")


class Shape:
    def __init__(self, loop: Loop, plan: Plan) -> None:
        self.loop = loop
        self.block = plan.bodies[loop]
        self.uses = plan.uses
        self._homes = plan.home
        self.nodes = [statement for statement in loop.body if isinstance(statement, Node)]
        self.inner_loops = [statement for statement in loop.body if isinstance(statement, Loop)]
        self.is_nested = plan.home[loop] is not None
        # A resumed loop needs ranges that hold over all passes of this one, so no pass may be singled out.
        self.hosts_resumed = any(
            isinstance(inner, Loop) and inner.resumes is not None and not plan.encloses(loop, inner.resumes)
            for inner in walk(self.inner_loops)
        )
        self.implied = _implied(loop.again)
        self.nexts = {slot: self._when_going_on(slot.next) for slot in loop.slots}
        self.copies, self.checked = self._sort_slots()
        self.stateful: set[Node] = set(loop.slots)
        self.varying: set[Node] = {loop.count, *loop.slots}
        for statement in loop.body:
            if isinstance(statement, Loop):
                self.stateful.update(plan.bodies[statement].exports)
                self.varying.update(plan.bodies[statement].exports)
            elif isinstance(statement, Node):
                if not self.stateful.isdisjoint(statement.args):
                    self.stateful.add(statement)
                if statement.op in _FRESH_EACH_PASS or not self.varying.isdisjoint(statement.args):
                    self.varying.add(statement)
        # The first test that must pass for the loop to go on, and the step after it.
        tests = (
            (s, index + 1) for index, s in enumerate(loop.body) if isinstance(s, Node) and self.implied.get(s)
        )
        self.gate: Node | None
        self.gate, self.after_gate = next(tests, (None, 0))

    def _when_going_on(self, operand: Operand | None) -> Operand | None:
        while isinstance(operand, Node) and operand.op == "select" and operand.args[0] in self.implied:
            operand = operand.args[1 if self.implied[operand.args[0]] else 2]
        return operand

    def _sort_slots(self) -> tuple[dict[Slot, Slot], list[Slot]]:
        """Delayed copies, each after its source, and the other slots. One slot of a ring is no copy."""
        copies: dict[Slot, Slot] = {}
        checked: dict[Slot, None] = {}
        for slot in self.loop.slots:
            chain: dict[Slot, Slot] = {}
            while slot not in copies and slot not in checked:
                source = self.nexts[slot]
                if isinstance(source, Slot) and source in self.nexts and slot not in chain:
                    chain[slot] = source
                    slot = source
                else:
                    checked[slot] = None
                    chain.pop(slot, None)
            copies.update(reversed(chain.items()))
        return copies, list(checked)

    def owns(self, node: Node) -> bool:
        return self._homes[node] is self.loop

    @cached_property
    def corners(self) -> Corners:
        return Corners(self)

    def feeding(self, operands: list[Operand | None]) -> set[Node]:
        """The nodes that these are computed from within one pass."""
        found = {operand for operand in operands if isinstance(operand, Node)}
        for node in reversed(self.nodes):
            if node in found:
                found.update(arg for arg in node.args if isinstance(arg, Node))
        return found

    @cached_property
    def state_cone(self) -> set[Node]:
        return self.feeding([source for slot, source in self.nexts.items() if not slot.pooled])

    @cached_property
    def bends(self) -> list[Node]:
        """The nonlinear steps, but for tests and for what merely fills a bag."""
        bent = (node for node in self.nodes if node in self.varying and is_bent(node))
        return [
            node for node in bent if node.op not in CONDITIONS and not (node.pooled and node.op == "select")
        ]

    @cached_property
    def curves(self) -> set[Node]:
        """Those that are not made of straight pieces, which paths follow exactly."""
        return {node for node in self.bends if node.op not in (*KINKS, "select", "pick", "either")}

    @cached_property
    def state_bends(self) -> list[Node]:
        """Those that the state goes through, leaving out mere coefficients that are not constant."""
        return [node for node in self.bends if node in self.stateful and not self.scales(node, self.stateful)]

    @staticmethod
    def scales(node: Node, moving: set[Node]) -> bool:
        """Whether the node multiplies or divides by something that is not `moving`."""
        factors = {"mul": node.args, "div": node.args[1:]}.get(node.op, ())
        return any(factor not in moving for factor in factors)

    @cached_property
    def bystanders(self) -> list[Slot]:
        """Nonlinear slots that read no other, such as cursors, if all the remaining state is linear."""
        if self.inner_loops or self.exits_on_state:
            return []
        behind: dict[Operand | None, set[Slot]] = {slot: {slot} for slot in self.nexts}
        for node in self.nodes:
            if node in self.stateful:
                # Two slots are enough to show that there are several.
                slots = (slot for arg in node.args for slot in behind.get(arg, ()))
                behind[node] = set([*dict.fromkeys(slots)][:2])
        bent = [behind[node] for node in self.bends if node in self.state_cone and node in self.stateful]
        found = [slot for slot in self.checked if {slot} in bent and behind.get(slot.next) == {slot}]
        is_rest_linear = all(len(slots) == 1 and not slots.isdisjoint(found) for slots in bent)
        has_rest = any(not slot.pooled and slot not in found for slot in self.nexts)
        return found if is_rest_linear and has_rest else []

    @cached_property
    def has_fixed_coefficients(self) -> bool:
        """The state is linear, if parameters that are fixed for the run count as constants."""
        fed_back = (node for node in self.bends if node in self.state_cone and node in self.stateful)
        plain = not (self.inner_loops or self.exits_on_state or self.loop.resumes)
        return plain and all(self.scales(node, self.varying) for node in fed_back)

    @cached_property
    def outlets(self) -> set[Operand]:
        """The values that something other than a linear step reads."""
        found: set[Operand] = {*self.block.exports, *self.block.sequel}
        for statement in self.loop.body:
            if isinstance(statement, Observe | Require):
                found.add(statement.value)
            elif isinstance(statement, Loop):
                found.update(self.nodes)
            elif isinstance(statement, Node) and not (
                is_linear(statement) or self.scales(statement, self.varying)
            ):
                found.update(statement.args)
        return found

    @cached_property
    def is_linear(self) -> bool:
        """Nothing but the linear solver is needed."""
        fixed_bends = any(is_bent(node) and node not in self.varying for node in self.nodes)
        branches = any(node.op in CONDITIONS and node not in self.implied for node in self.nodes)
        return not (self.bends or self.inner_loops or fixed_bends or branches or self.exits_on_state)

    @cached_property
    def has_linear_state(self) -> bool:
        """The nonlinear steps, if any, come before the state or after it."""
        fed_back = self.state_cone & self.stateful
        inside = set(self.nodes)
        return not self.exits_on_state and all(
            node in self.nexts or (node in inside and not is_bent(node)) for node in fed_back
        )

    @cached_property
    def has_smoother(self) -> bool:
        """Whether a lemma bounds some slot's next value."""
        nexts = set(self.nexts.values())
        return any(step.lemma and step.statement in nexts for step in self.block.steps)

    @cached_property
    def exits_on_state(self) -> bool:
        return self.loop.again in self.stateful

    @cached_property
    def has_inputs(self) -> bool:
        return any(isinstance(statement, Input) for statement in walk(self.loop.body))

    @cached_property
    def computes_before_gate(self) -> bool:
        """Whether the pass that fails the gate also computes with the state."""
        behind = {self.gate}
        for node in self.nodes:
            if node.op == "and" and not behind.isdisjoint(node.args):
                behind.add(node)
            elif node in self.stateful and node.guard not in behind and not node.pooled:
                return True
        return False

    @cached_property
    def limits(self) -> list[float]:
        """Constants at which the body compares or cuts."""
        found = (arg for node in self.nodes if node.op in _LIMITING for arg in node.args)
        return [arg for arg in dict.fromkeys(found) if not isinstance(arg, Node)]

    def warm_up(self, most: int) -> int:
        """Passes after which the tests on the counter, and the flags that mark a first pass, have settled."""
        if self.is_linear:
            return 0
        flags = (slot for slot, source in self.nexts.items() if not isinstance(source, Node))
        needs = [len(slot.history) for slot in flags if not slot.pooled]
        needs += [1 for slot in self.nexts if slot.kind.name == "bool" and not slot.pooled]
        offsets: dict[Operand, float] = {self.loop.count: 0}
        for node in self.nodes:
            constants = [arg for arg in node.args if not isinstance(arg, Node) and abs(arg) < 2**53]
            counters = [offsets[arg] for arg in node.args if arg in offsets]
            if len(node.args) != 2 or not constants or not counters:
                continue
            if is_linear(node) and (node.op == "add" or (node.op == "sub" and node.args[0] in offsets)):
                offsets[node] = counters[0] + (constants[0] if node.op == "add" else -constants[0])
            elif node.op in (*COMPARISONS, "min", "max") and node not in self.implied:
                needs.append(floor(constants[0] - counters[0]) + 1)
        return max([need for need in needs if need <= most] + [0])


def _implied(again: Operand) -> dict[Operand, bool]:
    """The outcomes that tests must have had when `again` is true."""
    found: dict[Operand, bool] = {}
    pending = [(again, True)]
    while pending:
        test, outcome = pending.pop()
        if isinstance(test, Node) and test not in found:
            found[test] = outcome
            if test.op == "not":
                pending.append((test.args[0], not outcome))
            elif test.op == ("and" if outcome else "or"):
                pending += [(arg, outcome) for arg in test.args]
    return found
