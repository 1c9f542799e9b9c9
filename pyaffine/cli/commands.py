"""What each command does. Each imports only the writers that it uses."""

import os
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from pyaffine.cli.grammar import COMMANDS, Call
from pyaffine.cli.output import check_destination, progress_line, wants_colour, write_file
from pyaffine.errors import PyaffineError
from pyaffine.project.choices import KEYS, one_of, read_choice, whole_number
from pyaffine.project.config import ConfigFinder
from pyaffine.report.numbers import format_value
from pyaffine.report.printable import printable
from pyaffine.report.text import NO_ENTRY, TextWriter
from pyaffine.results import Report
from pyaffine.runner import Request, run
from pyaffine.settings import Side
from pyaffine.source.text import read_text

__all__ = ["execute"]

_Value = TypeVar("_Value")


def execute(call: Call) -> int:
    request = _request(call)
    if call.command == "report":
        call.options.setdefault("output", "report.html")
    if call.options.get("output") == "-" and call.command != "witness":
        del call.options["output"]
    if "output" in call.options:
        check_destination(call.options["output"], [*call.paths, call.options.get("config", "")])
    return _witness(call, request) if call.command == "witness" else _analyze(call, request)


def _option(call: Call, name: str, default: _Value, read: Callable[[str], _Value]) -> _Value:
    try:
        return read(call.options[name]) if name in call.options else default
    except PyaffineError as error:
        raise PyaffineError(f"--{name}: {error.message}", help=error.help) from None


def _word(call: Call, name: str, default: str) -> str:
    known = next((each.value for each in COMMANDS[call.command].options if each.name == name), None)
    return _option(call, name, default, lambda word: one_of(known or (), word))


def _request(call: Call) -> Request:
    options = call.options
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Request(
        paths=tuple(map(Path, call.paths or ["."])),
        choices={key: read_choice(key, value, f"--{key}") for key, value in options.items() if key in KEYS},
        configs=ConfigFinder(_option(call, "config", None, Path), isolated="isolated" in options),
        function=_option(call, "function", None, lambda name: unicodedata.normalize("NFKC", name)),
        jobs=_option(call, "jobs", cores, lambda text: whole_number(1, text, most=1024)),
        plots=call.command == "report",
        as_hook=call.command == "check",
    )


def _analyze(call: Call, request: Request) -> int:
    form = "html" if call.command == "report" else _word(call, "format", "text")
    with progress_line() as progress:
        report = run(request, progress)
    output = call.options.get("output")
    if form != "github" or output or "debug" in call.options:  # annotations hold the errors already
        writer = TextWriter(colour=wants_colour(sys.stderr))
        for error in report.errors:
            sys.stderr.write(writer.failure(error, debug="debug" in call.options))
    if not report.functions and call.command != "check":
        if not report.errors:
            (sys.stdout if form == "text" and not output else sys.stderr).write(NO_ENTRY)
        if form == "html" or (form == "text" and not output):
            return report.exit_status
    text = _render(report, form, call, colour=not output and wants_colour(sys.stdout))
    if output:
        write_file(output, text.encode(errors="backslashreplace"))
        sys.stderr.write(TextWriter(colour=wants_colour(sys.stderr)).written(report, output))
    else:
        sys.stdout.write(text)
    return report.exit_status


def _render(report: Report, form: str, call: Call, *, colour: bool) -> str:
    invariants = "invariants" in call.options
    if form == "json":
        from pyaffine.report.as_json import report_json

        return report_json(report, invariants=invariants)
    if form == "github":
        from pyaffine.report.github import report_annotations

        return report_annotations(report)
    if form == "sarif":
        from pyaffine.report.sarif import report_sarif

        return report_sarif(report)
    if form == "html":
        from pyaffine.report.page import report_page

        return report_page(report, invariants=invariants)
    writer = TextWriter(colour=colour)
    if call.command == "check" and not invariants:
        return writer.findings(report)
    return writer.summary(report, invariants=invariants)


def _witness(call: Call, request: Request) -> int:
    from pyaffine.report.witness import ENCODERS, WitnessFile, left_out_of_wav
    from pyaffine.runner.entries import witness_of

    output, file = call.options["output"], os.path.abspath(call.paths[0])
    suffix = os.path.splitext(output)[1].lower()
    if suffix not in ENCODERS:
        raise PyaffineError(f"the name `{output}` tells no format", help=f"end it in {', '.join(ENCODERS)}")
    side = cast(Side, _word(call, "side", "high"))
    rate = _option(call, "rate", 48_000, lambda text: whole_number(1, text, most=10**7))
    variable = unicodedata.normalize("NFKC", call.options.get("variable", "return"))
    with progress_line() as progress:
        if progress is not None:
            progress(0, request.function or call.paths[0])
        entry, witness = witness_of(request.target(file, read_text(file)), variable, side)
    write_file(output, ENCODERS[suffix](WitnessFile(witness, entry, variable, side, rate)))
    reached, bound = format_value(witness.value), format_value(witness.bound)
    print(
        printable(f"Wrote {output}: `{variable}` of {entry} reaches {reached}; its {side} bound is {bound}.")
    )
    if suffix == ".wav" and (others := left_out_of_wav(witness)):
        print(
            printable("Use it with " + ", ".join(f"{name}={value!r}" for name, value in others.items()) + ".")
        )
    return 0
