"""Compares what the analyzer says of a program with what CPython does."""

import functools
import math
import re
import signal
import traceback
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

from pyaffine.analysis import analyze_entry, find_witness, outcome, replay
from pyaffine.bounds import result as bounding
from pyaffine.errors import PyaffineError
from pyaffine.library.arrays.operands import EQUAL_LENGTHS
from pyaffine.loops.budget import Budget
from pyaffine.semantics import limits
from pyaffine.settings import Settings
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.files import source_from_text

from .inputs import Draws, Inputs, typed
from .tracer import FILE, Halt, Traced

RUNS = 8
LONGEST = 60
STEPS = 1200  # of one real run
HANG = 60  # seconds of processor time
SMALL_BUDGET = Budget(total=15_000, invariant=5000, unrolling=2000, search=700, step_search=500, trial=800)
SMALL_REPLAY = 1000
# These also make short loops take the way of long ones.
SMALL_WALK = {
    "MOST_STEPS": 30_000,
    "UNROLLED_STEPS": 2000,
    "UNROLLED_NODES": 400,
    "UNROLLED_NODES_WHEN_LONG": 200,
    "PEELED_NODES": 600,
}
# The checks that may stand for each thing that goes wrong in a real run.
_CHECKS = {
    "numpy": ("division", "domain", "overflow", "index"),
    "domain": ("domain", "division"),
    "overflow": ("overflow", "division"),
}


class Wrong(Exception):
    """Its arguments are the kind of failure, and the details."""


class Hang(BaseException):
    pass


@dataclass
class Verdict:
    status: str = "failed"
    reason: str | None = None
    failure: tuple[str, str] | None = None
    counts: dict = field(default_factory=dict)
    result: object = None

    def count(self, what, more=1):
        self.counts[what] = self.counts.get(what, 0) + more


def judge(program, runs=RUNS, patience=HANG):
    verdict = Verdict()
    try:
        with _conditions(program, patience):
            with_deep_stack(lambda: _Case(program, verdict).examine(runs))
    except Wrong as wrong:
        verdict.failure = wrong.args
    except Hang:
        verdict.failure = ("hang", f"no answer in {patience} s")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        verdict.failure = (f"{type(error).__name__} in {place.name}", traceback.format_exc(-6))
    return verdict


@contextmanager
def _conditions(program, patience):
    """Sets the budget and the alarm, and lets all questions about the program share one analysis."""

    def interrupt(*_):
        raise Hang

    solved, solve = [], outcome._solve

    def solve_once(*args):
        solved[:] = solved or [solve(*args)]
        return solved[0]

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(outcome, "_solve", solve_once))
        if not program.full_budget:
            stack.enter_context(mock.patch.object(bounding, "Budget", lambda: SMALL_BUDGET))
            stack.enter_context(mock.patch.object(replay, "MOST_STEPS", SMALL_REPLAY))
            stack.enter_context(mock.patch.multiple(limits, **SMALL_WALK))
        if hasattr(signal, "setitimer"):
            stack.callback(signal.signal, signal.SIGPROF, signal.signal(signal.SIGPROF, interrupt))
            signal.setitimer(signal.ITIMER_PROF, patience)
            stack.callback(signal.setitimer, signal.ITIMER_PROF, 0)
        yield


