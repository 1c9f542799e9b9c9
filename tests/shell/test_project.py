"""Finding files, and reading their settings."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from pyaffine.errors import PyaffineError
from pyaffine.project.choices import read_choice
from pyaffine.project.config import ConfigFinder
from pyaffine.project.discovery import Discovery
from pyaffine.runner import Request
from pyaffine.settings import GivenRange, Scheme


def found(*paths, **options):
    files = Discovery(map(Path, paths), ConfigFinder(), **options).files
    return [os.path.relpath(file) for file in files]


def test_folders_are_searched_as_ruff_searches_them(write):
    for name in ("a.py", ".hidden/b.py", "notes.txt", "script", ".venv/c.py", "dist/d.py", "env/e.py"):
        write(name)
    for name in ("gen/f.py", "pkg/g_pb2.py", "pkg/keep_pb2.py", "pkg/local.py", "env/pyvenv.cfg"):
        write(name)
    write(".gitignore", "gen/\n*_pb2.py\n")
    write("pkg/.ignore", "!keep_pb2.py\n")
    write(".git/info/exclude", "local.py\n")
    os.symlink(".", "loop")
    assert found(".", "a.py") == [".hidden/b.py", "a.py", "pkg/keep_pb2.py"]
    assert found("pkg") == ["pkg/keep_pb2.py"]
    assert found("gen", "script", "pkg/g_pb2.py") == ["gen/f.py", "pkg/g_pb2.py", "script"]


def test_exclude(write):
    for name in ("a.py", "vendor/deep/b.py", "dist/c.py", "ignored.py"):
        write(name)
    write(".gitignore", "ignored.py")
    write("pyproject.toml", '[tool.pyaffine]\nextend-exclude = ["vendor"]')
    assert found(".") == ["a.py"]
    assert found("vendor/deep/b.py") == ["vendor/deep/b.py"]
    assert found("vendor/deep/b.py", "a.py", exclude_named=True) == ["a.py"]
    write("pyproject.toml", '[tool.pyaffine]\nexclude = ["vendor/**"]\nrespect-gitignore = false')
    assert found(".") == ["a.py", "dist/c.py", "ignored.py"]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_ignore_files_mean_what_they_mean_to_git(write):
    subprocess.run(["git", "init", "-q"], check=True)
    for folder in ("", "a/", "b/", "a/b/", "a/b/a/", "a b/"):
        for name in ("a.py", "b.py", "ab.py", "#c.py", "[x].py"):
            write(folder + name)
    pieces = [
        "a",
        "b",
        "*",
        "**",
        "a*",
        "?.py",
        "*.py",
        "[ab].py",
        "[!a]*",
        "[a-b]",
        r"\#c.py",
        "a b",
        r"\[x].py",
    ]
    chance = random.Random(1)

    def pattern():
        middle = "/".join(chance.choices(pieces, k=chance.choice([1, 1, 2, 3])))
        return chance.choice(["", "", "/", "!", "!/", "#"]) + middle + chance.choice(["", "", "/", " "])

    for _ in range(150):
        rules = {name: "\n".join(pattern() for _ in range(3)) for name in (".gitignore", "a/.gitignore")}
        for name, text in rules.items():
            write(name, text)
        listed = subprocess.check_output(
            ["git", "ls-files", "-oz", "--exclude-per-directory=.gitignore"], text=True
        )
        assert found(".") == sorted(name for name in listed.split("\0") if name.endswith(".py")), rules


def test_flags_win_over_overrides_which_win_over_the_table(write):
    write("pyproject.toml", "[tool.pyaffine]\neffort = 9")
    write(
        "sub/pyproject.toml",
        """
        [tool.pyaffine]
        horizon = 1e6
        cycle = 5
        set = { gain = 1, mode = "low" }

        [[tool.pyaffine.overrides]]
        file = "dsp/*.py"
        range = { x = [-1, 1], "xs[]" = "0:2**8" }
        set = ["gain=2"]

        [[tool.pyaffine.overrides]]
        file = ["dsp"]
        function = "Filter"
        horizon = 7
        type = { x = "np.int16" }
        """,
    )
    write("sub/dsp/pyproject.toml", "[tool.other]\nthis is = not even TOML")
    request = Request((), {"unroll": 2, "set": {"mode": "high"}}, ConfigFinder())
    target = request.target(str(write("sub/dsp/f.py")), "")
    settings = target.settings("Filter.step")
    assert (settings.horizon, settings.effort, settings.scheme) == (7, 1, Scheme(unroll=2, cycle=5))
    assert (settings.values, settings.types) == ({"gain": 2, "mode": "high"}, {"x": "int16"})
    assert settings.ranges == {"x": GivenRange(-1, 1), "xs": GivenRange(0, 256, (None,))}
    assert target.settings("other").horizon == 10**6
    assert request.target(str(write("sub/g.py")), "").settings().ranges == {}


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("tolerence = 0.1", "did you mean `tolerance`", 2),
        ("extend_exclude = []", "did you mean `extend-exclude`", 2),
        ("function = 'f'", "belongs under", 2),
        ("\narithmetic = 'reel'", "did you mean `real`", 3),
        ("horizon = true", "whole number", 2),
        ("tolerance = nan", "not a share", 2),
        ("exclude = 3", "list of paths", 2),
        ("range = { x = [1, 0] }", "reversed", 2),
        ("range = { x = 1 }", "pair of ends", 2),
        ("set = { x = 2020-01-01 }", "type date", 2),
        ("effort = ", "invalid TOML", 2),
        ("[tool.pyaffine.overrides]", "list of tables", 2),
        ("[[tool.pyaffine.overrides]]\nhorizon = 1", "names no file", 2),
        ("[[tool.pyaffine.overrides]]\nfile = 'old/name.py'", "no file `old/name.py`", 3),
        ("[[tool.pyaffine.overrides]]\nfile = '*'\nranges = {}", "did you mean `range`", 4),
    ],
)
def test_wrong_settings_are_errors_with_their_line(cli, write, text, cause, line):
    write("pyproject.toml", f"[tool.pyaffine]\n{text}\n")
    done = cli("check", ".")
    assert done.status == 2 and cause in done.err and done.err.startswith(f"pyproject.toml:{line}:")
    assert cli("check", ".", "--isolated").status == 0


def test_values_are_literals_or_bare_words():
    texts = ["a=0.5", "b=[1, (2, 3)]", "c=lowpass", "d='e'", "e=1/4", "f=true", "g=None"]
    values = read_choice("set", texts, "--set")
    assert list(values.values()) == [0.5, [1, (2, 3)], "lowpass", "e", 0.25, True, None]
    with pytest.raises(PyaffineError, match="not a literal"):
        read_choice("set", ["a=open('x')"], "--set")
