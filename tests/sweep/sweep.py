"""Forces ranges on every function of the standard library and of scipy.signal, and looks for crashes.

    python tests/sweep/sweep.py [FILE ...]

Refusals are fine. An internal error, or an entry that takes too long, is listed and fails the run.
"""

import sys
import sysconfig
import time
import traceback
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from astroid import nodes

from pyaffine.analysis import analyze_entry, entries
from pyaffine.errors import PyaffineError
from pyaffine.semantics.values import UNSET
from pyaffine.settings import GivenRange, Settings
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.files import source_from_text
from pyaffine.source.text import read_text

MOST_SECONDS = 60
LEFT_OUT = {"site-packages", "test", "tests", "idle_test", "__pycache__"}


def modules():
    roots = [Path(sysconfig.get_path("stdlib")), Path(find_spec("scipy").origin).parent / "signal"]
    return [
        path
        for root in roots
        for path in sorted(root.rglob("*.py"))
        if not LEFT_OUT & set(path.relative_to(root).parts)
    ]


def forced(name, known):
    """A range for each parameter that has no default, the constructor's too."""
    functions = [known[name], known.get(name.rpartition(".")[0] + ".__init__")]
    parameters = [each for node in functions if node for each in entries.own_parameters(node)]
    required = [
        each.name for each in parameters if each.default is UNSET and each.role not in ("rest", "keywords")
    ]
    return Settings(function=name, ranges=dict.fromkeys(required, GivenRange(-2, 9)))


def sweep(path, totals):
    """Yields a line for each failure."""
    try:
        # Away from its folder, as users' code is: there, the library would be part of the project.
        source = source_from_text(read_text(path), str(path), Path("/nowhere", path.name))
    except PyaffineError:
        totals["unreadable files"] += 1
        return
    totals["files"] += 1
    known = entries.definitions(source.tree)
    for name, node in known.items():
        if not isinstance(node, nodes.FunctionDef) or not (settings := forced(name, known)).ranges:
            continue
        start = time.process_time()
        try:
            totals[with_deep_stack(lambda: analyze_entry(source, name, settings)).status] += 1  # noqa: B023
        except PyaffineError:
            totals["rejected"] += 1
        except Exception:
            totals["internal errors"] += 1
            yield f"{path} {name}\n" + "".join(traceback.format_exc().splitlines(keepends=True)[-7:])
        if (spent := time.process_time() - start) > MOST_SECONDS:
            totals["too slow"] += 1
            yield f"{path} {name} took {spent:.0f} s"


def main():
    totals, failed = Counter(), False
    for path in [Path(each) for each in sys.argv[1:]] or modules():
        for line in sweep(path, totals):
            failed = True
            print(line, flush=True)
    print(", ".join(f"{count} {what}" for what, count in sorted(totals.items())))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
