"""Runs other analyzers, where they are installed, on a function that is one formula."""

import ast
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

Bound = tuple[float | None, float | None]


def formula(path: Path, name: str) -> tuple[dict[str, tuple[float, float]], str]:
    """The inputs' ranges, and the result as one expression with the temporaries written out."""
    (function,) = (node for node in ast.parse(path.read_text()).body if getattr(node, "name", "") == name)
    ranges = {
        arg.arg: tuple(map(ast.literal_eval, arg.annotation.slice.elts[1].args)) for arg in function.args.args
    }
    written: dict[str, str] = {}
    for statement in function.body:
        text = re.sub(
            r"\b[A-Za-z]\w*", lambda word: written.get(word[0], word[0]), ast.unparse(statement.value)
        )
        if isinstance(statement, ast.Assign):
            written[statement.targets[0].id] = f"({text})"
    return ranges, text


def _ends(output: str, pattern: str) -> Bound:
    found = re.search(pattern, output)
    return (float(found[1]), float(found[2])) if found else (None, None)


def affapy(path: Path, name: str) -> Bound:
    ranges, expression = formula(path, name)
    lines = ["from affapy.aa import Affine", *(f"{x} = Affine({list(ends)})" for x, ends in ranges.items())]
    lines += [f"r = ({expression}).interval", "print('bound', float(r.inf), float(r.sup))"]
    done = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)
    return _ends(done.stdout, r"bound (-?\d\S*) (-?\d\S*)")


def eva(path: Path, name: str) -> Bound:
    ranges, expression = formula(path, name)
    inputs = "".join(
        f"double {x} = Frama_C_double_interval({low}, {high});\n" for x, (low, high) in ranges.items()
    )
    program = (
        f'#include "__fc_builtin.h"\ndouble result;\nvoid main(void) {{\n{inputs}result = {expression};\n}}\n'
    )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "formula.c").write_text(program)
        command = ["frama-c", "-eva", "-eva-subdivide-non-linear", "10000", f"{scratch}/formula.c"]
        done = subprocess.run(command, capture_output=True, text=True)
    return _ends(
        done.stdout.partition("Values at end of function main")[2], r"result \S+ \[(\S+) \.\. (\S+)\]"
    )


def installed() -> dict[str, Callable[[Path, str], Bound]]:
    found = {
        "affapy": affapy if find_spec("affapy") else None,
        "Eva": eva if shutil.which("frama-c") else None,
    }
    return {name: peer for name, peer in found.items() if peer}
