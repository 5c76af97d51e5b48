"""Which locks can be taken out together. Two may each be needless, and yet one of them needed."""

from collections.abc import Sequence

from blocksim.design.review.baseline import Standard
from blocksim.design.review.lock_pieces import Catch
from blocksim.design.review.principles import Principles


def take_out(
    catches: Sequence[Catch], gone: list[Catch], standards: Sequence[Standard | Principles], work: int
) -> list[Catch]:
    """Adds to those that are `gone` each catch that can follow, and returns those left undecided.

    All are tried at once, and halved where that fails.
    """
    if not catches:
        return []
    outcomes = (standard.outcome([*gone, *catches], work) for standard in standards)
    failure = next((outcome for outcome in outcomes if not outcome.is_safe), None)
    if failure is None:
        gone += catches
        return []
    if len(catches) == 1:
        return list(catches) if failure.word == "open" else []
    half = len(catches) // 2
    return take_out(catches[:half], gone, standards, work) + take_out(catches[half:], gone, standards, work)
