"""Reads the files of a request, and keeps those that are worth loading the analysis for."""

import re
from typing import NamedTuple

from pyaffine.errors import PyaffineError
from pyaffine.project.discovery import Discovery
from pyaffine.project.import_graph import normalized
from pyaffine.project.prefilter import has_word, may_have_entries
from pyaffine.results import Failure
from pyaffine.runner.failures import failure_from
from pyaffine.runner.request import Request, Target
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.text import parse, read_text, shown_name

__all__ = ["MOST_FILES_PARSED", "Selection", "select"]

# Parsing costs more than all the rest, so a larger `check` parses only the files that may have entries.
MOST_FILES_PARSED = 100


class Selection(NamedTuple):
    targets: list[Target]
    errors: list[Failure]
    files: int
    excluded: int = 0


def select(request: Request) -> Selection:
    found = Discovery(request.paths, request.configs, exclude_named=request.as_hook)
    errors = found.errors
    targets = []
    for file in found.files:
        try:
            text = read_text(file)
        except PyaffineError as error:
            errors.append(failure_from(error))
        else:
            targets.append(request.target(file, text))
    if request.function is None:
        kept = {target.file for target in targets if _is_given_ranges(target)}
        kept |= may_have_entries({target.file: target.text for target in targets if target.file not in kept})
    else:
        kept = {target.file for target in targets if len(targets) == 1 or _defines(target, request.function)}
        if not kept and not errors:
            errors.append(Failure(f"none of the {len(targets)} files defines `{request.function}`"))
    dismissed = [target for target in targets if target.file not in kept]
    if dismissed and (not request.as_hook or len(targets) <= MOST_FILES_PARSED):
        errors += with_deep_stack(lambda: _syntax_errors(dismissed))
    return Selection([t for t in targets if t.file in kept], errors, len(found.files), found.excluded)


def _is_given_ranges(target: Target) -> bool:
    if any(override.function is not None for override in target.overrides):
        return True
    tables = [target.choices, *(override.choices for override in target.overrides)]
    names = [name.rpartition(".")[2] for table in tables for name in table.get("range", ())]
    return any(has_word(normalized(target.text), name) for name in names)


def _defines(target: Target, function: str) -> bool:
    outermost = re.escape(function.partition(".")[0])
    keyword = "class" if "." in function else "(def|class)"
    return re.search(rf"\b{keyword}[\s\\]+{outermost}\b", normalized(target.text)) is not None


def _syntax_errors(targets: list[Target]) -> list[Failure]:
    errors = []
    for target in targets:
        try:
            parse(target.text, shown_name(target.file))
        except PyaffineError as error:
            errors.append(failure_from(error))
    return errors
