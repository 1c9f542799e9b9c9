"""A slice of the campaign, and proof that its judge can fail."""

from dataclasses import replace

import pytest

from fuzz import judge as judging
from fuzz.judge import judge
from fuzz.programs import FAMILIES, Program, generate
from fuzz.shrink import shrink

SEEDS, BATCH = 300, 50


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
def test_real_runs_keep_to_what_is_proved(first):
    verdicts = {seed: judge(generate(seed)) for seed in range(first, first + BATCH)}
    failures = {seed: verdict.failure for seed, verdict in verdicts.items() if verdict.failure}
    assert not failures, f"see `python -m tests.fuzz --show {min(failures)}`"
    # A refusal, or a result with no bound, passes for free.
    assert sum(verdict.counts.get("result bounded", 0) for verdict in verdicts.values()) > 0.75 * BATCH


def test_the_slice_has_every_family():
    assert {generate(seed).family for seed in range(SEEDS)} == set(FAMILIES)


@pytest.fixture
def falsify(monkeypatch):
    """Changes each result on its way to the judge."""
    analyze = judging.analyze_entry
    return lambda change: monkeypatch.setattr(judging, "analyze_entry", lambda *args: change(analyze(*args)))


def narrowed(result):
    variables = {
        name: replace(each, high=each.high - 1e-9) for name, each in result.variables.items() if name == "y"
    }
    return replace(result, variables={**result.variables, **variables})


def with_status(status):
    return lambda result: replace(
        result, checks=tuple(replace(each, status=status) for each in result.checks)
    )


@pytest.mark.parametrize(
    ("statement", "change", "kind"),
    [
        ("y = 2 * x", narrowed, "bound"),
        ("y = 2 * x", lambda result: replace(result, variables={}), "missing"),
        ("y = 1 / (x - 1)", with_status("proved"), "unreported division"),
        ("y = [1, 2][int(2 * x)]", with_status("proved"), "unreported index"),
        ("y = math.sqrt(x)", with_status("proved"), "unreported domain"),
        ("y: Annotated[float, Range(0, 1)] = x", with_status("proved"), "unreported range"),
        ("assert x < 1", with_status("proved"), "unreported assert"),
        ("assert x < 2", with_status("unreachable"), "reachable"),
    ],
)
def test_the_judge_notices_a_false_result(falsify, statement, change, kind):
    program = Program(f"def f(x: Sample):\n    {statement}\n")
    assert judge(program).failure is None
    falsify(change)
    assert judge(program).failure[0] == kind


def test_the_shrinker_keeps_only_what_fails(falsify):
    falsify(narrowed)
    body = "def f(x: Sample):\n    z = x + 3\n    if z > 0:\n        y = 2 * abs(x)\n    return z\n"
    assert shrink(Program(body)).body in {f"def f(x: Sample):\n    y = {left}\n" for left in "12x"}
