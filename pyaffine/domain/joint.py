"""The joint concretization of several forms: the zonotope of the values that they can take together."""

from collections.abc import Sequence
from fractions import Fraction

from pyaffine.domain.form import Form, add_forms, scale
from pyaffine.domain.interval import Interval


def joint_range(forms: Sequence[Form], direction: Sequence[float]) -> Interval:
    """The range of Σ direction[i]·forms[i]: how far the zonotope reaches along that direction."""
    _check_lengths(forms, direction)
    total = Form()
    for form, weight in zip(forms, direction, strict=True):
        total = add_forms(total, scale(form, float(weight)))
    return total.range()


def joint_polygon(x: Form, y: Form) -> list[tuple[float, float]]:
    """The corners of two forms' zonotope, anticlockwise from the lowest, each to the nearest float."""
    # Edges of the same direction merge. Turned to point upward, they sort by angle.
    edges: dict[tuple[bool, Fraction], tuple[Fraction, Fraction]] = {}
    for across, up in _generators([x, y]):
        if up < 0 or (up == 0 and across < 0):
            across, up = -across, -up
        angle = up != 0, -across / up if up else Fraction()
        before = edges.get(angle, (0, 0))
        edges[angle] = before[0] + across, before[1] + up
    ordered = [edges[angle] for angle in sorted(edges)]
    across = Fraction(x.centre) - sum(edge[0] for edge in ordered)
    up = Fraction(y.centre) - sum(edge[1] for edge in ordered)
    corners = []
    for step in (2, -2):
        for edge in ordered:
            corners.append((float(across), float(up)))
            across, up = across + step * edge[0], up + step * edge[1]
    return corners or [(float(across), float(up))]


def joint_contains(forms: Sequence[Form], point: Sequence[float | Fraction]) -> bool:
    """Whether some choice of symbols gives each form its value in `point`. Decided exactly."""
    _check_lengths(forms, point)
    generators = _generators(forms)
    count = len(generators)
    # With s = symbol + 1 and a slack t, the question is whether G·s = target, s + t = 2 has a solution ≥ 0.
    rows = []
    for axis, (form, value) in enumerate(zip(forms, point, strict=True)):
        weights = [generator[axis] for generator in generators]
        rows.append([*weights, *[Fraction()] * count, Fraction(value) - Fraction(form.centre) + sum(weights)])
    for index in range(count):
        unit = [Fraction(column == index) for column in range(count)]
        rows.append([*unit, *unit, Fraction(2)])
    return _is_feasible(rows)


def _check_lengths(forms: Sequence[Form], numbers: Sequence[object]) -> None:
    if len(forms) != len(numbers):
        raise ValueError(f"give one number for each of the {len(forms)} forms, not {len(numbers)}")


def _generators(forms: Sequence[Form]) -> list[list[Fraction]]:
    """One vector for each shared symbol, and one for each form's own perturbation."""
    if any(form.perturbation < 0 for form in forms):
        raise ValueError("a form with a negative perturbation has no joint concretization")
    symbols = sorted({symbol for form in forms for symbol in form.terms})
    vectors = [[form.terms.get(symbol, 0.0) for form in forms] for symbol in symbols]
    axes = range(len(forms))
    vectors += [[forms[own].perturbation if axis == own else 0.0 for axis in axes] for own in axes]
    return [[Fraction(weight) for weight in vector] for vector in vectors if any(vector)]


def _is_feasible(rows: list[list[Fraction]]) -> bool:
    """Whether A·x = b has a solution x ≥ 0, for rows [A | b]: the simplex method's first phase.

    Taking the lowest index at each choice (Bland's rule) makes it end.
    """
    rows = [row if row[-1] >= 0 else [-entry for entry in row] for row in rows]
    shortfall = [sum(column, Fraction()) for column in zip(*rows, strict=True)]
    basis = [len(shortfall) + index for index in range(len(rows))]
    while shortfall and shortfall[-1]:
        column = next((index for index, gain in enumerate(shortfall[:-1]) if gain > 0), None)
        if column is None:
            return False
        *_, leaving = min(
            (row[-1] / row[column], basis[i], i) for i, row in enumerate(rows) if row[column] > 0
        )
        pivot = [entry / rows[leaving][column] for entry in rows[leaving]]
        *rows, shortfall = (
            [entry - row[column] * part for entry, part in zip(row, pivot, strict=True)]
            for row in (*rows, shortfall)
        )
        rows[leaving], basis[leaving] = pivot, column
    return True
