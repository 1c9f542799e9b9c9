"""The command as a process: workers, terminals, signals, pipes and output files."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from shell.examples import COMMAND, HEADER, SMOOTH, TOO_LOUD, run_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses forks, terminals and signals")

MANY = HEADER + "".join(f"def gain{n}(x: Sample) -> Sample:\n    return {n / 4} * x\n" for n in range(8))


def with_hook(hook):
    """The command, with a line of Python that runs before each entry is analyzed."""
    script = f"""
import os, signal
from pyaffine import analysis, cli
def analyze_entry(source, name, *rest, real=analysis.analyze_entry):
    {hook}
    return real(source, name, *rest)
analysis.analyze_entry = analyze_entry
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
cli.main()
"""
    return [sys.executable, "-c", script]


def test_workers_give_the_same_output_in_the_same_order(write):
    for name, text in {"many.py": MANY, "a.py": SMOOTH, "z.py": TOO_LOUD}.items():
        write(name, text)
    alone, spread = (run_process("analyze", "--format", "json", "--jobs", jobs) for jobs in (1, 3))
    assert (alone.returncode, alone.stdout, alone.stderr) == (spread.returncode, spread.stdout, spread.stderr)
    assert alone.returncode == 1 and alone.stdout.count('"status": "analyzed"') == 10


def test_a_worker_that_dies_costs_one_entry(write):
    write("many.py", MANY)
    command = with_hook("if name == 'gain2': os.kill(os.getpid(), signal.SIGKILL)")
    done = subprocess.run([*command, "check", "--jobs", "2"], capture_output=True, text=True, timeout=60)
    assert (
        done.returncode == 2 and "`gain2` ended with status -9" in done.stderr and "7 entries" in done.stdout
    )


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_quietly_and_leaves_nothing_behind(write, jobs):
    write("many.py", MANY)
    command = [*with_hook("os.write(1, b'.'); [0 for _ in iter(int, 1) if 0]"), "report", "--jobs", jobs]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, process_group=0
    ) as process:
        process.stdout.read(1)
        os.killpg(process.pid, signal.SIGINT)
        try:
            _, errors = process.communicate(timeout=20)  # returns only once every worker has closed its pipe
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert (process.returncode, errors, sorted(os.listdir())) == (130, b"", [".git", "many.py"])


@pytest.mark.parametrize("words", [["analyze"], ["check", "--format", "json"], ["--help"]])
def test_a_closed_pipe_ends_quietly(write, words):
    write("smooth.py", SMOOTH)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert done.stderr == b"" and done.returncode != 0


def test_a_terminal_gets_colour_and_progress(write):
    write("loud.py", TOO_LOUD)

    def on_terminal(**variables):
        ours, theirs = os.openpty()
        environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **variables}
        subprocess.run([*COMMAND, "check"], stdout=theirs, stderr=theirs, env=environment, timeout=60)
        text = b""
        while select.select([ours], [], [], 0.2)[0]:
            text += os.read(ours, 1 << 16)
        os.close(ours)
        os.close(theirs)
        return text.decode()

    text = on_terminal()
    assert "0% double" in text and text.rpartition("\r\x1b[K")[2].startswith("\x1b[1mloud.py:8")
    assert "\x1b[1" not in on_terminal(NO_COLOR="1")


def test_names_that_the_terminal_cannot_encode_are_escaped(write):
    write("π.py", SMOOTH.replace("xs", "ξ"))
    done = run_process("analyze", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and r"\u03be" in done.stdout


def test_a_write_that_fails_leaves_the_old_file(write):
    import resource

    write("smooth.py", SMOOTH)
    write("report.html", "old")
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    done = run_process(
        "report", env=environment, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))
    )
    assert done.returncode == 2 and "cannot write report.html" in done.stderr
    assert Path("report.html").read_text() == "old" and len(os.listdir()) == 3


def test_an_input_is_never_overwritten_under_another_name(cli, write):
    write("script", SMOOTH)
    write("imported.py", HEADER)
    os.link("script", "hard.html")
    os.symlink("imported.py", "soft.html")
    for output in ("script", "hard.html", "soft.html", "pyproject.toml"):
        assert "will not write" in cli("report", "script", "-o", output).err
    assert (Path("script").read_text(), Path("imported.py").read_text()) == (SMOOTH, HEADER)
