"""Says `R down` for `not R up`, where a part has nothing in between."""

from blocksim.station.apparatus import Bell, Field, Key, KeyLock, Lever, RepetitionLock, Slide
from blocksim.station.conditions import Condition, Is, Not
from blocksim.station.design import Station
from blocksim.station.gear import OverlapTimer, Slow, TimedRelease
from blocksim.station.relays import Lamp, Relay
from blocksim.station.track import Piece, Points, RailContact, Route, Signal


def _pairs(station: Station, name: str) -> list[tuple[str, str]]:
    """Returns the pairs of states of a part that have nothing in between, so that one is the opposite of the other."""
    match part := station.named.get(name):
        case Field():
            return [("free", "blocked"), ("rod up", "rod down")]
        case Bell() | Key() | KeyLock() | RepetitionLock() | Slide() | Relay() | RailContact() | TimedRelease():
            return [(part.states[0], part.states[1])]
        case OverlapTimer():
            return [("running", "idle")]
        case Lever():
            return [("normal", "reversed")]
        case Lamp():
            return [("lit", "dark")]
        case Route():
            return [("set", "unset"), ("normal", "reversed")]
        case Signal():
            return [("clear", "caution" if part.announces else "stop")]
        case Points() if not any(name in line.parts for line in station.fitted(Slow)):
            return [("occupied", "empty"), ("normal", "reversed")]
        case Piece():
            return [("occupied", "empty")]
    return []


def plainly(station: Station, condition: Condition) -> Condition:
    """Returns the same condition without its leading `not`, if it can be said without."""
    match condition:
        case Not(Not(term)):
            return plainly(station, term)
        case Not(Is(part, state)):
            for one, other in _pairs(station, part):
                if state in (one, other):
                    return Is(part, other if state == one else one)
    return condition
