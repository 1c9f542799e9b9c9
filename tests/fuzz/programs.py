"""Makes the program of a seed."""

import ast
import random
import re
from dataclasses import dataclass, field

from pyaffine.settings import Scheme

from . import arrays, filters, frames, scalars
from .inputs import TYPES, definition
from .writer import Writer

LEAVES = scalars.LEAVES | arrays.LEAVES | frames.LEAVES
BRANCHES = scalars.BRANCHES | arrays.BRANCHES
_SIMPLE = [template for template in scalars.FLOATS if "\n" not in template]
STATEMENTS = {
    "floats": scalars.FLOATS,
    "integers": scalars.INTEGERS * 3 + _SIMPLE,
    "containers": scalars.CONTAINERS * 3 + scalars.FLOATS,
    "sequences": scalars.SEQUENCES * 3 + _SIMPLE,
    "vectors": arrays.VECTORS * 4 + _SIMPLE,
    "matrices": arrays.MATRICES * 4 + _SIMPLE,
    "words": arrays.WORDS,
    "scalars": arrays.SCALARS,
}
FAMILIES = {
    **{"floats": 26, "integers": 19, "containers": 11, "sequences": 7, "vectors": 5, "matrices": 6},
    **{"words": 2, "scalars": 8, "filters": 12, "fixed point": 4},
}
_IMPORTS = {
    **{name: f"import {name}" for name in "array cmath collections copy itertools math random".split()},
    **{name: f"import {name}" for name in ("statistics", "types")},
    **{name: f"from collections.abc import {name}" for name in ("Iterable", "Iterator")},
    **{name: f"from pyaffine import {name}" for name in ("Range", "Signed", "Unsigned")},
    "Annotated": "from typing import Annotated",
    "np": "import numpy as np",
    "NDArray": "from numpy.typing import NDArray",
    "signal": "from scipy import signal",
}


@dataclass(frozen=True)
class Program:
    body: str
    entry: str = "f"
    settings: dict = field(default_factory=dict)
    full_budget: bool = True
    witnessed: bool = True  # whether to ask for the inputs that take its result furthest
    family: str = ""

    @property
    def text(self):
        """The body, below the imports and aliases that it uses."""
        aliases = "".join(f"{definition(name)}\n" for name in TYPES if re.search(rf"\b{name}\b", self.body))
        words = set(re.findall(r"(?<![.\w])\w+", aliases + self.body))
        return "".join(f"{line}\n" for name, line in _IMPORTS.items() if name in words) + aliases + self.body


def generate(seed):
    pick = random.Random(seed)
    (family,) = pick.choices(list(FAMILIES), list(FAMILIES.values()))
    lines = _plain(pick, family) if family in frames.PLAIN else _Chain(pick, family == "fixed point").lines()
    for _ in range(pick.choice([0, 0, 0, 1, 1, 2])):
        lines = _mutated(pick, lines)
    body = "\n".join(lines) + "\n"
    settings = {}
    if pick.random() < 0.03:
        settings["scheme"] = Scheme(
            pick.choice([0, 1, 3]), pick.choice([1, 2, 5]), pick.choice(["nabla", "mub"])
        )
    elif (
        family not in frames.PLAIN
        and not re.search(r"while|range\(|yield from|line\d+\.(app|ins)", body)
        and pick.random() < 0.15
    ):
        settings["horizon"] = pick.choice([1, 2, 5, 30])
    entry = "C.f" if "class C:" in body else "f"
    return Program(body, entry, settings, pick.random() < 0.03, pick.random() < 0.3, family)


def _plain(pick, family):
    writer = Writer(pick, LEAVES, BRANCHES, STATEMENTS[family])
    parameters, result = frames.PLAIN[family]
    writer.write(f"def f({parameters}){{;;;;; -> $claim}}:\n    $S\n    return {result}")
    return writer.lines


