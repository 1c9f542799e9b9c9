"""Affine forms over time: a signal as a sum of filtered sources, plus a bounded remainder."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.margins import SAFE, TINY
from pyaffine.loops.linear.network import Start
from pyaffine.loops.linear.response import IMPULSE, Response, total

ROUNDING = "rounding"
APPROXIMATION = "approximation"


@dataclass(slots=True, eq=False)
class Source:
    """A sequence that is 0 before the first pass, and in [low, high] from then on."""

    low: float
    high: float
    label: str | int = APPROXIMATION  # what it is owed to; a number is a symbol of the start
    held: bool = False  # it keeps one value for the whole run
    signal: int | None = None  # the sum whose noise it is
    burst: Sequence[Start | float] = ()  # the history it stands for: it is 0 once that has run out
    summed: bool = False  # it is the range of a whole response, which no longer shows how it came about
    rounded: float = 0.0  # the share of an approximation that is owed to the program's rounding

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)

    @property
    def is_real(self) -> bool:
        """Whether the user can choose its values."""
        return self.label != ROUNDING and self.label != APPROXIMATION

    @property
    def rounding_share(self) -> float:
        return 1.0 if self.label == ROUNDING else self.rounded


@dataclass(slots=True)
class Form:
    """Σ response ∗ source, within ±slack at every pass. Never changed once made."""

    responses: dict[Source, Response] = field(default_factory=dict)
    slack: float = 0.0
    rounded: float = 0.0  # the part of the slack that is owed to the program's rounding

    def reach(self) -> float:
        """A quick bound on the magnitude."""
        return sum([r.gain * source.magnitude for source, r in self.responses.items()], self.slack) * SAFE

    def blur(self) -> float:
        """The part of the signal that no response accounts for."""
        errors = [r.error * source.magnitude + TINY for source, r in self.responses.items() if r.error]
        return sum(errors, self.slack) * SAFE

    def width(self, counts: Callable[[Source], bool]) -> float:
        """About how much these sources add to the width."""
        return sum([r.gain * (s.high - s.low) for s, r in self.responses.items() if counts(s)])

    def samples(self) -> int:
        return sum([len(response.taps) for response in self.responses.values()])

    def widened(self, rounding: float) -> "Form":
        return Form(self.responses, (self.slack + rounding) * SAFE, self.rounded + rounding)

    def folded(self, sources: Iterable[Source]) -> "Form":
        """Forgets how the signal depends on these sources."""
        responses, slack, rounded = dict(self.responses), self.slack, self.rounded
        for source in sources:
            if (response := responses.pop(source, None)) is not None:
                size = response.gain * source.magnitude + TINY
                slack += size
                rounded += size * source.rounding_share
        return Form(responses, slack * SAFE, rounded)

    def shifted(self) -> "Form":
        """The paper's shift: the remainder becomes a source, so that it can cancel further on."""
        blur = self.blur()
        responses = {s: r.with_error(0.0) for s, r in self.responses.items() if len(r.taps)}
        responses[Source(-blur, blur, rounded=self.rounded / blur)] = IMPULSE
        return Form(responses)

    def without_taps(self) -> "Form":
        responses = {source: response.without_taps() for source, response in self.responses.items()}
        return Form(responses, self.slack, self.rounded)

    def later(self, passes: int, budget: Budget) -> "Form":
        budget.work += 2 + len(self.responses)
        responses = {source: r.later(passes, budget) for source, r in self.responses.items()}
        return Form(responses, self.slack, self.rounded)

    def times(self, factor: float, budget: Budget) -> "Form":
        budget.work += 2 + 1.5 * len(self.responses)
        responses = {source: response.times(factor) for source, response in self.responses.items()}
        slack = (abs(factor) + TINY) * self.slack * SAFE + TINY if self.slack else 0.0
        return Form(responses, slack, abs(factor) * self.rounded)


ZERO = Form()


def added(forms: Sequence[Form], budget: Budget) -> Form:
    if len(forms) == 1:
        return forms[0]
    groups: dict[Source, list[Response]] = {}
    slack = rounded = 0.0
    for form in forms:
        slack += form.slack
        rounded += form.rounded
        for source, response in form.responses.items():
            groups.setdefault(source, []).append(response)
    budget.work += 2 + len(groups) / 2
    responses = {s: group[0] if len(group) == 1 else total(group, budget) for s, group in groups.items()}
    return Form(responses, slack * SAFE, rounded)
