"""Forms as text, in the paper's notation: 1.5 + 0.5ε₁ - ε₂ + 2εU."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context

from pyaffine.domain.form import Form
from pyaffine.domain.rounding import sum_up

_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")


def notation(form: Form, digits: int = 6, numbers: Mapping[int, int] | None = None) -> str:
    """The form to so many significant digits. `numbers` gives symbols other subscripts.

    Printing goes outward: what the digits leave out is added to the perturbation, which is rounded up.
    """
    parts: list[tuple[float, str]] = []
    left_out = [form.perturbation]
    subscripts = sorted(
        ((numbers or {}).get(symbol, symbol), weight) for symbol, weight in form.terms.items()
    )
    named = [(weight, "ε" + str(number).translate(_SUBSCRIPTS)) for number, weight in subscripts]
    for weight, name in [(form.centre, ""), *named]:
        shown = float(f"{weight:.{digits}g}")
        parts.append((shown, name))
        left_out += max(shown, weight), -min(shown, weight)
    perturbation = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(repr(sum_up(left_out)))
    parts.append((float(perturbation), "εU"))

    text = ""
    for weight, name in parts:
        if weight:
            size = "" if name and abs(weight) == 1 else f"{abs(weight):.{digits}g}"
            text += ((" - " if text else "-") if weight < 0 else " + " if text else "") + size + name
    return text or "0"
