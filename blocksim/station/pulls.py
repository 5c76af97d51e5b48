"""The levers that clear a signal, and that work points."""

from collections.abc import Iterator
from typing import NamedTuple

from blocksim.station.apparatus import Lever, Slide
from blocksim.station.conditions import Condition, Is, Not, Or, all_of, any_of, conjuncts
from blocksim.station.design import Station
from blocksim.station.gear import AtSight
from blocksim.station.steps import Step
from blocksim.station.track import SIDES, Points, Route, Signal


class Pull(NamedTuple):
    """The position of a lever that makes a signal show an aspect."""

    lever: Is
    aspect: str
    beside: tuple[Condition, ...] = ()
    """What else must hold for that."""

    @property
    def step(self) -> Step:
        """The step that puts the lever into this position."""
        return step_to(self.lever)


def step_to(position: Is) -> Step:
    """Returns the step that puts a lever into a position."""
    part, state = position.part, position.state
    return Step("reverse", part) if state == "reversed" else Step("set", part, state)


def pulls(station: Station, signal: Signal) -> list[Pull]:
    """Returns the pulls that clear a signal.

    A signal that only relays or fields clear has none. The lever of points that select an aspect does not count.
    """
    if signal.name in station.levers:
        return [Pull(Is(signal.name, "reversed"), "clear")]
    selecting = {lever_of(points) for points in station.every(Points)}
    found = (pull for aspect, when in signal.aspects for pull in _pulls(station, when, aspect, ()))
    return [pull for pull in dict.fromkeys(found) if pull.lever.part not in selecting]


def _pulls(station: Station, when: Condition, aspect: str, beside: tuple[Condition, ...]) -> Iterator[Pull]:
    """Yields the pulls that make a condition true, looking through slides and routes to the levers behind them."""
    if isinstance(when, Or):
        for term in when.terms:
            yield from _pulls(station, term, aspect, beside)
    elif len(terms := conjuncts(when)) > 1:
        for term in terms:
            yield from _pulls(station, term, aspect, (*beside, *(other for other in terms if other != term)))
    elif isinstance(when, Is):
        part = station.named[when.part]
        if isinstance(part, Slide) and when.state == "moved":
            yield from _pulls(station, Or(part.movers), aspect, beside)
        elif isinstance(part, Route) and part.when and when.state == "set":
            yield from _pulls(station, part.when, aspect, beside)
        elif lever := station.levers.get(when.part):
            for position in lever.positions:
                if when.state in (position, "reversed", "set"):
                    yield Pull(Is(lever.name, position), aspect, beside)


def called_off_by(signal: Signal) -> Condition | None:
    """Returns what calls for some aspect or other, if the rest of a signal's conditions only choose among them.

    That is so for `green when L and B clear, yellow when L and not B clear`, where it is `L`.
    """
    if len(signal.aspects) < 2:
        return None
    terms = [conjuncts(when) for _, when in signal.aspects]
    common = [term for term in terms[0] if all(term in others for others in terms)]
    *better, last = ({term for term in own if term not in common} for own in terms)
    ruled_out: set[Condition] = set()
    for own in better:
        chosen = own - ruled_out
        ruled_out.update(term for term in last if isinstance(term, Not) and set(conjuncts(term.term)) == chosen)
    return all_of(common) if common and last <= ruled_out else None


def aspects_at_sight(station: Station, signal: Signal) -> set[str]:
    """Returns the aspects of a main signal that let a train go on only at sight."""
    return {line.aspect for line in station.fitted(AtSight) if signal.name in line.signals}


def clear_to_run(station: Station, signal: Signal) -> Condition:
    """Returns the condition that a signal is clear, and not merely at sight unless it has no other aspect."""
    at_sight = aspects_at_sight(station, signal)
    running = [Is(signal.name, aspect) for aspect, _ in signal.aspects if aspect not in at_sight]
    return any_of(running) if at_sight and running else Is(signal.name, "clear")


def levers_at_sight(station: Station) -> set[str]:
    """Returns the names of the signals that can send a train at sight, and of the levers that make them do so."""
    found: set[str] = set()
    for signal in station.every(Signal):
        aspects = aspects_at_sight(station, signal)
        if signal.shunt or aspects:
            found.add(signal.name)
            found.update(pull.lever.part for pull in pulls(station, signal) if signal.shunt or pull.aspect in aspects)
    return found


def lever_of(points: Points) -> str:
    """Returns the name of the lever that works the points, which may be their own."""
    return points.lever.part if points.lever else points.name


def lever_positions(station: Station, lie: Is) -> tuple[str, frozenset[str]]:
    """Returns the lever of points, and those of its positions in which the points lie so."""
    points = station.part(lie.part, Points)
    lever = station.levers[lever_of(points)]
    if points.three_way and lie.state in SIDES:
        return lever.name, frozenset([_position_for_side(lever, lie.state)])
    worked = points.lever.state if points.lever else "reversed"
    thrown = frozenset([worked] if worked in lever.positions else lever.positions)
    if lie.state == "normal":
        return lever.name, frozenset(("normal", *lever.positions)) - thrown
    return lever.name, thrown


def _position_for_side(lever: Lever, side: str) -> str:
    """Returns the position that throws three-way points to a side. Left and right match by name, others in order."""
    names = [position.lower() for position in lever.positions]
    order = names if sorted(names) == sorted(SIDES) else SIDES
    return lever.positions[order.index(side)]
