from typing import NamedTuple

import pytest

from pyaffine.cli import run_command


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into a scratch project, which is the working directory."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".git").mkdir()

    def write(name, content=""):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cli(capsys, write):
    """Runs the command in this process, without workers: pytest may have threads, which a fork loses."""

    def cli(*words):
        alone = ["--jobs", "1"] if len(words) > 1 and words[0] in ("analyze", "check", "report") else []
        status = run_command([*map(str, words[:1]), *alone, *map(str, words[1:])])
        return Done(status, *capsys.readouterr())

    return cli
