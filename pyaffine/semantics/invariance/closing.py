"""Compares the end of a pass with its head: connects each slot to its next value, or mends the plan."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from pyaffine.circuit.kinds import INT, Kind
from pyaffine.circuit.nodes import Node, Slot
from pyaffine.semantics import arithmetic, bags, merging, rings
from pyaffine.semantics.control import Restart
from pyaffine.semantics.invariance import windows
from pyaffine.semantics.invariance.opening import Opening, as_tape, cell_at, encode, place_among
from pyaffine.semantics.invariance.plan import (
    Count,
    Cursor,
    Follow,
    Home,
    Options,
    Parts,
    Replaced,
    Rule,
    TapeRule,
    Vary,
)
from pyaffine.semantics.invariance.trial import cursor_spans
from pyaffine.semantics.kinds import common_kind, is_number, kind_of, operand
from pyaffine.semantics.rings import Ring
from pyaffine.semantics.scopes import Scope
from pyaffine.semantics.tapes import Tape
from pyaffine.semantics.values import (
    UNSET,
    Choice,
    Composite,
    Lost,
    Mutable,
    Value,
    parts_of,
    same_constant,
    same_structure,
)

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

SHORT_ROW = 8  # in a longer list of numbers, one cell that changes makes slots of them all


class Misfit(Exception):
    """No rule fits this cell."""


class Closing:
    def __init__(self, opening: Opening, stubborn: Callable[[object], bool]) -> None:
        self.opening = opening
        self.trial = opening.trial
        self.m = opening.m
        self.plan = opening.plan
        self.stubborn = stubborn  # whether peeling has failed to settle a cell
        self._successors: dict[Mutable, Mutable] = {}
        self._void = False  # a guess about a counter failed, so this pass says nothing about shapes
        self._repairs: list[Callable[[], None]] = []

    def close(self) -> None:
        m, plan, trial = self.m, self.plan, self.trial
        replaced = len(plan.replaced)
        windows.advance(self)
        for target in list({**plan.objects(), **m.state.changed}):
            if trial.entry.has(target) and target not in plan.replaced:
                self._object(target, target, target)
        self._cursors()
        if len(plan.replaced) > replaced or self._void:
            trial.misfits.clear()  # they may concern objects that turned out to be replaced
            for target in list(plan.replaced)[replaced:]:
                plan.lost.pop(target, None)
        elif not trial.retry or not trial.misfits:
            for repair in self._repairs:
                repair()
                trial.retry = True

    def _object(self, original: Mutable, first: Mutable, last: Mutable) -> None:
        head, end = self.trial.head.content(first), self.m.state.content(last)
        if type(head) is Lost or (head is end and first is last and original not in self.trial.starts):
            return
        if type(end) is Lost:
            self._lose(original, end)
        elif type(head) is dict:
            if original.label == "dict" and list(head) != list(end) and head.keys() == end.keys():
                self.give_up(original, "a dict whose order changes from pass to pass")
            self._cells(original, head, end, {**head, **end})
        elif type(head) is Tape:
            windows.close(self, original, head, end)
        elif (rows := self._aligned(original, head, end)) is not None:
            self._row(original, *rows)

    def _aligned(self, original: Mutable, head: Any, end: Any) -> tuple[list[Value], list[Value]] | None:
        """The cells of both, such that each cell of the end becomes that of the next head."""
        m, plan, trial = self.m, self.plan, self.trial
        first, last = (each.cells if type(each) is Ring else each for each in (head, end))
        if type(end) is Tape or len(first) != len(last):
            self._grow(original, head, end)
            return None
        if plan.rings.get(original) != trial.rings.get(original):
            return None
        if original in plan.rings:
            cursor = plan.rings[original]
            if cursor.home:
                anchor = m.state.content(cursor.home[0])[cursor.home[1]]
            else:
                anchor = arithmetic.from_linear(m, trial.at_pass(cursor.start, cursor.stride, ahead=1))
            if kind_of(anchor) is INT and (turned := rings.turn(m, end, anchor)):
                return first, turned.cells
            self._repairs.append(lambda: self._drop_ring(original))
            return None
        if turned := rings.turn(m, end, head.anchor if type(head) is Ring else 0):
            return first, turned.cells
        if original not in plan.no_ring and type(end) is Ring and (home := self._home_of(end)):
            plan.rings[original] = Cursor(home)
            plan.spans.setdefault(home, cursor_spans(len(last)))
            trial.retry = True
            return first, last
        if type(head) is Ring:
            self._drop_ring(original)
            return None
        return first, rings.as_list(m, end)

    def _drop_ring(self, original: Mutable) -> None:
        self.plan.rings.pop(original, None)
        self.plan.no_ring.add(original)
        self.plan.cells.setdefault(original, {})
        self.trial.retry = True

    def _home_of(self, ring: Ring) -> Home | None:
        """The cell that holds the cursor of a ring that an inner loop has turned."""
        for target, content in self.m.state.changed.items():
            if type(content) is dict and self.trial.entry.has(target) and target not in self.plan.replaced:
                for key, value in content.items():
                    counts = (
                        kind_of(value) is INT and kind_of(self.trial.entry.content(target).get(key)) is INT
                    )
                    if counts and self.m.integers.offset(value, ring.anchor, len(ring.cells)) is not None:
                        return target, key
        return None

    def _grow(self, original: Mutable, head: Any, end: Any) -> None:
        if as_tape(self.m, head, False) is None or as_tape(self.m, end, False) is None:
            if self.stubborn(original):
                self.give_up(original, "a list that grows without end must hold numbers of one type")
            else:
                self.trial.misfits.append(original)
            return

        def repair() -> None:
            growth = len(end) - len(head) if type(head) is type(end) is list else 0
            self.plan.tapes[original] = TapeRule(Count(growth) if growth > 0 else None)
            self.plan.grown = True
            for table in (self.plan.rings, self.plan.rows, self.plan.cells):
                table.pop(original, None)

        self._repairs.append(repair)

    def give_up(self, original: Mutable, reason: str) -> None:
        self._lose(original, Lost(lambda m: m.refuse(reason)))

    def _lose(self, original: Mutable, lost: Lost) -> None:
        self._repairs.append(lambda: self.plan.lost.update({original: lost}))

    def _row(self, original: Mutable, head: list[Value], end: list[Value]) -> None:
        m, plan = self.m, self.plan
        if original in plan.rows:
            if self.trial.retry and not all(type(cell) is Slot for cell in head):
                return  # it became a row after this trial began
            kind = common_kind(m, plan.rows[original], bags.kind_of_all(m, end))
            if kind is plan.rows[original]:
                for slot, value in zip(head, end, strict=True):
                    slot.next = value if isinstance(value, Node) else operand(m, value)
            elif kind is None:
                del plan.rows[original]
                plan.no_ring.add((original, "row"))
                self._drop_ring(original)
            else:
                plan.rows[original] = kind
            self.trial.retry |= kind is not plan.rows.get(original) or kind is not head[0].kind
            return
        changed = [key for key, cell in enumerate(head) if cell is not end[key]]
        if (
            changed
            and (len(head) > SHORT_ROW or original in plan.rings)
            and (original, "row") not in plan.no_ring
        ):
            kind = bags.kind_of_all(m, head + end)
            if kind is not None and all(cell == cell for cell in head):
                plan.rows[original] = kind
                plan.cells.pop(original, None)
                self.trial.retry = True
                return
        self._cells(original, head, end, dict.fromkeys([*changed, *plan.cells.get(original, ())]))

    def _cells(self, original: Mutable, head: Any, end: Any, keys: dict[Any, Any]) -> None:
        start = self.trial.starts.get(original, self.trial.entry.content(original))
        for key in keys:
            rule = self.plan.rule_at((original, key))
            first, last = cell_at(head, key), cell_at(end, key)
            if (rule is None and first is last) or isinstance(rule, Follow):
                continue
            try:
                if isinstance(original, Scope) and (last is UNSET or first is UNSET):
                    mended = rule if last is UNSET and not isinstance(rule, Count) else self._unset(last)
                else:
                    mended = self.value(rule, cell_at(start, key), first, last)
            except Misfit:
                mended = self._fallback(original, key, rule, cell_at(start, key), last)
            if type(mended) is Lost and not original.loses_cells:
                self._lose(original, mended)
            elif mended != rule:
                self.plan.cells.setdefault(original, {})[key] = mended
                self.trial.retry = True
                if isinstance(rule, Count):
                    self._void = True
                    self.plan.rings.clear()

    def _unset(self, last: Value) -> Rule:
        """Reading a name that is unset ends the run, so any start will do."""
        kind = kind_of(last)
        if type(last) is Lost:
            return last
        if kind is None or last != last:
            raise Misfit
        return Vary(kind, unset=0 if isinstance(last, Node) else last)

    def value(self, rule: Rule, start: Value, first: Value, last: Value) -> Rule:
        """A rule that covers `last` as well. It is `rule` itself when the induction step holds."""
        m = self.m
        if type(first) is Lost or (rule is None and same_constant(first, last)):
            return rule
        if type(last) is Lost:
            return last
        if isinstance(rule, Options):
            return self._options(rule, first, last)
        if is_number(first):
            kind = common_kind(m, kind_of(first), kind_of(last))
            if isinstance(last, Node) and last.pooled:
                kind = last.kind if bags.is_empty(first) else kind
            if kind is None or first != first or last != last:
                raise Misfit
            return self._number(rule, kind, first, last)
        if same_structure(first, last):
            parts = parts_of(first)
            rules = rule.rules if isinstance(rule, Parts) else (None,) * len(parts)
            mended = tuple(map(self.value, rules, parts_of(start), parts, parts_of(last)))
            return Parts(mended) if any(each is not None for each in mended) else None
        if isinstance(first, Mutable) and type(first) is type(last) and first.shape() == last.shape():
            return self._replaced(start, first, last)
        raise Misfit

    def _number(self, rule: Rule, kind: Kind, first: Value, last: Value) -> Rule:
        if isinstance(rule, Vary):
            if kind is not rule.kind:
                return Vary(kind, rule.pooled, rule.unset)
            if not self.trial.retry:  # or the rule may be newer than this trial, and `first` no slot
                first.next = operand(self.m, last)
            return rule
        pooled = isinstance(last, Node) and last.pooled
        if kind is INT and kind_of(first) is kind_of(last) is INT and not pooled:
            step = self.m.integers.linear(last).gap(self.m.integers.linear(first))
            if step is not None and rule in (None, Count(step)):
                return Count(step) if step else None
        return Vary(kind, pooled)

    def _replaced(self, start: Mutable, first: Mutable, last: Mutable) -> Rule:
        if self.trial.entry.has(last):
            self.trial.swaps = True
            raise Misfit
        if start in self._successors or last in self._successors.values():
            if self._successors.get(start) is not last:
                raise Misfit
            return Replaced()
        self._successors[start] = last
        watchers = tuple(dict.fromkeys(start.watchers + first.watchers + last.watchers))
        self.trial.retry |= watchers != start.watchers
        start.watchers = watchers
        self.plan.replaced[start] = None
        self._object(start, first, last)
        return Replaced()

    def _options(self, rule: Options, first: Choice, last: Value) -> Rule:
        if any(place_among(self.m, rule, option) is None for _, option in merging.options_of(last)):
            return self._widened(rule.options, last)
        tag, values = self.opening.tags[first]
        tag.next, numbers = encode(self.m, rule, last)
        for option, value, number in zip(rule.options, values, numbers, strict=True):
            if isinstance(option, Kind):
                value.next = number
        return rule

    def _widened(self, known: tuple[Value, ...], *values: Value) -> Options:
        options = list(known)
        for value in (option for each in values for _, option in merging.options_of(each)):
            if place_among(self.m, Options(tuple(options)), value) is not None:
                continue
            if (kind := kind_of(value)) and value == value:
                kinds = [
                    common_kind(self.m, each, kind) if isinstance(each, Kind) else None for each in options
                ]
                place = next((place for place, each in enumerate(kinds) if each), len(options))
                options[place : place + 1] = [kinds[place] if place < len(kinds) else kind]
            elif self._outlives(value) and len(options) < 32:
                options.append(value)
            else:
                raise Misfit
        return Options(tuple(options))

    def _outlives(self, value: Value) -> bool:
        """Whether a value means the same in every pass."""
        if type(value) is tuple or isinstance(value, Composite):
            return all(map(self._outlives, parts_of(value)))
        if isinstance(value, Mutable):
            return self.trial.entry.has(value)
        return not isinstance(value, (Node, Choice, Lost, slice))

    def _fallback(self, original: Mutable, key: Any, rule: Rule, start: Value, last: Value) -> Rule:
        site = self.trial.loop.site
        if isinstance(original, Scope) and (site, key) not in self.m.hints.live:
            return _dead_name(site, key)
        if not (self.stubborn((original, key)) or (type(last) is Choice and type(start) is Choice)):
            self.trial.misfits.append((original, key))
            return rule
        try:
            known = (
                rule.options if isinstance(rule, Options) else (rule.kind,) if isinstance(rule, Vary) else ()
            )
            unset = start is UNSET and isinstance(original, Scope)
            if not unset:
                return self._widened(known, start, last)
        except Misfit:
            pass
        reason = f"`{key}` changes its type or its length from one pass of a loop to the next"
        return Lost(lambda m: m.refuse(reason, "give it a value of its final shape before the loop"))

    def _cursors(self) -> None:
        """Checks what was assumed of cursors: their ranges, and their distances."""
        m, plan, trial = self.m, self.plan, self.trial
        for slot, home in trial.homes.items():
            if isinstance(slot, Slot) and slot in m.integers.spans:
                low, high = m.integers.spans[slot]
                values = (trial.entry.content(home[0]).get(home[1], 0), m.state.content(home[0]).get(home[1]))
                spans = [m.integers.exact_span(value) for value in values if kind_of(value) is INT]
                if len(spans) < 2 or not all(low <= least and most <= high for least, most in spans):
                    plan.spans[home].pop(0)
                    self._void = True
                    trial.retry = True
        for (target, key), rule in self.opening.followers.items():
            if not self._follows(m.state.content(target).get(key), rule):
                plan.cells[target][key] = Vary(INT)
                plan.no_ring.add((target, key))
                trial.retry = True

    def _follows(self, value: Value, rule: Follow) -> bool:
        lead = self.m.state.content(rule.leader[0]).get(rule.leader[1])
        if kind_of(value) is not INT or kind_of(lead) is not INT:
            return False
        low, high = self.m.integers.exact_span(value)
        return (
            0 <= low <= high < rule.modulus
            and self.m.integers.offset(value, lead, rule.modulus) == rule.distance
        )


def _dead_name(site: object, name: str) -> Lost:
    """Most names that change shape are set again before they are read."""

    def trip(m: Machine) -> NoReturn:
        m.hints.live.add((site, name))
        raise Restart

    return Lost(trip)
