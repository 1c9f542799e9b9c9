"""Turns a loop's body into a linear network, node for node. What is not linear becomes noise.

Whenever a node runs, its signal equals it, provided that every assumed range has held so far.
While its guard is false the signal just follows its formula, which harms nothing.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from math import frexp, inf

from pyaffine.bounds.guesses import Guesses
from pyaffine.bounds.operations import (
    NEGLIGIBLE_DOUBT,
    NOT_ARITHMETIC,
    is_linear,
    is_nearly_constant,
    is_quantiser,
    operation_of,
)
from pyaffine.bounds.passes import Cell
from pyaffine.bounds.sensitivity import Scaling
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Input, Node, Operand, Slot
from pyaffine.domain.form import shift
from pyaffine.domain.interval import EVERYTHING, ZERO, Interval, add, centre_and_radius, divide
from pyaffine.domain.number import Number
from pyaffine.domain.transfer import apply, image, linearise, rounding_error
from pyaffine.loops.linear.network import Coefficient, Delay, Fixed, Signal, Start, Sum

_NEARLY_STRAIGHT = 0.05  # a line is worth keeping if it misses by less than this share of the range


class Translation:
    def __init__(
        self,
        study: Study,
        nexts: Mapping[Slot, Operand | None],
        guess: Mapping[Hashable, Interval] | None = None,
    ) -> None:
        """Slots outside `nexts` are cut to noise. With no `guess`, only known ranges are used."""
        self.study = study
        self.shape = study.shape
        self.nexts = nexts
        self.guesses = Guesses(study, guess)
        self.signals: list[Signal] = []
        self.index: dict[Node, int] = {}
        self.following: dict[Slot, int] = {}  # the signal of each slot's next value
        self.scalings: dict[int, Scaling] = {}
        self.opaque: set[Node] = set()
        self.inputs: dict[int, Input] = {}
        self.is_exact = True  # every noise is an input or rounding
        self.fixed: dict[Node, Number] = {}  # values that are the same in every pass
        if self.shape.loop.resumes is None:
            self.fixed.update(study.state.outside.values)

    def build(self) -> Translation:
        slots = [slot for slot in self.nexts if not slot.pooled]
        for slot in slots:
            self.index[slot] = self.emit(Sum())
        for node in self.shape.nodes:
            if node.pooled or self.fix(node):
                continue
            signal = None if self.follows_a_bend(node) else self.translate(node)
            if signal is not None:
                self.index[node] = signal
            elif node.args:
                self.opaque.add(node)
        for node in self.shape.block.sequel if self.nexts is self.shape.nexts else ():
            if (signal := self.translate(node)) is not None:
                self.index[node] = signal
        for slot in slots:
            source = self.nexts[slot]
            self.following[slot] = self.signal(0 if source is None else source)
            self.signals[self.index[slot]] = Delay(self.following[slot], self.history(slot))
        for node in self.guesses.assumed:
            self.signal(node)
        return self

    def follows_a_bend(self, node: Node) -> bool:
        """A function of this pass's inputs alone, such as x - x³/3, is best known by its own range."""
        if node in self.study.shaped and not self.guesses.is_guessing:
            return (self.study.known(node) or ZERO).is_finite
        if node in self.shape.stateful or self.opaque.isdisjoint(node.args):
            return False
        return (self.study.known(node) or ZERO).is_finite

    def emit(self, signal: Signal) -> int:
        self.signals.append(signal)
        return len(self.signals) - 1

    def history(self, slot: Slot) -> list[Start | float]:
        """A cell with no value is never read, so any number will do for it."""

        def start(cell: Cell) -> Start | float:
            if isinstance(cell, Number):
                return self.start(cell)
            if cell is None or abs(cell) <= 2**53:
                return float(cell or 0)
            return self.start(Number.constant(cell))

        cells = self.study.state.cells[slot]
        starts = {key: start(cell) for key, cell in {id(cell): cell for cell in cells}.items()}
        return [starts[id(cell)] for cell in cells]

    def start(self, number: Number) -> Start:
        form = number.form
        if form is None or form.range().width > 1.001 * number.interval.as_floats().width:
            self.is_exact = False
            form = Number.from_interval(number.interval, self.study.context.symbols.fresh()).form
        return Start(0.0, {}, inf) if form is None else Start(form.centre, form.terms, form.perturbation)

    def steady(self, operand: Operand) -> Interval | None:
        """The operand's range, if it is the same number in every pass."""
        if isinstance(operand, Node):
            return self.fixed[operand].interval if operand in self.fixed else None
        return Interval(operand, operand)

    def fix(self, node: Node) -> bool:
        """Evaluates the node once, if no pass can change it."""
        context, known = self.study.context, self.study.clips.get(node, EVERYTHING)
        if known is None or known.is_point:
            self.fixed[node] = Number.constant(known.low if known else 0)
        elif node not in self.shape.varying and self.shape.loop.resumes is None:
            number = None
            args = [self.fixed.get(a) if isinstance(a, Node) else context.constant(a) for a in node.args]
            if node.op not in NOT_ARITHMETIC and all(args):
                op, count = operation_of(node)
                number = apply(op, list(filter(None, args))[:count], node.kind.format, {}, context.machine)
            if number and number.form and (interval := number.interval.meet(known)):
                self.fixed[node] = Number(interval, shift(number.form, context.symbols))
            else:
                self.fixed[node] = Number.from_interval(known, context.symbols.fresh())
        return node in self.fixed

    def signal(self, operand: Operand) -> int:
        if not isinstance(operand, Node):
            return self.emit(Sum((), *Interval(operand, operand).as_floats()))
        if operand not in self.index:
            fixed = self.fixed.get(operand)
            if fixed is None or not fixed.interval.is_finite:
                self.index[operand] = self.noise(operand)
            elif fixed.interval.is_point:
                self.index[operand] = self.emit(Sum((), *fixed.interval.as_floats()))
            else:
                self.index[operand] = self.emit(Fixed(self.start(fixed)))
        return self.index[operand]

    def noise(self, node: Node) -> int:
        """Any number in the node's known range."""
        known = (self.study.known(node) or ZERO).as_floats()
        self.is_exact &= known.is_point
        return self.emit(Sum((), *known, source=self.study.context.source_behind(node)))

    def translate(self, node: Node) -> int | None:
        """None: the node becomes noise, if anything reads it."""
        if isinstance(node, Input):
            if is_nearly_constant(node):
                return None
            known = (self.study.known(node) or ZERO).as_floats()
            self.inputs[len(self.signals)] = node
            return self.emit(Sum((), *known, source=node.source))
        if node.op == "select":
            return self.select(node)
        if node.op in NOT_ARITHMETIC:
            return None
        if node.op in ("add", "sub"):
            return self.combine(node, [(node.args[0], 1), (node.args[1], 1 if node.op == "add" else -1)])
        if is_linear(node) and node.op in ("neg", "convert"):
            return self.combine(
                node, [(node.args[0], -1 if node.op == "neg" else 1)], rounds=node.op != "neg"
            )
        if node.op in ("mul", "div") and operation_of(node)[0] != "square":
            return self.product(node)
        return self.line(node, *operation_of(node))

    def combine(
        self,
        node: Node,
        parts: Sequence[tuple[Operand, Coefficient]],
        *,
        rest: Interval = ZERO,
        spreads: Sequence[tuple[int, float]] = (),
        rounds: bool = True,
        source: str = "rounding",
    ) -> int:
        terms: list[tuple[int, Coefficient]] = []
        for operand, coefficient in parts:
            steady = self.steady(operand)
            if steady and steady.is_point and steady.is_finite and coefficient in (1, -1):
                value = steady.low if coefficient == 1 else -steady.low
                rest = add(rest, Interval(value, value).as_floats())
            elif coefficient:
                terms.append((self.signal(operand), coefficient))
        relative, absolute = (
            rounding_error(node.kind.format) if rounds and self.study.context.machine else (0, 0)
        )
        narrows = any(isinstance(arg, Node) and arg.kind.format != node.kind.format for arg in node.args)
        if len(terms) == 1 and rest == ZERO and not spreads and not narrows and _is_power_of_two(terms[0][1]):
            relative, absolute = 0, absolute if -1 < terms[0][1] < 1 else 0
        if absolute and (narrows or node.op not in ("add", "sub")):
            rest = add(rest, Interval(-absolute, absolute))
        if len(terms) == 1 and terms[0][1] == 1 and rest == ZERO and not relative and not spreads:
            return terms[0][0]
        spreads = [(signal, spread * (1 + 4 * relative + 1e-15)) for signal, spread in spreads]
        return self.emit(Sum(terms, rest.low, rest.high, relative, spreads, source))

    def product(self, node: Node) -> int | None:
        """One operand becomes the coefficient: its middle, with its radius as a spread."""
        value, factor = node.args
        if node.op == "mul" and self.doubt(value) < self.doubt(factor):
            value, factor = factor, value
        found = self.steady(factor) or self.guesses.range_of(factor)
        if found.is_point and found.is_finite and (found.low or node.op == "mul"):
            self.guesses.assume(factor)
            return self.combine(node, [(value, found.low if node.op == "mul" else 1 / Fraction(found.low))])
        if node.op == "div":
            found = (
                EVERYTHING if found.contains(0) else divide(Interval(1.0, 1.0), found.as_floats()) or found
            )
        middle, radius = centre_and_radius(found)
        is_wide = radius > _NEARLY_STRAIGHT * abs(middle)
        is_wide &= factor not in self.fixed or self.follows_a_bend(node)
        if radius == inf or (is_wide and self.prefers_noise(node, factor in self.shape.stateful)):
            return None
        self.is_exact &= radius < NEGLIGIBLE_DOUBT * abs(middle)
        self.guesses.assume(factor)
        source = self.signal(value)
        signal = self.combine(node, [(value, middle)], spreads=[(source, radius)])
        number = self.fixed.get(factor) if isinstance(factor, Node) else None
        if number and node.op == "div":
            number = apply("div", [Number.constant(1.0), number], "float64", {}, False)
        if number and number.form and not self.steady(value) and number.form.range().width < 3 * radius:
            self.scalings[signal] = Scaling(source, number.form)
        return signal

    def doubt(self, operand: Operand) -> tuple[bool, float]:
        found = (self.steady(operand) or self.guesses.range_of(operand)).as_floats()
        if not found.is_finite:
            return True, inf
        return operand in self.shape.stateful, found.width / found.magnitude if found.width else 0.0

    def prefers_noise(self, node: Node, bends_state: bool = True) -> bool:
        """Whether the node's known range is likely to beat a line that fits it badly."""
        if node not in self.shape.stateful:
            return True
        return bends_state and not self.guesses.is_guessing and (self.study.known(node) or ZERO).is_finite

    def line(self, node: Node, op: str, count: int, args: Sequence[Operand] = ()) -> int | None:
        args = args or node.args[:count]
        ranges = [self.guesses.range_of(arg) for arg in args]
        is_rounding = is_quantiser(node) or is_linear(node)
        if is_rounding:
            ranges = [self.study.known(arg) or ZERO for arg in args]
        machine = self.study.context.machine and node.op != "select"
        found = linearise(op, ranges, node.kind.format, machine)
        if found is None or not found[1].is_finite:
            return None
        slopes, rest = found[0], found[1].as_floats()
        known = (self.study.known(node) or ZERO).as_floats()
        if rest.width >= known.width or (
            not is_rounding and rest.width > _NEARLY_STRAIGHT * known.width and self.prefers_noise(node)
        ):
            return None
        if not is_rounding:
            self.guesses.assume(*args)
            self.is_exact &= rest.is_point
            if self.guesses.is_guessing and (values := image(op, ranges, node.kind.format, machine)):
                self.guesses.derived[node] = values
        source = "rounding" if is_rounding else "approximation"
        return self.combine(
            node, list(zip(args, slopes, strict=True)), rest=rest, rounds=False, source=source
        )

    def select(self, node: Node) -> int | None:
        test, first, second = node.args
        outcome, grounds = self.guesses.decide(test)
        if outcome is not None:
            self.guesses.assume(*grounds)
            return self.signal(first if outcome else second)
        if isinstance(test, Node) and test.op in ("lt", "le") and set(test.args) == {first, second}:
            return self.line(node, "min" if test.args[0] == first else "max", 2, (first, second))
        if self.prefers_noise(node):
            return None
        # Either arm is their mean, give or take half their difference, in which the common part cancels.
        self.is_exact = False
        arms = self.signal(first), self.signal(second)
        if arms[0] == arms[1]:
            return arms[0]
        gap = self.emit(Sum([(arms[0], 1), (arms[1], -1)]))
        return self.emit(Sum([(arms[0], 0.5), (arms[1], 0.5)], spreads=[(gap, 0.5)]))


def _is_power_of_two(coefficient: Coefficient) -> bool:
    return (
        -1e300 < coefficient < 1e300
        and float(coefficient) == coefficient
        and abs(frexp(coefficient)[0]) == 0.5
    )
