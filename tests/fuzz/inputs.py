"""The annotations that programs use, and values for them: corners, waves and noise."""

import math
import random

import numpy as np

# By name: type, low, high, and for a sequence its container and fixed length.
TYPES = {
    "Sample": (float, -1, 1),
    "Unit": (float, 0, 1),
    "Wide": (float, -100, 250),
    "Positive": (float, 0.1, 3),
    "Tiny": (float, -1e-300, 1e-160),
    "Small": (int, 0, 6),
    "Byte": (int, 0, 255),
    "Int8": (int, -128, 127),
    "Int16": (int, -32768, 32767),
    "Int64": (int, -(2**63), 2**63 - 1),
    "Short": (np.int16, -300, 300),
    "Single": (np.float32, -2, 2),
    "Samples": (float, -1, 1, list, None),
    "Units": (float, 0, 1, list, None),
    "Counts": (int, -128, 127, list, None),
    "Triple": (float, -1, 1, list, 3),
    "Block": (np.float64, -1, 1, np.array, None),
    "Singles": (np.float32, -1, 1, np.array, None),
    "Four": (np.float64, -1, 1, np.array, 4),
    "Words": (np.int16, -32768, 32767, np.array, None),
    "Bytes": (np.uint8, 0, 200, np.array, None),
}
STYLES = ("high", "low", "corners", "wave", "noise", "round", "round", "step")
_ROUND = (0, 0, 1, -1, 0.5, -0.5, 0.25, 0.1, 0.3, -0.3, 0.75, 2, 3, -2, 7, 100, 1e-20, -1e-20)


def definition(name):
    kind, low, high, container, length = (*TYPES[name], None, None)[:5]
    text = kind.__name__ if kind in (int, float) else f"np.{kind.__name__}"
    text = {None: text, list: f"list[{text}]", np.array: f"NDArray[{text}]"}[container]
    return f"{name} = Annotated[{text}, Range({low}, {high}{f', shape={length}' if length else ''})]"


class Inputs:
    """The inputs of one run. It also stands in for the `random` module."""

    def __init__(self, run, longest):
        self.random = random.Random(run)
        self.style = STYLES[run % len(STYLES)]
        self.length = min(longest, longest if run < 2 else self.random.choice([1, 2, 3, 4, 6, 13, 30]))
        self.half_period = self.random.choice([1, 2, 3, 5])
        self.drawn = 0

    def number(self, kind, low, high):
        pick, style = self.random, self.style
        self.drawn += 1
        if style == "noise" or (style == "round" and pick.random() < 0.3):
            return kind(
                pick.randint(low, high) if issubclass(kind, (int, np.integer)) else pick.uniform(low, high)
            )
        if style == "round":
            value = pick.choice((low, high, *_ROUND))
            if kind is float and pick.random() < 0.2:
                value = math.nextafter(value, pick.choice([-9, 9]))
            return kind(min(max(value, low), high))
        is_high = {
            "high": True,
            "low": False,
            "wave": self.drawn // self.half_period % 2,
            "step": self.drawn < self.length,
        }.get(style)
        return kind(high if (pick.random() < 0.5 if is_high is None else is_high) else low)

    def of(self, annotation, length=None):
        length = length or self.length
        if self.style in ("round", "step") and self.random.random() < 0.4:
            length = self.random.randint(0 if annotation.startswith("Iterable[") else 1, length)
        if annotation.startswith("Iterable["):
            inner = annotation[9:-1]
            return [self.of(inner, self.random.randint(1, min(length, 4))) for _ in range(length)]
        kind, low, high, container, fixed = (*TYPES[annotation], None, None)[:5]
        if container is None:
            return self.number(kind, low, high)
        return container([self.number(kind, low, high) for _ in range(fixed or length)])

    def uniform(self, a, b):
        return self.number(float, min(a, b), max(a, b))

    def randint(self, a, b):
        return self.number(int, a, b)


class Draws:
    """Stands in for the `random` module in the run of a witness."""

    def __init__(self, draws):
        self.left = list(draws)[::-1]

    def uniform(self, a, b):
        return self.left.pop() if self.left and a != b else a

    randint = uniform


def typed(annotation, value):
    """A witness's plain numbers and lists as the annotation wants them. They must be in its range."""
    if annotation.startswith("Iterable["):
        return [typed(annotation[9:-1], each) for each in value]
    kind, low, high, container, _ = (*TYPES[annotation], None, None)[:5]
    if not all(low <= each <= high for each in (value if container else [value])):
        raise ValueError(f"{value} is no {annotation}")
    return container([kind(each) for each in value]) if container else kind(value)
