"""Chooses among the methods for a loop's invariant, and lets each build on what the others found."""

from pyaffine.bounds.cycles import apply_scheme
from pyaffine.bounds.modes import find_boxes_by_mode
from pyaffine.bounds.operations import is_whole
from pyaffine.bounds.solving import solve_descending, solve_every_way
from pyaffine.bounds.splitting import split_step, split_survey
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Slot
from pyaffine.loops.box import Box, find_box, snap_to_thresholds
from pyaffine.settings import Scheme

_ROUNDS = 4
_PATIENCE = 12  # plain iterations before the first leap, on a second attempt
_FEW_SLOTS = 5
_SMALL_BODY = 100
_PROGRESS = 0.99  # a round must shrink some slot to this share, to earn another


def find_invariant(study: Study) -> None:
    shape, scheme = study.shape, study.context.settings.scheme
    if study.context.is_exhausted:
        study.methods["one pass from any state (the work limit was reached)"] = None
        return
    if scheme is not None and not shape.hosts_resumed and shape.loop.resumes is None:
        apply_scheme(study, scheme)
        return
    if not shape.is_linear:
        split_survey(study, before_state=True)
    if scheme is not None:
        _find_box(study, shape.checked)
    elif shape.has_linear_state:
        _solve_linear_state(study)
    elif shape.has_fixed_coefficients:
        _solve_with_parameters(study)
    elif shape.bystanders:
        are_whole = all(map(is_whole, shape.bystanders))
        _find_box(study, shape.bystanders, forms=False if are_whole and not shape.curves else None)
        study.survey()
        _solve_linear_state(study)
    else:
        _alternate(study)
        if not shape.hosts_resumed:
            _try_harder(study)
    if not shape.is_linear:
        split_survey(study, before_state=False)


def _solve_linear_state(study: Study) -> None:
    shape = study.shape
    numbers = [slot for slot in shape.checked if not slot.pooled]
    if numbers:
        solve_descending(study, shape.nexts)
    # The solver knows nothing of signs, so a sum of squares seems to dip below zero.
    heads = [study.head[slot] for slot in numbers if slot in study.head]
    dips = any(0 < min(-head.low, head.high) < 2e-4 * head.magnitude < 1e290 for head in heads)
    # Nor does it know that rounding never carries a smoother past its input.
    is_small = 0 < len(numbers) <= _FEW_SLOTS and not shape.copies and shape.block.size <= _SMALL_BODY
    are_whole = is_small and all(map(is_whole, numbers))
    if dips or are_whole or (is_small and shape.has_smoother):
        problem = study.problem(numbers, lambda head: study.look(head, study.new_pass(forms=are_whole))[0])
        study.learn_heads(snap_to_thresholds(problem))
    # An end with no bound may still have a partner that has one, as a counter has.
    rest = [slot for slot in study.unbounded() if slot.pooled or _may_have_a_sign(study, slot)]
    if rest:
        _find_box(study, rest, forms=study.forms and not shape.is_linear)


def _may_have_a_sign(study: Study, slot: Slot) -> bool:
    return study.head[slot].low == -study.head[slot].high and len(study.shape.nodes) < 200


def _solve_with_parameters(study: Study) -> None:
    """A box is exact for a chain of smoothers, whatever their poles. Anything else is for the solver."""
    shape = study.shape
    context = study.context
    if not context.is_in_piece or shape.loop in context.boxed:
        _find_box(study, shape.checked)
        if all(slot.pooled for slot in study.unbounded()):
            context.boxed.add(shape.loop)
    if not _box_is_enough(study):
        solve_descending(study, shape.nexts)
        if rest := [slot for slot in study.unbounded() if slot.pooled]:
            _find_box(study, rest, forms=False)


def _alternate(study: Study) -> None:
    shape = study.shape
    if len(shape.checked) > _FEW_SLOTS:
        # Boxes for many slots are slow to find, and the solver may leave them little to do.
        solve_every_way(study)
    for turn in range(_ROUNDS):
        _find_box(study, shape.checked)
        study.survey()
        if _box_is_enough(study):
            break
        before = dict(study.head)
        solve_every_way(study, guesses=not (turn and study.context.is_in_piece))
        study.survey()
        if not _has_shrunk(before, study.head) or not study.may_continue():
            break


def _try_harder(study: Study) -> None:
    shape, context = study.shape, study.context
    if _lost(study) or not (context.is_in_piece or shape.is_nested):
        find_boxes_by_mode(study)
    # Far from its least invariant a polynomial diverges, and a leap may have landed there.
    patience = 2 if shape.curves.isdisjoint(shape.state_bends) else _PATIENCE
    splits = [False] * (patience > 2) + [True] * (not context.is_in_piece and len(shape.copies) == 0)
    for split in splits if not shape.curves.isdisjoint(shape.stateful) else ():
        if any(slot in shape.state_cone for slot in study.unbounded()) and study.may_continue():
            _find_box(study, shape.checked, patience=patience, split=split)
            study.survey()
    if shape.curves and not shape.exits_on_state and study.may_continue() and _splitting_helps(study):
        _find_box(study, shape.checked, split=True)
        study.survey()
    cycle = 2
    while _lost(study) and not (shape.loop.resumes or context.is_in_piece):
        if cycle > context.budget.longest_cycle or 32 * cycle * shape.block.size > context.budget.step_search:
            break
        apply_scheme(study, Scheme(cycle=cycle), is_forced=False)
        cycle *= 4


def _splitting_helps(study: Study) -> bool:
    """Whether a split step maps the box strictly inside itself. In a slow filter a little is much."""
    if _lost(study):
        return False
    image = split_step(study, study.head)
    for slot in study.shape.checked:
        if slot in image and (head := study.head.get(slot)) and head.is_finite:
            found = image[slot].hull(study.start.get(slot, image[slot]))
            if found.as_floats().width < (1 - 1e-4) * head.as_floats().width:
                return True
    return False


def _lost(study: Study) -> bool:
    """Whether some slot has no bound at either end. Counters and one-way sums keep one."""
    heads = (study.head[slot] for slot in study.unbounded() if not slot.pooled)
    return any(head.low == -head.high for head in heads) and study.may_continue()


def _find_box(
    study: Study, slots: list[Slot], *, forms: bool | None = None, patience: int = 2, split: bool = False
) -> None:
    def step(head: Box[Slot]) -> Box[Slot]:
        if split:
            return split_step(study, head)
        return study.look(head, study.new_pass(forms=forms))[0]

    before = dict(study.head)
    box = find_box(study.problem(slots, step), patience, study.context.budget.descent)
    study.learn_heads({slot: box.get(slot) for slot in slots})
    if any(not slot.pooled and study.head.get(slot) != before.get(slot) for slot in slots):
        study.methods["intervals, widened and then tightened"] = None


def _box_is_enough(study: Study) -> bool:
    """A box loses only the relations between slots, and the count of passes."""
    shape = study.shape
    numbers = [slot for slot in shape.loop.slots if not slot.pooled and not _is_point(study, slot)]
    if not numbers:
        return True
    if any(not slot.pooled for slot in study.unbounded()):
        return False
    if shape.exits_on_state and not shape.has_inputs:
        return True
    return len(numbers) == 1 and len(numbers[0].history) == 1 and study.horizon is None


def _is_point(study: Study, slot: Slot) -> bool:
    return slot not in study.head or study.head[slot].is_point


def _has_shrunk(before: Box[Slot], after: Box[Slot]) -> bool:
    for slot, old in before.items():
        new = after.get(slot)
        if new is None or new.as_floats().width < _PROGRESS * old.as_floats().width:
            return True
    return False
