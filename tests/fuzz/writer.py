"""Expands the templates of a grammar into source text.

{a;b;c}   one of the alternatives
$f $i $b  a float expression, an int expression, a condition; any other rule of the grammar likewise
$c1       as `$c`, but the same text wherever this template says `$c1`
$F1       a new variable, which later `$f` may read; `$N1` is one that nothing else reads
@y        a variable that keeps its value between samples, wherever the frame stores those
$S        alone on a line: a few statements. `$J`: perhaps a `break` or a `continue`
"""

import re
import textwrap

_ALTERNATIVES = re.compile(r"\{([^{}]*)\}")
_HOLE = re.compile(r"\$([A-Za-z]+)(\d?)")
_STATE = re.compile(r"(?<![ ]@)@([a-z]+)\b")


def table(text):
    """Templates: one a line, or one a paragraph if any line is blank. `3* ` makes one thrice as likely."""
    text = textwrap.dedent(text).strip("\n")
    found = []
    for part in text.split("\n\n" if "\n\n" in text else "\n"):
        weight, template = re.fullmatch(r"(?:(\d+)\*\s)?(.*)", part, re.DOTALL).groups()
        found += [template] * int(weight or 1)
    return found


class Writer:
    """`leaves` and `branches` give each rule's templates without and with room to nest."""

    def __init__(self, random, leaves, branches, statements):
        self.random, self.leaves, self.branches, self.statements = random, leaves, branches, statements
        self.lines = []
        self.visible = []  # (rule, name, indent)
        self.made = 0
        self.depth = random.choice([1, 1, 2, 2, 3])
        self.nesting = 0
        self.directives = {"$S": self.some_statements, "$J": self.jump}

    def name(self, stem):
        self.made += 1
        return f"{stem}{self.made}"

    def variable(self, rule):
        """Recent ones are likelier, so that values flow through the program."""
        names = [name for kind, name, _ in self.visible if kind == rule]
        return self.random.choice(names[-2:] if self.random.random() < 0.5 else names) if names else None

    def expression(self, rule, depth):
        if rule in ("w", "j"):  # something to assign to
            return self.variable("f" if rule == "w" else "i")
        if rule in self.branches and depth > 0 and self.random.random() < 0.75:
            return self.fill(self.random.choice(self.branches[rule]), {}, depth - 1)
        if self.random.random() < (0.85 if rule in ("f", "i") else 1) and (name := self.variable(rule)):
            return name
        return self.fill(self.random.choice(self.leaves[rule]), {}, 0)

    def fill(self, text, bound, depth, defined=None):
        while found := _ALTERNATIVES.search(text):
            text = text[: found.start()] + self.random.choice(found[1].split(";")) + text[found.end() :]

        def hole(found):
            rule, label = found.groups()
            text = bound.get(found[0])
            room = 0 if label and rule in ("l", "t", "a", "m", "q") else depth  # what is repeated stays short
            if text is None:
                text = self.name(rule.lower()) if rule.isupper() else self.expression(rule, room)
            if rule.isupper() and rule != "N" and defined is not None:
                defined.append((rule.lower(), text))
            if label:
                bound[found[0]] = text
            return text

        return _HOLE.sub(hole, text)

    def write(self, template, indent=0, bound=None, state=None):
        bound = {} if bound is None else bound
        for line in template.split("\n"):
            text = line.lstrip()
            here = indent + len(line) - len(text)
            self.visible = [each for each in self.visible if each[2] <= here]
            if text in self.directives:
                self.directives[text](here)
                continue
            defined = []
            if text.startswith(("$l", "$t", "$m")):  # a container to change, so better one with a name
                text = self.expression(text[1], 0) + text[2:]
            text = self.fill(text, bound, self.depth, defined)
            self.lines.append(
                " " * here + (_STATE.sub(lambda found: state(found[1]), text) if state else text)
            )
            inside = here + 4 * text.endswith(":")
            self.visible += [(rule, name, inside) for rule, name in defined]

    def some_statements(self, indent):
        self.nesting += 1
        for _ in range(self.random.choice([1, 1, 2] if self.nesting > 1 else [1, 2, 2, 3])):
            self.visible = [each for each in self.visible if each[2] <= indent]
            lacking = [hole for hole, rule in (("$w ", "f"), ("$j ", "i")) if not self.variable(rule)]
            fitting = [each for each in self.statements if not any(hole in each for hole in lacking)]
            choices = self.random.choices(fitting, k=2 * self.nesting - 1)
            self.write(min(choices, key=lambda template: template.count("$S")), indent)
        self.nesting -= 1

    def jump(self, indent):
        if self.random.random() < 0.25:
            self.write("if $b:\n    {break;continue}", indent)
