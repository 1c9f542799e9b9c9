"""The paper's two orders on forms. Both are decided exactly."""

from pyaffine.domain.form import Form
from pyaffine.domain.rounding import sum_down, sum_up


def distance_parts(x: Form, y: Form) -> list[float]:
    """Floats whose exact sum is the paper's ‖x - y‖_A, which leaves the perturbations out."""
    parts = [max(x.centre, y.centre), -min(x.centre, y.centre)]
    for symbol, a in x.terms.items():
        b = y.terms.get(symbol, 0.0)
        if a != b:
            parts += (a, -b) if a > b else (b, -a)
    parts += [abs(b) for symbol, b in y.terms.items() if symbol not in x.terms]
    return parts


def distance(x: Form, y: Form) -> float:
    """‖x - y‖_A, rounded up."""
    return sum_up(distance_parts(x, y))


def is_below(x: Form, y: Form) -> bool:
    """The perturbation order x ≤ y: whatever the shared symbols are, y allows every value that x does."""
    return sum_up([*distance_parts(x, y), x.perturbation, -y.perturbation]) <= 0


def is_computationally_below(x: Form, y: Form) -> bool:
    """The computational order x ≪ y, which is x ∇ y = y. It implies x ≤ y."""
    for symbol, b in y.terms.items():
        a = x.terms.get(symbol, 0.0)
        if not (0 <= b <= a or a <= b <= 0):
            return False
    # With such coefficients, x ≤ y says just that the range of y holds that of x.
    return is_below(x, y)


def in_generic_position(x: Form, y: Form) -> bool:
    """False when one range lies inside the other and touches neither of its ends."""
    return not (_strictly_inside(x, y) or _strictly_inside(y, x))


def _strictly_inside(x: Form, y: Form) -> bool:
    room = [y.perturbation, -x.perturbation, min(x.centre, y.centre), -max(x.centre, y.centre)]
    room += [abs(weight) for weight in y.terms.values()]
    room += [-abs(weight) for weight in x.terms.values()]
    return sum_down(room) > 0
