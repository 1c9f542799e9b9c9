"""Applies `# pyaffine: ignore[...]` comments to results, and finds those that are no longer needed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pyaffine.errors import PyaffineError
from pyaffine.results import Finding, FunctionResult, Place
from pyaffine.source.comments import DIRECTIVE, Ignore, read_comments
from pyaffine.source.text import parse, read_text

__all__ = ["Suppressions"]


class Suppressions:
    def __init__(self, ignores: Mapping[str, Mapping[int, Ignore]]) -> None:
        """`ignores` are by file and line. Those of imported files are read when a finding lies there."""
        self._ignores = dict(ignores)
        self._used: set[tuple[str, int, str]] = set()

    def apply(self, result: FunctionResult) -> FunctionResult:
        checks = tuple(
            replace(check, suppressed=True)
            if not check.passed and self._use(check.place, check.kind)
            else check
            for check in result.checks
        )
        places = (result.reason_place or result.place, result.place)
        refusal = result.status != "analyzed" and any(self._use(place, result.status) for place in places)
        return replace(result, checks=checks, suppressed=refusal)

    def stale(self, file: str, results: Sequence[FunctionResult]) -> Iterator[Finding]:
        """The unused comments of a file, given the results of all its entries."""
        analyzed = [result for result in results if result.status == "analyzed"]
        for line, ignore in self._ignores[file].items():
            # An entry that was refused made no checks, so a comment on its way may well be needed.
            is_judged = len(analyzed) == len(results) or any(
                result.place.line <= line <= result.last_line for result in analyzed
            )
            for kind in ignore.kinds:
                if is_judged and (file, line, kind) not in self._used:
                    message = f"there is no `{kind}` finding on this line to ignore"
                    advice = "remove the comment" if len(ignore.kinds) == 1 else f"remove `{kind}` from it"
                    yield Finding("stale-ignore", None, ignore.place, message, advice)

    def _use(self, place: Place, kind: str) -> bool:
        if place.file not in self._ignores:
            self._ignores[place.file] = _read_ignores(place.file)
        ignore = self._ignores[place.file].get(place.line)
        if ignore is None or kind not in ignore.kinds:
            return False
        self._used.add((place.file, place.line, kind))
        return True


def _read_ignores(name: str) -> Mapping[int, Ignore]:
    try:
        text = read_text(name)
        return read_comments(text, name, parse(text, name)).ignores if DIRECTIVE.search(text) else {}
    except PyaffineError:
        return {}
