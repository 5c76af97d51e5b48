"""What a cure may ask about trains. It adds no track circuit to a station that has settled where it has them."""

from blocksim.design.control_table.worked_by import atoms_of
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, LockingBar, TrainDetection
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import DETECTED_STATES, Piece, Points, Signal


def is_mechanical(station: Station) -> bool:
    """Returns whether the station is a box with no track circuit, whose points and signals are worked by levers."""
    if station.track_circuits:
        return False
    working = {lever_of(points) for points in station.every(Points)}
    working.update(pull.lever.part for signal in station.every(Signal) for pull in pulls(station, signal))
    return any(lever.name in working for lever in station.every(Lever))


def can_be_sensed(station: Station, atom: Is) -> bool:
    """Returns whether apparatus can know of a state. A track circuit tells only of a whole section."""
    piece = station.named.get(atom.part)
    if not isinstance(piece, Piece) or atom.state not in DETECTED_STATES:
        return True
    if piece.within:
        return False
    return piece.name in station.track_circuits or not (station.fitted(TrainDetection) or is_mechanical(station))


def is_electric(station: Station, lock: Lock) -> bool:
    """Returns whether a lock can be built as it is written."""
    return all(can_be_sensed(station, atom) for atom in atoms_of(lock))


def can_be_a_bar(station: Station, lock: Lock) -> bool:
    """Returns whether a locking bar would do the work of a lock: one that is there, or one at the lever's points."""
    subject, held = lock.subject, lock.objects[0]
    if lock.kind != "holds" or lock.when or not isinstance(subject, Is) or not isinstance(held, Is):
        return False
    if subject.state != "occupied" or held.state:
        return False
    if any(bar.lever == held.part for bar in station.fitted(LockingBar)):
        return True
    bolted = {name for bolt in station.fitted(FacingLock) if bolt.bolted.part == held.part for name in bolt.points}
    worked = (points for points in station.every(Points) if points.name in bolted or lever_of(points) == held.part)
    return any(points.section == subject.part for points in worked)
