"""Matches the names in flags and settings to the code, so that a misspelt one never passes in silence."""

from collections.abc import Iterator, Sequence

from astroid import nodes

from pyaffine.errors import PyaffineError, suggestion
from pyaffine.project.choices import Choices
from pyaffine.project.config import Override
from pyaffine.project.import_graph import ImportGraph
from pyaffine.project.prefilter import has_word
from pyaffine.source.files import SourceFile

__all__ = ["attach_ranges", "check_names", "definitions"]


def definitions(scope: nodes.NodeNG, prefix: str = "") -> Iterator[tuple[str, nodes.NodeNG]]:
    """The functions, classes and methods of a module, by qualified name."""
    for name, bindings in scope.locals.items():
        for node in bindings:
            if isinstance(node, nodes.FunctionDef | nodes.ClassDef):
                yield prefix + name, node
            if isinstance(node, nodes.ClassDef):
                yield from definitions(node, f"{prefix}{name}.")


def check_names(flags: Choices, sources: Sequence[SourceFile]) -> None:
    """Raise if `--range`, `--set` or `--type` names what no function takes and no class has as a field."""
    given = [(key, name) for key in ("range", "set", "type") for name in flags.get(key, ())]
    if not given:
        return
    known = {
        name
        for source in sources
        for _, node in definitions(source.tree)
        for name in (node.argnames() if isinstance(node, nodes.FunctionDef) else node.locals)
    }
    for key, name in given:
        word = name.rpartition(".")[2]
        if word not in known and not _is_in_imports(word, sources):
            advice = suggestion(name, sorted(known)) if known else None
            raise PyaffineError(f"--{key}: no function has a parameter `{name}`", help=advice)


def _is_in_imports(word: str, sources: Sequence[SourceFile]) -> bool:
    """A constructor or a method may be inherited from another file."""
    own = {str(source.path): "\n".join(source.lines) for source in sources}
    return any(has_word(text, word) for file, text in ImportGraph(own).texts.items() if file not in own)


def attach_ranges(source: SourceFile, override: Override) -> None:
    """Ranges for one function in pyproject.toml act exactly as a comment above its `def` would."""
    defined, wanted = list(definitions(source.tree)), override.function or ""
    if wanted not in dict(defined):
        if override.names_one_file:
            advice = suggestion(wanted, dict(defined)) if defined else None
            raise PyaffineError(f"{source.name} defines no `{wanted}`", override.place, advice)
        return
    functions = [
        node
        for name, node in defined
        if isinstance(node, nodes.FunctionDef) and wanted in (name, name.rpartition(".")[0])
    ]
    for parameter, given in override.choices.get("range", {}).items():
        owners = [node for node in functions if parameter in node.argnames()]
        if not owners:
            known = dict.fromkeys(name for node in functions for name in node.argnames())
            advice = suggestion(parameter, known) if known else None
            raise PyaffineError(f"`{wanted}` has no parameter `{parameter}`", override.place, advice)
        for node in owners:
            source.comments.ranges.setdefault(source.place(node).line, {})[parameter] = given
