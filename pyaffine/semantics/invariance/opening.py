"""Builds the state at the head of an arbitrary pass, as a plan describes it."""

from __future__ import annotations

import copy
import operator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT, Kind
from pyaffine.circuit.nodes import Guard, Node, Slot
from pyaffine.semantics import arithmetic, bags, comparing, merging, rings, tapes
from pyaffine.semantics.control import Restart
from pyaffine.semantics.invariance.plan import (
    Count,
    Follow,
    Home,
    Options,
    Parts,
    Replaced,
    Rule,
    TapeRule,
    Vary,
)
from pyaffine.semantics.invariance.trial import Trial
from pyaffine.semantics.kinds import common_kind, kind_of, operand, typed
from pyaffine.semantics.rings import Ring
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import UNSET, Choice, Lost, Mutable, Value, parts_of, rebuilt, same_constant

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


class Opening:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.m = trial.m
        self.plan = trial.plan
        self.stand_ins: dict[Mutable, Mutable] = {}
        self.tags: dict[Choice, tuple[Slot, list[Value]]] = {}
        self.followers: dict[Home, Follow] = {}
        self._before: dict[object, Any] = {}

    def prepare(self) -> None:
        """Works out, ahead of the loop, every start that needs a node."""
        m, plan = self.m, self.plan
        for target in sorted(plan.objects(), key=lambda target: not isinstance(target, Series)):
            content = m.state.content(target)
            if target in plan.lost:
                continue
            if target in plan.tapes:
                content = self._start_tape(target, plan.tapes[target])
            elif target in plan.rings:
                content = self._start_ring(target, content)
            elif type(content) is Ring and target in plan.no_ring:
                content = rings.as_list(m, content)
            self.trial.starts[target] = content
            for key, rule in plan.cells.get(target, {}).items():
                if target not in plan.tapes and target not in plan.rows:
                    self._start_options(rule, cell_at(content, key))
        self.trial.entry = m.state
        m.state = m.fork(m.state)

    def _start_ring(self, target: Mutable, content: Any) -> Ring:
        cursor = self.plan.rings[target]
        if cursor.home:
            anchor = self.m.state.content(cursor.home[0])[cursor.home[1]]
        else:
            anchor = arithmetic.from_linear(self.m, cursor.start)
        cells = content.cells if type(content) is Ring else content
        return rings.turn(self.m, content, anchor) or Ring(anchor, rings.blurred(self.m, cells))

    def _start_tape(self, target: Mutable, rule: TapeRule) -> Tape:
        m = self.m
        tape = as_tape(m, m.state.content(target), rule.blurred)
        assert tape is not None
        m.state.replace(target, tape.copy())
        filler = None
        for index in rule.window:
            if index.terms or index.constant >= 0:
                value = target.cell(m, index) if isinstance(target, Series) else tapes.read(m, target, index)
            elif not isinstance(target, Series) or (value := target.placeholder(m, index)) is None:
                # No run reads it, yet it must be harmless to compute with.
                bag = target.bag if isinstance(target, Series) else tapes.summary(m, tape, unset_too=False)
                if filler is None:
                    usable = bag is not None and not bags.is_empty(bag)
                    filler = bags.pick(m, bag) if bag and usable else typed(1, rule.written or INT)
                value = filler
            self._before[target, index] = value
        return replace(tape, written=bags.bag_of(m, [tape.written])) if rule.written else tape

    def _start_options(self, rule: Rule, start: Value) -> None:
        if isinstance(rule, Parts):
            for inner, part in zip(rule.rules, parts_of(start), strict=True):
                self._start_options(inner, part)
        elif isinstance(rule, Options):
            self._before[rule] = encode(self.m, rule, start)

    def open(self) -> None:
        m, plan, trial = self.m, self.plan, self.trial
        for target in plan.objects():
            if target not in plan.replaced:
                m.state.replace(target, self._content(target))
        for target in plan.replaced:
            m.state.replace(target, _aliased(trial.loop.site))
        for target, rules in plan.cells.items():
            for key, rule in rules.items():
                if isinstance(rule, Follow):
                    self.followers[target, key] = rule
                    lead = m.state.content(rule.leader[0])[rule.leader[1]]
                    ahead = arithmetic.binary(m, "+", lead, rule.distance)
                    m.state.content(target)[key] = m.emit("mod", (ahead, rule.modulus), INT)
        for target, cursor in plan.rings.items():
            ring = m.state.content(self.stand_ins.get(target, target))
            if type(ring) is Ring and cursor.home:
                ring.anchor = m.state.content(cursor.home[0])[cursor.home[1]]
            elif type(ring) is Ring:
                ring.anchor = arithmetic.from_linear(m, trial.at_pass(cursor.start, cursor.stride))
        trial.head = m.state
        m.state = m.fork(m.state)

    def _content(self, target: Mutable) -> Any:
        plan, trial = self.plan, self.trial
        if target in plan.lost:
            return plan.lost[target]
        start = trial.starts.get(target, trial.entry.content(target))
        if target in plan.tapes:
            return self._tape(target, start, plan.tapes[target])
        if type(start) is Lost:
            return start
        content = start.copy()
        cells = content.cells if type(content) is Ring else content
        name = target.watchers[0].name.variable if target.watchers else target.label
        if target in plan.rows:
            kind = plan.rows[target]
            cells[:] = self._row(target, cells, kind, name)
            trial.loop.slots.extend(cells)
            return content
        for key, rule in plan.cells.get(target, {}).items():
            label = _label(target, name, key)
            value = cells[key] = self._value(rule, cell_at(start, key), label)
            if (
                isinstance(value, Slot)
                and value.kind is INT
                and type(cells) is dict
                and target not in plan.replaced
            ):
                trial.homes[value] = (target, key)
                if spans := plan.spans.get((target, key)):
                    self.m.integers.spans[value] = spans[0]
        return content

    def _row(self, target: Mutable, starts: list[Value], kind: Kind, name: str) -> list[Slot]:
        """Trials that start a row from the same cells share its slots: a long one is costly to make."""
        made = self.plan.slots.get(target)
        if made is None or made[1][0].kind is not kind or not all(map(operator.is_, made[0], starts)):
            plain = [start if type(start) is float else operand(self.m, start) for start in starts]
            made = self.plan.slots[target] = (starts.copy(), [Slot(start, kind, name) for start in plain])
        for slot in made[1]:
            slot.next = slot
        return made[1]

    def _value(self, rule: Rule, start: Value, name: str) -> Value:
        m, trial = self.m, self.trial
        match rule:
            case Vary():
                return trial.slot(operand(m, rule.unset if start is UNSET else start), rule, name)
            case Count(step):
                return arithmetic.from_linear(m, trial.at_pass(m.integers.linear(start), step))
            case Parts(rules):
                return rebuilt(
                    start, (self._value(*pair, name) for pair in zip(rules, parts_of(start), strict=True))
                )
            case Replaced():
                return self._stand_in(start)
            case Options():
                return self._choice(rule, name)
            case Lost():
                return rule
        return start

    def _stand_in(self, original: Mutable) -> Mutable:
        if original not in self.stand_ins:
            stand_in = self.stand_ins[original] = copy.copy(original)
            stand_in.born = self.m.state.epoch
            self.trial.originals[stand_in] = original
            stand_in.content = self._content(original)
        return self.stand_ins[original]

    def _choice(self, rule: Options, name: str) -> Choice:
        m = self.m
        tag_start, numbers = self._before[rule]
        tag = self.trial.slot(tag_start, Vary(INT), name)
        m.integers.spans[tag] = (0, len(rule.options) - 1)
        values = [
            self.trial.slot(number, Vary(option), name) if isinstance(option, Kind) else option
            for option, number in zip(rule.options, numbers, strict=True)
        ]
        choice = Choice([(comparing.test(m, "<=", tag, k), value) for k, value in enumerate(values)])
        choice.options = [
            (m.both(comparing.test(m, ">=", tag, k), test), value)
            for k, (test, value) in enumerate(choice.options)
        ]
        self.tags[choice] = (tag, values)
        return choice

    def _tape(self, target: Mutable, start: Tape, rule: TapeRule) -> Tape:
        trial = self.trial
        name = target.watchers[0].name.variable if target.watchers else "an array"
        known = {index: cell for index, cell in start.known.items() if index not in rule.dropped}
        for index, stride in rule.window.items():
            known[trial.at_pass(index, stride)] = self._value(
                rule.cells.get(index), self._before[target, index], name
            )
        written = (
            trial.slot(start.written, Vary(rule.written, pooled=True), name)
            if rule.written
            else start.written
        )
        frontier: Linear | None = None
        if start.frontier is not None and rule.advance is not None:
            frontier = trial.at_pass(start.frontier, rule.advance)
        length = self._value(rule.length, start.length, f"len({name})")
        return Tape(
            length,
            start.origin,
            known,
            written,
            frontier,
            start.dense and rule.dense,
            piled=start.piled or rule.piled,
            steady=(target, trial.loop),
        )

    def window_start(self, target: Mutable, index: Linear) -> Value:
        return self._before[target, index]


