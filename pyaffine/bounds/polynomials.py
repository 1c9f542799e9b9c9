"""Bounds a polynomial of several inputs by its Bernstein coefficients.

Affine forms bound each product's error on its own, and with many inputs no amount of cutting makes up for
that. A polynomial is a weighted mean of its Bernstein coefficients, so it lies between the least and the
greatest, and at a corner it equals one.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import comb, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyaffine.bounds.graph import upstream
from pyaffine.circuit.nodes import Input, Node, Operand
from pyaffine.domain.form import Form
from pyaffine.domain.formats import FORMATS, rounding_error
from pyaffine.domain.interval import Interval, centre_and_radius

_EPSILON = 2.0**-52
_UNDERFLOW = 1e-300
_FEWEST_INPUTS = 3  # with fewer, cutting is cheap
_MOST_INPUTS = 10
_MOST_NODES = 200
_MOST_COEFFICIENTS = 20_000
_MOST_TERMS = 400
_HIGHEST_DEGREE = 8
_BITS = 5  # of one exponent, within the integer that stands for a monomial


class _Expanded(NamedTuple):
    """The computed value is within `error` of this polynomial in symbols that span [-1, 1]."""

    terms: dict[int, float]
    error: float

    @property
    def size(self) -> float:
        return sum(map(abs, self.terms.values()))


class Polynomial:
    def __init__(self, nodes: Sequence[Node], inputs: Sequence[Input], degrees: Sequence[int]) -> None:
        self.nodes, self.inputs, self.degrees = nodes, inputs, degrees
        self.work = 0  # of the last `range`

    def range(self, extents: Mapping[Input, Interval], machine: bool) -> Interval | None:
        """Holds the computed value of the last node. None if the expansion is too large."""
        values: dict[Operand, _Expanded] = {}
        for axis, node in enumerate(self.inputs):
            centre, radius = centre_and_radius(extents[node])
            values[node] = _Expanded({0: centre, 1 << _BITS * axis: radius}, 0.0)
        self.work = prod(degree + 1 for degree in self.degrees) // 100 + 3 * len(self.degrees)
        for step in self.nodes:
            exact = _apply(
                step, [values[arg] if isinstance(arg, Node) else _constant(arg) for arg in step.args]
            )
            relative, absolute = rounding_error(step.kind.format) if machine else (0.0, 0.0)
            most = exact.size + exact.error
            if (
                len(exact.terms) > _MOST_TERMS
                or not 2 * most < FORMATS.get(step.kind.format, FORMATS["float64"]).largest
            ):
                return None
            # The factor covers the rounding of these sums of errors themselves.
            values[step] = _Expanded(
                exact.terms, (exact.error + relative * most + absolute + _UNDERFLOW) * 1.001
            )
            self.work += 1 + len(exact.terms) // 8
        return self._bernstein(values[self.nodes[-1]])

    def _bernstein(self, value: _Expanded) -> Interval:
        grid = np.zeros([degree + 1 for degree in self.degrees])
        for monomial, weight in value.terms.items():
            grid[tuple(monomial >> _BITS * axis & (1 << _BITS) - 1 for axis in range(grid.ndim))] = weight
        for degree in self.degrees:
            grid = np.tensordot(grid, _basis(degree), (0, 0))
        # No entry of a basis exceeds 1, so no partial sum exceeds the polynomial's size.
        error = value.error + sum(degree + 3 for degree in self.degrees) * _EPSILON * value.size + _UNDERFLOW
        low, high = (Form(float(end), {}, error * 1.001).range() for end in (grid.min(), grid.max()))
        return low.hull(high)


def as_polynomial(value: Operand, order: Mapping[object, int]) -> Polynomial | None:
    """`order` has the position of each node that may take part."""
    nodes: list[Node] = []
    for node in upstream([value]):
        if node not in order or not _is_polynomial(node) or len(nodes) > _MOST_NODES:
            return None
        nodes.append(node)
    nodes.sort(key=order.__getitem__)
    inputs = [node for node in nodes if isinstance(node, Input)]
    if not _FEWEST_INPUTS <= len(inputs) <= _MOST_INPUTS:
        return None
    degrees: dict[Operand, list[int]] = {}
    for node in nodes:
        columns = list(zip(*(degrees[arg] for arg in node.args if isinstance(arg, Node)), strict=True))
        if isinstance(node, Input) or not columns:
            degrees[node] = [int(other is node) for other in inputs]
        else:
            degrees[node] = [sum(column) if node.op == "mul" else max(column) for column in columns]
    highest = degrees[value]
    if max(highest) > _HIGHEST_DEGREE or prod(degree + 1 for degree in highest) > _MOST_COEFFICIENTS:
        return None
    return Polynomial([node for node in nodes if not isinstance(node, Input)], inputs, highest)


def _is_polynomial(node: Node) -> bool:
    if isinstance(node, Input):
        return Interval(node.low, node.high).is_finite
    if not all(isinstance(arg, Node) or abs(arg) < 1e100 for arg in node.args):
        return False
    if node.op == "div":
        return not isinstance(divisor := node.args[1], Node) and abs(divisor) > 1e-100
    return node.op in ("add", "sub", "mul", "neg", "convert")


def _constant(value: float) -> _Expanded:
    centre, radius = centre_and_radius(Interval(value, value))
    return _Expanded({0: centre}, radius)


def _apply(node: Node, args: Sequence[_Expanded]) -> _Expanded:
    """The exact operation on the computed arguments."""
    first, second = args[0], args[-1]
    if node.op == "convert":
        return first
    if node.op == "neg":
        return _Expanded({monomial: -weight for monomial, weight in first.terms.items()}, first.error)
    if node.op in ("add", "sub"):
        terms, sign = dict(first.terms), 1 if node.op == "add" else -1
        for monomial, weight in second.terms.items():
            terms[monomial] = terms.get(monomial, 0.0) + sign * weight
        return _Expanded(terms, first.error + second.error + _EPSILON * (first.size + second.size))
    if node.op == "div":
        reciprocal = 1 / second.terms[0]
        second = _Expanded({0: reciprocal}, 4 * _EPSILON * abs(reciprocal))
    terms = {}
    for left, a in first.terms.items():
        for right, b in second.terms.items():
            terms[left + right] = terms.get(left + right, 0.0) + a * b
    carried = first.error * (second.size + second.error) + second.error * first.size
    rounding = (min(len(first.terms), len(second.terms)) + 1) * _EPSILON * first.size * second.size
    return _Expanded(terms, carried + rounding)


@cache
def _basis(degree: int) -> NDArray[np.float64]:
    """Row k has the Bernstein coefficients of εᵏ on [-1, 1]."""

    def entry(power: int, index: int) -> Fraction:
        ways = (
            comb(index, j) * comb(degree - index, power - j) * (-1) ** (power - j) for j in range(power + 1)
        )
        return Fraction(sum(ways), comb(degree, power))

    return np.array(
        [[float(entry(power, index)) for index in range(degree + 1)] for power in range(degree + 1)]
    )
