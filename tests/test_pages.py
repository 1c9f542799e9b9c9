"""Runs the examples in the README and the manual.

A Python block that opens with `# name.py` is saved under that name. A console block is a command
and its whole output.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import assert_close, assert_sound

from pyaffine.cli import run_command
from pyaffine.library import TABLES, Models

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("samples", "tests/acceptance/cases"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", sorted(name for name in PAGES if "```console\n$ pyaffine" in text_of(name)))
def test_transcripts(name, folder, capsys):
    for file, code in re.findall(r"```python\n# (\S+\.py)\n(.*?)```", text_of(name), re.DOTALL):
        Path(file).write_text(f"# {file}\n{code}", encoding="utf-8")
    for command, output in re.findall(r"```console\n\$ pyaffine (.*?)\n(.*?)```", text_of(name), re.DOTALL):
        assert run_command(shlex.split(command)) in (0, 1)
        assert "".join(capsys.readouterr()) == output


def test_the_table_of_the_papers_figures(folder, capsys):
    rows = re.findall(
        r"^\| `(\w+)` \| `?(.*?)`? \| .* \| \[(\S+), (\S+)\] \|$", text_of("paper.md"), re.MULTILINE
    )
    assert len(rows) > 5
    for name, flags, low, high in rows:
        words = [
            "analyze",
            "tests/acceptance/cases/paper.py",
            "--function",
            name,
            *flags.replace("none", "").split(),
        ]
        run_command([*words, "--format", "json"])
        found = json.loads(capsys.readouterr().out)["functions"][0]["variables"]["return"]
        assert 0 <= found["low"] - float(low) <= 1e-4 and 0 <= float(high) - found["high"] <= 1e-4


def test_the_example_of_a_library_model(monkeypatch):
    monkeypatch.setattr(Models().module("operator"), "entries", dict(TABLES["operator"].entries))
    monkeypatch.setattr("operator.twice", lambda value: 2 * value, raising=False)
    exec(re.search(r"```python\n(.*?)```", text_of("architecture.md"), re.DOTALL)[1], {})
    assert_close(assert_sound("import operator\ndef f(x: Sample): return operator.twice(x)"), -2, 2)


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)", text_of(name))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