class _Case:
    def __init__(self, program, verdict):
        self.program, self.verdict, self.entry = program, verdict, program.entry
        self.source = source_from_text(program.text, FILE)
        self.settings = Settings(function=program.entry, **program.settings)

    @functools.cached_property
    def traced(self):
        return Traced(self.program.text)

    def examine(self, runs):
        verdict = self.verdict
        try:
            result = verdict.result = self.result = analyze_entry(self.source, self.entry, self.settings)
        except PyaffineError as error:
            if not re.search(r"Range\(\d, [01]\)|igned\(0\)", self.program.body):  # spoilt by a mutation
                raise
            verdict.status, verdict.reason = "rejected", str(error)
            return
        verdict.status, verdict.reason = result.status, result.reason
        if result.status != "analyzed":
            return
        self.all_bounded = all(each.is_bounded for each in result.variables.values())
        verdict.count("all bounded", self.all_bounded)
        verdict.count(
            "result bounded", "return" in result.variables and result.variables["return"].is_bounded
        )
        verdict.count("with a result", "return" in result.variables)
        for check in result.checks:
            verdict.count(check.status)
        for number in range(runs):
            inputs = Inputs(number, self.settings.horizon or LONGEST)
            calls = list(self.calls(inputs))
            if not self.may_broadcast(calls):
                self.compare(self.traced.run(calls, inputs, STEPS), f"run {number}")
        for line in sorted({check.place.line for check in result.checks if check.status == "violated"}):
            self.confirm(line)
        for side in ("low", "high") if self.program.witnessed else ():
            self.reach(side)

    def may_broadcast(self, calls):
        """An array of one element can meet a longer one, which a result may say that it rules out."""
        arrays = [each for _, given in calls for each in given.values() if isinstance(each, np.ndarray)]
        return EQUAL_LENGTHS in self.result.assumptions and any(len(each) < 4 for each in arrays)

    def calls(self, inputs):
        def arguments(name, length=None):
            return {key: inputs.of(text, length) for key, text in signatures.get(name, {}).items()}

        signatures, holder = self.traced.signatures, self.entry.rpartition(".")[0]
        if not holder:
            repeats = inputs.length if self.traced.has_globals else 1
            yield from (
                (self.entry, arguments(self.entry, 3 if repeats > 1 else None)) for _ in range(repeats)
            )
            return
        yield holder, arguments(f"{holder}.__init__")
        names = [n for n in signatures if n.rpartition(".")[0] == holder and signatures[n] and "__" not in n]
        for _ in range(inputs.length):
            name = inputs.random.choice([self.entry, inputs.random.choice(names)])
            yield name, arguments(name, inputs.random.randint(1, min(inputs.length, 5)))

    def shown(self, owner, name):
        return name if owner == self.entry else f"{owner}.{name}"

    def compare(self, run, label):
        self.verdict.count("runs")
        for (owner, name), (least, most) in run.seen.items():
            shown = self.shown(owner, name)
            bound = self.result.variables.get(shown)
            if bound is None and owner in (self.entry, "self") and name != "_":
                raise Wrong("missing", f"{label}: `{shown}` reaches [{least}, {most}] and is not reported")
            if bound is not None and not bound.low <= least <= most <= bound.high:
                raise Wrong(
                    "bound",
                    f"{label}: `{shown}` reaches [{least}, {most}], not in [{bound.low}, {bound.high}]",
                )
            self.verdict.count("ranges compared", bound is not None)
        for kind, line, entry in run.breaches:
            if entry in ("", self.entry) and not self.is_reported(kind, line):
                raise Wrong(f"unreported {kind}", f"{label}: line {line}, {run.ending!r}")
        for line, entry in run.asserted:
            found = {check.status for check in self.checks_on(line, ["assert"])}
            if entry == self.entry and found <= {"unreachable"}:
                raise Wrong("reachable", f"{label}: the assertion on line {line} is run")

    def checks_on(self, line, kinds):
        return [check for check in self.result.checks if check.place.line == line and check.kind in kinds]

    def is_reported(self, kind, line):
        if kind == "nearly range" or (kind in ("overflow", "numpy") and not self.all_bounded):
            return True  # floats that have no bound are assumed to stay finite
        return any(not check.passed for check in self.checks_on(line, _CHECKS.get(kind, [kind])))

    def replayed(self, witness):
        calls = []
        for name, given in witness.calls or [(self.entry, witness.arguments)]:
            signature = self.traced.signatures.get(name) or self.traced.signatures.get(f"{name}.__init__")
            calls.append((name, {key: typed(signature[key], value) for key, value in given.items()}))
        run = self.traced.run(calls, Draws(witness.draws), 400_000)
        self.verdict.count("witnesses")
        if self.settings.horizon is None:
            self.compare(run, f"witness {str(calls)[:300]}")
        return run, f"{str(calls)[:300]}, ended by {run.ending!r}"

    def confirm(self, line):
        run, label = self.replayed(
            find_witness(self.source, self.entry, f"line:{line}", "high", self.settings)
        )
        if any(line == where for _, where, _ in run.breaches):
            self.verdict.count("violations confirmed")
        elif isinstance(run.ending, Halt) or any(not c.passed for c in self.checks_on(line, ["overflow"])):
            self.verdict.count("violations that CPython does not signal")  # arrays and casts wrap in silence
        else:
            raise Wrong("false violation", f"line {line} does not fail on {label}")

    def reach(self, side):
        try:
            witness = find_witness(self.source, self.entry, "return", side, self.settings)
        except PyaffineError:
            return
        run, label = self.replayed(witness)
        least, most = run.seen.get((self.entry, "return"), (math.inf, -math.inf))
        # Sums may be taken in another order, and a replay may stop early.
        slack = 2e-3 if "np" in self.program.text else 1e-9
        slack *= max(1, abs(witness.value))
        if not isinstance(run.ending, Halt) and not least - slack <= witness.value <= most + slack:
            raise Wrong("false witness", f"{witness.value} is claimed, [{least}, {most}] reached on {label}")
