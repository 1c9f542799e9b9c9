"""The pages on the command and the API say what the code does."""

import json
import re
import shlex
import shutil

import pytest
from shell.examples import ROOT, odd_report, smooth_report

from pyaffine.cli.grammar import COMMANDS
from pyaffine.project.choices import KEYS
from pyaffine.report.as_json import report_json

COMMANDS_PAGE, API_PAGE = (
    (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("commands.md", "api.md")
)


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    assert found
    return found


@pytest.fixture
def samples(write):
    shutil.copytree(ROOT / "samples", "samples")


def test_every_option_and_setting_is_listed():
    options = {f"`--{option.name}" for command in COMMANDS.values() for option in command.options}
    assert [name for name in (*options, *(f"`{key}`" for key in KEYS)) if name not in COMMANDS_PAGE] == []


def test_every_json_key_is_listed():
    document = json.loads(report_json(smooth_report(), invariants=True))
    function, (error,) = document["functions"][0], json.loads(report_json(odd_report()))["errors"]
    records = [document, function, function["variables"]["xs"], error, document["findings"][0]]
    keys = {key for record in (*records, *function["checks"], *function["invariants"]) for key in record}
    assert [key for key in keys if f"`{key}`" not in COMMANDS_PAGE.partition("## JSON")[2]] == []


def test_the_settings_example(cli, write):
    write("pyproject.toml", *blocks(COMMANDS_PAGE, "toml"))
    methods = "    def __init__(self, kp): self.kp = kp\n"
    methods += "    def update(self, error, history): return self.kp * error"
    write("vendor/pid.py", f"class PID:\n{methods}\n")
    (function,) = json.loads(cli("analyze", ".", "--format", "json").out)["functions"]
    assert function["variables"]["return"]["high"] == pytest.approx(20)


def test_the_command_examples(cli, samples):
    assert all(cli(*shlex.split(line)[1:]).status == 0 for line in blocks(COMMANDS_PAGE, "sh"))


def test_the_api_examples(samples):
    names = {}
    exec("".join(blocks(API_PAGE, "python")), names)
    names["test_ranges"]()
