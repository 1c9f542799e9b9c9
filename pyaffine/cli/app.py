"""The table of commands as a typer application: help, shell completion and usage errors."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from pyaffine.cli.grammar import COMMANDS, Call, Command, Option
from pyaffine.version import VERSION

__all__ = ["read_call_with_typer"]

_ABOUT = "Proves a range for every variable of numeric Python code, without running it."
_EXIT_STATUS = "Exit status: 0 no finding, 1 findings, 2 an error."


def read_call_with_typer(words: Sequence[str]) -> Call | int:
    """The call, or else an exit status, once typer has printed what it has to say."""
    calls: list[Call] = []
    first_examples = [command.examples[0] for command in COMMANDS.values()]
    app = typer.Typer(
        help=_ABOUT,
        epilog=_epilog(first_examples),
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_global_options)
    for name, command in COMMANDS.items():
        function = _function(name, command, calls.append)
        app.command(name, help=command.help, short_help=command.help, epilog=_epilog(command.examples))(
            function
        )
    try:
        app(list(words), prog_name="pyaffine")
    except SystemExit as end:
        if not calls:
            return end.code if isinstance(end.code, int) else 0
    return calls[0]


def _epilog(examples: Sequence[str]) -> str:
    lines = "".join(f"\n  {example}" for example in examples)
    return f"\b\nExamples:{lines}\n\n{_EXIT_STATUS}"  # \b keeps the lines of a paragraph apart


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyaffine {VERSION}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool, typer.Option("--version", "-V", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def _function(name: str, command: Command, record: Callable[[Call], None]) -> Callable[..., None]:
    """A function whose signature tells typer the command's options, and which only records its call."""

    def function(paths: Path | list[Path] | None, **values: Any) -> None:
        named = [paths] if isinstance(paths, Path) else paths or []
        given = {key.replace("_", "-"): value for key, value in values.items() if value or value == ""}
        record(Call(name, [str(path) for path in named], given))

    paths: tuple[Any, Any]
    if command.takes_one_file:
        paths = Path, typer.Argument(metavar="FILE", help="The file that holds the entry.")
    else:
        paths = list[Path] | None, typer.Argument(None, metavar="PATH...", help="Files and folders (.).")
    declared = {"paths": paths} | {each.name.replace("-", "_"): _declare(each) for each in command.options}
    function.__annotations__ = {key: kind for key, (kind, _) in declared.items()}
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
            for key, (kind, default) in declared.items()
        ]
    )
    return function


def _declare(option: Option) -> tuple[Any, Any]:
    if option.value is None:
        return bool, typer.Option(False, *option.flags, help=option.help)
    words = option.value if isinstance(option.value, tuple) else ()

    def complete(incomplete: str) -> list[str]:
        return [word for word in words if word.startswith(incomplete)]

    return (list[str] | None if option.repeats else str | None), typer.Option(
        ... if option.required else None,
        *option.flags,
        metavar="|".join(words) or str(option.value),
        help=option.help,
        show_default=False,
        autocompletion=complete if words else None,
    )
