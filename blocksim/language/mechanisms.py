"""Refuses apparatus that could not be built, though each of its statements is right."""

from graphlib import CycleError, TopologicalSorter

from blocksim.language.grammar import MAX_NESTING
from blocksim.language.names import Names
from blocksim.station.apparatus import Bell, Contact, Key, KeyLock, Part, Slide
from blocksim.station.conditions import Condition, Is, atoms
from blocksim.station.design import Station
from blocksim.station.gear import Replacement
from blocksim.station.relays import Lamp, Needle
from blocksim.station.track import FORESEEN, LevelCrossing, Points, Route, Signal, is_lever

_WIRING = "(wiring)"
"""Stands for all contacts together, in the graph of what follows what."""


def check_mechanisms(station: Station, names: Names) -> None:
    """Notes in `names` each key lock that never locks, and each part that moves itself or knows too much."""
    for lock in station.every(KeyLock):
        key = station.named.get(lock.key)
        if isinstance(key, Key) and not key.fields:
            names.fail("wrong-kind", f"key {key.name} blocks no field, so nothing would lock it again", lock.at)
    if any(atom.state in FORESEEN for atom in names.further_atoms):
        _refuse_foresight(station, names)
    _refuse_loops(station, names)


def _refuse_foresight(station: Station, names: Names) -> None:
    """Refuses apparatus that depends on what only people can know, such as that a train is coming."""
    hint = 'use it in an assumption or a rule; apparatus can tell only "occupied"'
    for stated, atom in station.apparatus_atoms():
        if atom.state in FORESEEN and atom.state not in names.states(atom.part):
            names.fail("wrong-kind", f'no apparatus knows that track is "{atom.state}"', stated.at, hint)


def _refuse_loops(station: Station, names: Names) -> None:
    """Refuses parts that follow each other in a circle, or in too long a chain."""
    follows: dict[str, set[str]] = {}
    for part in station.named.values():
        if isinstance(part, Lamp | Bell | Needle):
            # These follow the contacts, so no contact can follow them except through a relay.
            follows[part.name] = {_WIRING}
        else:
            follows[part.name] = _followed(station, _movers_of(part))
    follows[_WIRING] = _followed(station, [contact.when for contact in station.every(Contact)])
    for line in station.fitted(Replacement):
        follows.setdefault(line.signal, set()).update(_followed(station, [line.when]))
    try:
        order = list(TopologicalSorter(follows).static_order())
    except CycleError as error:
        loop = [name for name in error.args[1][1:] if name != _WIRING]
        loop.insert(0, loop[-1])
        replacing = (line for line in station.fitted(Replacement) if line.signal in loop)
        closing = next((line for line in replacing if _followed(station, [line.when]) & set(loop)), None)
        at = (closing or station.named[loop[0]]).at
        names.fail("circular", f"{' moves '.join(loop)}: nothing can move itself", at)
        return
    depth: dict[str, int] = {}
    for name in order:
        depth[name] = max((depth[other] for other in follows.get(name, ())), default=0)
        if name != _WIRING:
            depth[name] += 1
            if depth[name] == MAX_NESTING:
                names.fail("too-deep", f"parts follow each other at most {MAX_NESTING} deep", station.named[name].at)


def _followed(station: Station, conditions: list[Condition]) -> set[str]:
    """Returns the parts that the conditions name. The lever of a signal is left out, since only a hand moves it."""

    def is_signal_lever(atom: Is) -> bool:
        part = station.named.get(atom.part)
        return isinstance(part, Signal) and is_lever(part) and atom.state in ("normal", "reversed")

    named = (atom for condition in conditions for atom in atoms(condition))
    return {atom.part for atom in named if atom.part and not is_signal_lever(atom)}


def _movers_of(part: Part) -> list[Condition]:
    """Returns the conditions from which the state of a part follows."""
    match part:
        case Slide():
            return list(part.movers)
        case Signal():
            return [condition for _, condition in part.aspects]
        case Route(when=source) | LevelCrossing(when=source) | Points(lever=source) if source:
            return [source]
    return []