def cell_at(content: Any, key: Any) -> Value:
    if type(content) is dict:
        return content.get(key, UNSET)
    return (content.cells if type(content) is Ring else content)[key]


def as_tape(m: Machine, content: Any, blurred: bool) -> Tape | None:
    if type(content) is Ring:
        content = rings.as_list(m, content)
    tape = content if type(content) is Tape else tapes.from_cells(m, content)
    if tape is not None and blurred:
        return Tape(tape.length, None, tape.known, tapes.summary(m, tape), None, piled=tape.piled)
    return tape


def place_among(m: Machine, rule: Options, value: Value) -> int | None:
    for place, option in enumerate(rule.options):
        if isinstance(option, Kind):
            if value == value and common_kind(m, option, kind_of(value)) is option:
                return place
        elif same_constant(option, value):
            return place
    return None


def encode(m: Machine, rule: Options, value: Value) -> tuple[Value, list[Value]]:
    """Which option a value is, and its number under each option that is a kind."""
    tag: Value = None
    numbers: list[Value] = [0] * len(rule.options)
    test: Guard
    for test, option in reversed(merging.options_of(value)):
        place = place_among(m, rule, option)
        assert place is not None
        tag = place if tag is None else merging.select(m, test, place, tag, INT)
        if isinstance(kind := rule.options[place], Kind):
            numbers[place] = operand(m, merging.select(m, test, option, numbers[place], kind))
    return tag, numbers


def _label(target: Mutable, container: str, key: Any) -> str:
    if target.label in ("scope", "iterator", "object"):
        return str(key)
    owner = getattr(target, "owner", None)
    return f"{owner}.{key}" if owner else container if isinstance(key, Node) else f"{container}[{key!r}]"


def _aliased(site: object) -> Lost:
    """The first pass's object has another name, so that pass must be run apart."""

    def trip(m: Machine) -> NoReturn:
        if m.hints.peeled.get(site, 0) >= 3:
            m.refuse("an object that a loop replaces at every pass is also used under another name")
        m.hints.peeled[site] = m.hints.peeled.get(site, 0) + 1
        raise Restart

    return Lost(trip)
