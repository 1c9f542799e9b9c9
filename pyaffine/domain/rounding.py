"""Directed rounding of floats, without touching the processor's rounding mode.

Each function rounds to nearest, finds the exact error, and steps outward only if there was one.
None of them gives NaN: zero times infinity is zero, and other undefined results go to the outer side.
"""

from math import fsum, inf, nextafter
from sys import float_info

LARGEST = float_info.max
SMALLEST = 5e-324
UNIT = 2.0**-53  # The relative error of one operation, underflow aside.
TINY = 1e-300  # More than any number of underflows can add up to.
ABOVE = 1 + 2.0**-20  # Makes a float sum of errors an upper bound, up to 2**32 of them.

# Dekker's product is exact when its splitting cannot overflow and its error cannot underflow.
SPLITTER = 2.0**27 + 1
SAFE_LOW = 1e-280
SAFE_HIGH = 1e290


def float_down(number: float) -> float:
    """The greatest float that is at most this int or float."""
    try:
        near = float(number)
    except OverflowError:
        return LARGEST if number > 0 else -inf
    return near if near <= number else nextafter(near, -inf)


def float_up(number: float) -> float:
    try:
        near = float(number)
    except OverflowError:
        return inf if number > 0 else -LARGEST
    return near if near >= number else nextafter(near, inf)


def add_down(a: float, b: float) -> float:
    total = a + b
    # Taking the larger operand from the sum is exact, so one of these tests sees any excess.
    if total - a > b or total - b > a:
        return nextafter(total, -inf)
    return total if total == total else -inf


def add_up(a: float, b: float) -> float:
    total = a + b
    if total - a < b or total - b < a:
        return nextafter(total, inf)
    return total if total == total else inf


def product_excess(a: float, b: float, near: float) -> float:
    """A number with the sign of a * b - near, for finite a and b, and `near` close to their product."""
    if SAFE_LOW < abs(near) < SAFE_HIGH and -SAFE_HIGH < a < SAFE_HIGH and -SAFE_HIGH < b < SAFE_HIGH:
        spread = SPLITTER * a
        a_head = spread - (spread - a)
        a_tail = a - a_head
        spread = SPLITTER * b
        b_head = spread - (spread - b)
        b_tail = b - b_head
        product = a * b
        error = a_head * b_head - product + a_head * b_tail + a_tail * b_head + a_tail * b_tail
        return product - near + error
    if near in (inf, -inf):
        return -near
    (a_top, a_bottom), (b_top, b_bottom) = a.as_integer_ratio(), b.as_integer_ratio()
    top, bottom = near.as_integer_ratio()
    return a_top * b_top * bottom - top * a_bottom * b_bottom


def mul_down(a: float, b: float) -> float:
    if not a or not b:
        return 0.0
    product = a * b
    if product - product and (a - a or b - b):  # An infinite operand: x - x is NaN, which is true.
        return product
    return nextafter(product, -inf) if product_excess(a, b, product) < 0 else product


def mul_up(a: float, b: float) -> float:
    if not a or not b:
        return 0.0
    product = a * b
    if product - product and (a - a or b - b):
        return product
    return nextafter(product, inf) if product_excess(a, b, product) > 0 else product


def div_down(a: float, b: float) -> float:
    """For b >= 0. A zero divisor stands for the limit from above."""
    if not a:
        return 0.0
    if b == inf:
        return -inf if a == -inf else 0.0
    if not b or a - a:
        return inf if a > 0 else -inf
    quotient = a / b
    if quotient - quotient or product_excess(quotient, b, a) > 0:
        return nextafter(quotient, -inf)
    return quotient


def div_up(a: float, b: float) -> float:
    """For b >= 0. A zero divisor stands for the limit from above."""
    return 0.0 - div_down(-a, b)


def sum_up(parts: list[float]) -> float:
    """The least float that is at least the exact sum, or infinity on overflow."""
    try:
        total = fsum(parts)
        return nextafter(total, inf) if fsum([*parts, -total]) > 0 else total
    except (OverflowError, ValueError):
        return inf


def sum_down(parts: list[float]) -> float:
    try:
        total = fsum(parts)
        return nextafter(total, -inf) if fsum([*parts, -total]) < 0 else total
    except (OverflowError, ValueError):
        return -inf
