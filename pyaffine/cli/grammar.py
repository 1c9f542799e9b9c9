"""The commands and their options, as one table, and a quick reader for calls that are well formed.

Starting typer takes longer than analyzing a filter does. So it is kept for help, completion and mistakes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

from pyaffine.settings import Arithmetic, Join, Side

__all__ = ["COMMANDS", "FORMATS", "Call", "Command", "Option", "read_call"]

FORMATS = ("text", "json", "github", "sarif")


class Option(NamedTuple):
    name: str
    value: str | tuple[str, ...] | None  # what it takes: a placeholder, one of some words, or nothing
    help: str
    repeats: bool = False
    required: bool = False

    @property
    def flags(self) -> tuple[str, ...]:
        return (f"--{self.name}", "-o") if self.name == "output" else (f"--{self.name}",)


class Command(NamedTuple):
    help: str
    examples: tuple[str, ...]
    options: tuple[Option, ...]
    takes_one_file: bool = False


class Call(NamedTuple):
    command: str
    paths: list[str]
    options: dict[str, Any]  # those that are given: a text, a list of texts, or True


_COMMON = (
    Option("function", "NAME", "Only this entry: f or Class.method."),
    Option(
        "range", "X=LOW:HIGH", "A parameter's range. x[]= is a sequence, x[64]= has a length.", repeats=True
    ),
    Option("set", "X=VALUE", "A parameter's literal value. It reaches constructors too.", repeats=True),
    Option("type", "X=TYPE", "A parameter's type: int, float, bool or a NumPy dtype.", repeats=True),
    Option("arithmetic", get_args(Arithmetic), "Rounded as the machine does (default), or exact."),
    Option("horizon", "N", "Bound at most N passes of each endless loop."),
    Option("tolerance", "SHARE", "Pass a float claim missed by this share of its width (1e-9)."),
    Option("effort", "N", "Multiply every work budget by N, for tighter bounds (1)."),
    Option("unroll", "I", "Force the paper's scheme: unroll I passes first."),
    Option("cycle", "C", "Force the paper's scheme: join every C passes."),
    Option("join", get_args(Join), "Force the paper's scheme: join with this operator."),
    Option("widen-after", "N", "Force the paper's scheme: widen after N joins."),
    Option("config", "FILE", "Take [tool.pyaffine] from this file, not the nearest pyproject.toml."),
    Option("isolated", None, "Read no pyproject.toml."),
    Option("debug", None, "Show the traceback of an internal error."),
)
_JOBS = Option("jobs", "N", "Processes to spread entries over (one per core).")
_INVARIANTS = Option("invariants", None, "Also show each loop's invariant, and the scheme used.")
_PRINTING = (
    Option("format", FORMATS, "The form of the output (text)."),
    Option("output", "FILE", "Write to this file, not to standard output."),
    _INVARIANTS,
    _JOBS,
)

COMMANDS = {
    "analyze": Command(
        "Show the range of every variable, then the findings.",
        (
            "pyaffine analyze filters.py",
            "pyaffine analyze dsp/ --format json",
            "pyaffine analyze pid.py --function PID.update --range error=-10:10 --set kp=2",
        ),
        (*_PRINTING, *_COMMON),
    ),
    "check": Command(
        "Show only the findings, and a count. For CI and pre-commit.",
        (
            "pyaffine check .",
            "pyaffine check src --format github",
            "pyaffine check --format sarif -o out.sarif",
        ),
        (*_PRINTING, *_COMMON),
    ),
    "witness": Command(
        "Write the input that drives a variable to one end of its bound.",
        (
            "pyaffine witness filters.py --function smooth --side high -o worst.wav",
            "pyaffine witness filters.py --function biquad --variable acc --side low -o worst.json",
        ),
        (
            Option("variable", "NAME", "The variable (return), or line:N for the failing check on line N."),
            Option("side", get_args(Side), "The end of the bound (high)."),
            Option("output", "FILE", "A .json, .npz, .csv or .wav file.", required=True),
            Option("rate", "HZ", "The sample rate of a WAV file (48000)."),
            *_COMMON,
        ),
        takes_one_file=True,
    ),
    "report": Command(
        "Write one HTML page: the source with its ranges, findings and plots.",
        ("pyaffine report dsp/ -o report.html",),
        (Option("output", "FILE", "The page to write (report.html)."), _INVARIANTS, _JOBS, *_COMMON),
    ),
}


def read_call(words: Sequence[str]) -> Call | None:
    """The call, as typer would read it, or None if typer has something to say about it."""
    if not words or words[0] not in COMMANDS:
        return None
    command, call = COMMANDS[words[0]], Call(words[0], [], {})
    by_flag = {flag: option for option in command.options for flag in option.flags}
    rest = iter(words[1:])
    for word in rest:
        if not word.startswith("-"):
            call.paths.append(word)
            continue
        flag, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
        option = by_flag.get(flag)
        if option is None or (option.value is None and equals):
            return None
        value = True if option.value is None else attached if equals else next(rest, None)
        if value is None:
            return None
        call.options[option.name] = [*call.options.get(option.name, ()), value] if option.repeats else value
    if any(option.required and option.name not in call.options for option in command.options):
        return None
    return None if command.takes_one_file and len(call.paths) != 1 else call
