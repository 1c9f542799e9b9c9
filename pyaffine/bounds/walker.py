"""Evaluates a block over abstract numbers, along a few paths that split only where a test is open."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from math import inf

from pyaffine.bounds.choices import choose
from pyaffine.bounds.conditions import (
    OUTCOMES,
    assume,
    assume_order,
    difference_range,
    evaluate_condition,
    possible_orders,
    truth,
)
from pyaffine.bounds.context import Context
from pyaffine.bounds.facts import quotient_given_facts, range_given_facts
from pyaffine.bounds.ledger import REACHED, Ledger, Overflow
from pyaffine.bounds.operations import (
    CHOICES,
    CONDITIONS,
    KINKS,
    LOGIC,
    is_signum,
    is_test,
    is_whole,
    operation_of,
)
from pyaffine.bounds.path import ANY_ORDER, EQUAL, GREATER, LESS, Path, join_paths, thin_out
from pyaffine.bounds.plan import Block, Step
from pyaffine.circuit.nodes import Guard, Input, Loop, Node, Observe, Operand, Require, Stop
from pyaffine.domain.form import Form
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.domain.transfer import apply

# Ranges that are known to hold, by node or statement. None: it never has a value.
Clips = Mapping[Hashable, Interval | None]

_PASSING_ON = ("select", "convert", "either", "pick")
_CUT_BY_FACTS = ("add", "sub", "div", "select")
_SHORT, _LONG = 200, 2000  # statements in a block
_FEW_FORKS, _MANY_FORKS = 8, 24
_STALE = 0.6  # a form is dropped once a clip leaves less than this share of its range


class Walker:
    """One evaluation of one block. It writes to `ledger` and `seen` if it is given them."""

    def __init__(
        self,
        context: Context,
        block: Block,
        *,
        forms: bool = True,
        ledger: Ledger | None = None,
        seen: dict[Hashable, Interval] | None = None,
        clips: Clips | None = None,
        given: Mapping[Node, Interval] | None = None,
    ) -> None:
        self.context = context
        self.machine = context.machine
        self.forms = forms
        self.ledger = ledger
        self.seen = seen
        self.clips = clips or {}
        self.given = given or {}  # ranges that replace the inputs' own
        self.keep_apart: Collection[Operand] = ()  # tests whose outcomes are the last to be joined
        self.restarted: set[Node] = set()
        self.splits_kinks = forms and block.size <= _LONG
        # Each path repeats the work, and each join costs as much as the values that differ.
        most = context.budget.paths
        is_small = block.forks <= _FEW_FORKS and block.size <= _SHORT
        is_large = block.forks > _MANY_FORKS or block.size > _LONG
        self.limits = (most, most) if is_small else (1 if is_large else most // 3, most // 2)
        # Paths are separate cases, so one statement may use one symbol and one result on all of them.
        self._symbol = self._spare_symbol = 0
        self._results: dict[tuple[int, ...], tuple[Number | None, Sequence[Number]]] = {}

    def run(self, steps: Sequence[Step], paths: list[Path]) -> list[Path]:
        for step in steps:
            statement = step.statement
            active, idle = (paths, []) if statement.guard is True else self.divide(paths, statement.guard)
            if isinstance(statement, Node):
                for path in idle:
                    path.values.pop(statement, None)
            if not active:
                pass
            elif isinstance(statement, Node):
                active = self.define(step, statement, active)
            elif isinstance(statement, Loop):
                active = self.context.run_loop(self, statement, active)
            elif isinstance(statement, Stop):
                self.stop(statement)
                active = []
            elif self.ledger is not None or self.seen is not None:
                for path in active:
                    self.record(statement, path)
            paths = active + idle if idle else active
            for node in step.dead:
                for path in paths:
                    path.values.pop(node, None)
            if len(paths) > self.limits[0]:
                paths = self.thin_out(paths)
        return paths

    def divide(self, paths: list[Path], test: Guard | Operand) -> tuple[list[Path], list[Path]]:
        """The parts of the paths on which the test is true, and those on which it is false."""
        sides: tuple[list[Path], list[Path]] = [], []
        time = 0
        for path in paths:
            outcome = truth(path, test)
            if outcome is not None:
                sides[not outcome].append(path)
                continue
            assert isinstance(test, Node)
            time = time or self.context.symbols.fresh()
            self.context.charge(16)
            for outcome, start in ((True, path.copy()), (False, path)):
                start.trail = (*start.trail, (time, test, outcome))
                sides[not outcome].extend(assume(start, test, outcome, self.machine))
        return sides

    def join(self, paths: Sequence[Path]) -> Path:
        return join_paths(paths, self.context.symbols, self.context.charge)

    def thin_out(self, paths: list[Path]) -> list[Path]:
        def rank(test: Node) -> int:
            if test in self.keep_apart:
                return 2
            return int(test.op not in KINKS and any(test in path.values for path in paths))

        return thin_out(paths, self.limits, rank, self.join)

    def read(self, path: Path, operand: Operand | None) -> Number | None:
        if isinstance(operand, Node):
            return path.read(operand)
        return None if operand is None else self.context.constant(operand, self.forms)

    def unknown(self, interval: Interval, origin: Node, symbol: int | None = None) -> Number:
        """Any number in the interval, along a symbol of its own."""
        if not self.forms or origin.pooled:
            return Number(interval)
        symbol = symbol or self.context.symbols.fresh()
        if self.ledger is not None:
            self.ledger.origins[symbol] = origin
        return Number.from_interval(interval, symbol)

    def define(self, step: Step, node: Node, paths: list[Path]) -> list[Path]:
        op = node.op
        if op == "select":
            taken, other = self.divide(paths, node.args[0])
            paths = taken + other
        elif op in KINKS:
            paths = self.split_kink(node, paths) if self.splits_kinks and not node.pooled else paths
        elif is_signum(node) and self.splits_kinks and not node.pooled:
            paths = self.split_kink(node, paths)
        elif op not in LOGIC and op not in CHOICES:
            for arg in node.args:
                if isinstance(arg, Node) and arg.op in CONDITIONS and not arg.pooled:
                    taken, other = self.divide(paths, arg)
                    paths = taken + other
        self._symbol, self._spare_symbol = self.context.symbols.fresh(), self.context.symbols.fresh()
        self._results = {}
        alive = []
        for path in paths:
            number = self.compute(step, node, path)
            if path.facts and number and number.form and op in _CUT_BY_FACTS:
                number = self.apply_facts(node, number, number.form, path)
            if (foreseen := path.values.pop(node, None)) and number:
                number = self.clip(node, number, foreseen.interval)
            if number is not None and node in self.clips:
                number = self.clip(node, number, self.clips[node])
            if number is not None:
                path.values[node] = number
                self.notice(node, number.interval)
            elif op not in _PASSING_ON and not node.pooled and all(path.range(arg) for arg in node.args):
                continue  # The arguments have values and the result cannot: no run gets past here.
            alive.append(path)
        return alive

    def apply_facts(self, node: Node, number: Number, form: Form, path: Path) -> Number | None:
        self.context.charge(2 * len(path.facts))
        if node.op != "div":
            return cut(number, range_given_facts(path, form), node)
        dividend, divisor = (self.read(path, arg) for arg in node.args)
        if not (dividend and divisor and isinstance(node.args[1], Node)):
            return number
        exact = Number(quotient_given_facts(path, dividend, divisor))
        rounded = apply("convert", [exact], node.kind.format, path.narrowing, self.machine)
        return self.clip(node, number, rounded.interval) if rounded else number

    def clip(self, node: Node, number: Number, limits: Interval | None) -> Number | None:
        left = cut(number, limits, node)
        if left is None or left is number or not self.forms or node.pooled:
            return left
        if left.form is not None and left.interval.width > _STALE * number.interval.width:
            return left
        # The form is far wider than the value, so later steps do better with a new one.
        self.restarted.add(node)
        return self.unknown(left.interval, node, self._spare_symbol)

    def split_kink(self, node: Node, paths: list[Path]) -> list[Path]:
        a, b = (*node.args, 0)[:2] if node.op in KINKS else (node.args[-1], 0)
        # A sign jumps at zero, which is a case of its own.
        cases = (LESS | EQUAL, GREATER | EQUAL) if node.op in KINKS else (LESS, EQUAL, GREATER)
        time = self.context.symbols.fresh()
        parts = []
        for path in paths:
            possible = possible_orders(path, a, b)
            if any(not possible & ~orders for orders in cases):
                parts.append(path)
                continue
            self.context.charge(16)
            for orders in cases:
                start = path if orders == cases[-1] else path.copy()
                start.trail = (*start.trail, (time, node, orders & LESS > 0))
                parts += assume_order(start, a, b, orders, self.machine)
        return parts

    def compute(self, step: Step, node: Node, path: Path) -> Number | None:
        op = node.op
        self.context.meter.spent += 1
        if isinstance(node, Input):
            whole = self.given.get(node) or Interval(node.low, node.high)
            found = whole.as_integers() if is_whole(node) else whole
            return found and self.once((), lambda: self.unknown(found, node, self._symbol))
        if op in CONDITIONS:
            outcome = evaluate_condition(path, node)
            if outcome is None or not outcome.is_point:
                return outcome and Number(outcome)
            return self.context.constant(outcome.low, self.forms)
        if op in CHOICES:
            number = choose(self, node, path)
        elif op == "select":
            number = self.read(path, node.args[1 if truth(path, node.args[0]) else 2])
        elif op in ("min", "max") and not node.pooled and (arm := _winner(node, path)) is not None:
            number = self.read(path, arm)
        else:
            return self.calculate(step, node, path)
        return number and self.finish(step, node, number)

    def once(self, args: Sequence[Number], make: Callable[[], Number | None]) -> Number | None:
        """Paths that agree on the arguments get the very same result, which a join then leaves alone."""
        key = tuple(map(id, args))
        if key not in self._results:
            self._results[key] = make(), args
        return self._results[key][0]

    def calculate(self, step: Step, node: Node, path: Path) -> Number | None:
        args: list[Number] = []
        for arg in node.args:
            same = args and arg is node.args[0] and not node.pooled
            if (value := args[0] if same else self.read(path, arg)) is None:
                return None
            args.append(value)

        def make() -> Number | None:
            op, count = operation_of(node)
            number = apply(op, args[:count], node.kind.format, path.narrowing, self.machine)
            return number and self.finish(step, node, number)

        number = self.once(args, make)
        if number is None:
            return None
        if step.lemma:
            ranges = [found for operand in step.lemma.operands if (found := path.range(operand))]
            if len(ranges) == len(step.lemma.operands):
                number = cut(number, step.lemma.apply(node, ranges, self.machine), node)
        elif node.op == "sub" and (orders := path.order(*node.args)) != ANY_ORDER:
            number = cut(number, difference_range(orders, is_whole(node)), node)
        if number and self.ledger is not None and not number.interval.is_finite:
            clip = self.clips.get(node)
            if self.machine and _overflows(node, args) and not (clip and clip.is_finite):
                self.ledger.mark(Overflow(node))
        return number

    def finish(self, step: Step, node: Node, number: Number) -> Number:
        """Keeps the form short, and gives its perturbation a symbol if it has several uses."""
        interval, form = number
        if not self.forms or node.pooled:
            return number if form is None else Number(interval)
        if form is None:
            return self.unknown(interval, node, self._symbol)
        self.context.meter.spent += 2 + len(form.terms) // 6
        bundles = self.context.bundles
        if node.op in ("add", "sub") and (exact := bundles.exact_range(form)):
            interval = (cut(number, exact, node) or number).interval
        if len(form.terms) > self.context.budget.terms and (form := bundles.bundle(form)) is None:
            return self.unknown(interval, node, self._symbol)
        if step.shared and form.perturbation > 0:
            if form.perturbation > interval.width:
                return self.unknown(interval, node, self._symbol)
            if self.ledger is not None:
                self.ledger.origins[self._symbol] = node
            form = Form(form.centre, {**form.terms, self._symbol: form.perturbation})
        return number if form is number.form and interval is number.interval else Number(interval, form)

    def notice(self, what: Node | Observe | Require | Stop, found: Interval) -> None:
        if self.seen is not None:
            known = self.seen.get(what)
            self.seen[what] = found if known is None else known.hull(found)
        if self.ledger is not None and isinstance(what, Node) and (found.low == -inf or found.high == inf):
            self.ledger.unbounded.add(what)

    def record(self, statement: Observe | Require, path: Path) -> None:
        value = statement.value
        number = self.read(path, value)
        may_fail = number and isinstance(statement, Require) and not number.interval.is_point
        if may_fail and isinstance(value, Node) and is_test(value):
            number = number if assume(path.copy(), value, False, self.machine) else Number(OUTCOMES[True])
        if number and statement in self.clips:
            number = cut(number, self.clips[statement], value)
        if number:
            self.notice(statement, number.interval)
            if self.ledger is not None:
                self.ledger.record(statement, number)

    def stop(self, statement: Stop) -> None:
        if statement.refusal is not None and self.clips.get(statement, REACHED):
            self.notice(statement, REACHED)
            if self.ledger is not None:
                self.ledger.mark(statement)


def cut(number: Number, limits: Interval | None, node: Operand) -> Number | None:
    if limits is not None and limits.contains(number.interval):
        return number
    left = limits and number.interval.meet(limits)
    if left and isinstance(node, Node) and is_whole(node):
        left = left.as_integers()
    return left and Number(left, number.form)


def _winner(node: Node, path: Path) -> Operand | None:
    """The argument that a min or a max certainly equals."""
    a, b = node.args
    orders = possible_orders(path, a, b)
    if not orders or (orders & LESS and orders & GREATER):
        return None
    return a if (not orders & GREATER) == (node.op == "min") else b


def _overflows(node: Node, args: Sequence[Number]) -> bool:
    """Given that the result has no bound: whether the format's limit is to blame, and not a pole."""
    if is_whole(node) or node.op in ("log", "log2", "log10", "log1p", "tan", "atanh"):
        return False
    if node.op in ("div", "floordiv") and args[1].interval.contains(0):
        return False
    if node.op == "pow" and args[0].interval.contains(0) and args[1].interval.low < 0:
        return False
    return all(arg.interval.is_finite for arg in args)