class _Chain:
    """Fills a frame with stages."""

    def __init__(self, pick, whole):
        self.pick, self.rule = pick, "i" if whole else "f"
        self.stages = filters.INTEGERS if whole else filters.FLOATS
        self.home, self.frame = pick.choice(frames.STREAMS).split("\n", 1)
        samples = (
            ("{Int8;Int8;Byte;Int16}", "Counts")
            if whole
            else ("{Sample;Sample;Unit}", "{Samples;Units;Block}")
        )
        leaves = LEAVES | {"x": [samples[0]], "xs": [samples[1]]}
        self.writer = Writer(pick, leaves, BRANCHES, scalars.INTEGERS if whole else scalars.FLOATS)
        self.writer.depth, self.writer.nesting = 1, 1
        self.writer.directives |= {
            "$SETUP": self.set_up,
            "$STEP": self.step,
            "$DECLARE": self.declare,
            "$TOUCH": self.touch,
        }
        self.steps, self.state, self.numbers = [], {}, []

    def lines(self):
        self.writer.write(self.frame)
        return self.writer.lines

    def set_up(self, indent):
        self.steps, self.state, start = [], {}, len(self.writer.lines)
        for _ in range(self.pick.choice([1, 1, 1, 2])):
            before, step = self.pick.choice(self.stages).split("\n--\n")
            bound, suffix = {}, self.writer.name("")

            def state(name, suffix=suffix):
                return self.state.setdefault(name + suffix, "self." * (self.home == "self") + name + suffix)

            self.writer.write(before, indent, bound, state)
            self.steps.append((step, bound, state))
        self.resets = [line.strip() for line in self.writer.lines[start:]]
        self.numbers = [
            full for name, full in self.state.items() if re.fullmatch(r"([yabstn]|at|total)\d+", name)
        ]

    def declare(self, indent):
        self.writer.write(f"{self.home} {', '.join(self.state)}", indent)

    def step(self, indent):
        writer, signal = self.writer, "x"
        for template, bound, state in self.steps:
            writer.visible.append((self.rule, signal, indent))
            if self.pick.random() < 0.15:
                writer.some_statements(indent)
            bound["$x0"] = signal
            writer.write(template, indent, bound, state)
            signal = bound[f"${self.rule.upper()}0"]
        writer.write(f"y = {{{signal};{signal};${self.rule}}}", indent)

    def touch(self, indent):
        """What may happen to the state between two blocks."""
        name = self.pick.choice(self.numbers or ["unused"])
        value = "$f" if self.rule == "f" and not re.search(r"\b(n|at)\d", name) else "{0;1}"
        changes = ["pass", self.pick.choice(self.resets), f"{name} = {value}", f"{name} = -{name}"]
        self.writer.write(self.pick.choice(changes if self.numbers else changes[:2]), indent)


def _mutated(pick, lines):
    """A near miss of an idiom is where a shortcut is likeliest to be taken wrongly."""
    simple = [n for n, line in enumerate(lines) if line.startswith(" ") and not line.endswith(":")]
    place, changed = pick.choice(simple), list(lines)
    line = lines[place]
    margin = line[: len(line) - len(line.lstrip())]
    names = re.findall(r"\b(?:[fi]\d+|x)\b", "\n".join(lines[max(place - 4, 0) : place])) or ["1"]
    match pick.randrange(5):
        case 0:
            changed.insert(place, line)
        case 1 if not re.match(r"\s*[a-z]\d+[ :]", lines[place - 1]):
            changed[place - 1 : place + 1] = line, lines[place - 1]
        case 2 if re.match(r"\s*(\S+ [-+*]=|\S+\] =|\S+\(|self\.|yield)", line):
            changed[place : place + 1] = f"{margin}if {pick.choice(names)} > 0:", f"    {line}"
        case 3:
            changed[place] = _replace_one(pick, line, r"(?<![\w.])\d(?![\w.])", ["0", "1", "2", "3"])
        case _:
            changed[place] = _replace_one(pick, line, r" [-+] ", [" - ", " + "])
    try:
        compile(ast.parse("\n".join(changed)), "", "exec")
    except SyntaxError:
        return lines
    return changed


def _replace_one(pick, line, pattern, choices):
    found = list(re.finditer(pattern, line))
    if not found:
        return line
    start, end = pick.choice(found).span()
    return line[:start] + pick.choice(choices) + line[end:]
