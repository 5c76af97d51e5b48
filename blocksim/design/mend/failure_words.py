"""Says what goes wrong in a refutation, in words that point at the fault, and which parts it is about."""

from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.design.mend.sequences import PlayedSequence, Replayer
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.rules.groups import MEETING, TYPED
from blocksim.station.track import Boundary, End, Piece

_RUNNING = ("advance", "stretch", "enter")


class Told(NamedTuple):
    """A failure in one clause, and the parts that it is about. The first of those is the likeliest to be at fault."""

    message: str
    parts: tuple[str, ...]
    is_at_edge: bool = False
    """Whether it is a collision of a train that has come in at a line end, and has yet to meet a signal."""


def told(replayer: Replayer, failure: Verdict) -> Told:
    """Returns the words for a refuted rule."""
    if not failure.safety and failure.group == TYPED:
        return Told(
            gettext('no sequence of any length shows that "{rule}" is possible', rule=failure.name), failure.parts
        )
    if not failure.safety:
        # Translators: {rule} is a whole clause, such as "a train can run from A to B".
        return Told(gettext("no sequence of any length shows that {rule}", rule=failure.name), failure.parts)
    if failure.group == MEETING and (played := replayer.play(failure.steps)).steps == failure.steps:
        return _collision(played, failure.parts[0]) or Told(failure.reason, failure.parts)
    return Told(failure.reason, failure.parts)


def _collision(played: PlayedSequence, section: str) -> Told | None:
    """Names the signal that let the second train into a section, if it passed one."""
    passed = _last_admission(played, section)
    if not passed:
        return None
    signal, moment = passed
    if isinstance(played.machine.station.named[signal], End):
        message = gettext(
            "at the edge of the plan, no signal keeps a train from {end} out of {section} while it is occupied",
            end=signal,
            section=section,
        )
        return Told(message, (section,), is_at_edge=True)
    cleared = _since(played, signal, "clear", moment)
    if not _holds(played, section, "occupied", moment):
        message = gettext(
            "{signal} can admit a train to {section} while another is on its way there", signal=signal, section=section
        )
    elif _holds(played, section, "occupied", cleared):
        message = gettext("{signal} can clear while {section} is occupied", signal=signal, section=section)
    else:
        message = gettext("{signal} stays clear while {section} is occupied", signal=signal, section=section)
    return Told(message, (signal, section))


def _last_admission(played: PlayedSequence, section: str) -> tuple[str, int] | None:
    """Follows back the train of the last step. Returns its last signal or line end, and how many steps came before."""
    layout, named = played.machine.layout, played.machine.station.named
    signals = layout.shunt_at | layout.signal_at
    moment = len(played.steps) - 1
    ahead = [piece.name for piece in played.machine.station.every(Piece) if piece.section == section]
    while moment >= 0 and played.steps[moment].verb in _RUNNING:
        origin = played.steps[moment].part
        crossed: list[Boundary] = [(origin, piece) for piece in ahead]
        for signal in (signals[boundary].name for boundary in crossed if boundary in signals):
            if _holds(played, signal, "clear", moment):
                return signal, moment
        if not isinstance(named.get(origin), Piece):
            return origin, moment
        moment, ahead = _since(played, origin, "occupied", moment) - 1, [origin]
    return None


def _since(played: PlayedSequence, part: str, state: str, moment: int) -> int:
    """Returns the earliest moment from which a part has been in a state up to this one."""
    while moment and _holds(played, part, state, moment - 1):
        moment -= 1
    return moment


def _holds(played: PlayedSequence, part: str, state: str, moment: int) -> bool:
    machine = played.machine
    return machine.logic.holds(machine.literal_of(part, state), played.states[moment])
