"""Guesses for a train that slides past its signal, and for a driver who counts on a signal further on."""

from collections import defaultdict

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import overruns, track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.foretelling import Foretelling
from blocksim.machine.rules.sightings import coming_to
from blocksim.search.guesses import Guesses
from blocksim.station.gear import TimedRelease


def sliding_and_foretold(machine: Machine) -> Guesses:
    """Yields both kinds."""
    yield from _sliding(machine)
    yield from _foretold(machine)


def without_slides(machine: Machine, literal: int) -> int:
    """Returns a sensed literal as it would be if no train had slid past a signal."""
    slides = dict.fromkeys(machine.railway.slid_past.values(), FALSE)
    return machine.logic.substitute(literal, slides) if slides else literal


def _sliding(machine: Machine) -> Guesses:
    """A train that has slid past a signal had seen it clear, is still there, and has the section beyond to itself."""
    for place, slid in machine.railway.slid_past.items():
        yield slid, -machine.railway.seen_clear[place]
        yield slid, -overruns.wholly_before(machine, place)
        yield slid, machine.literal_of(machine.movements.section(place), "occupied")


def _foretold(machine: Machine) -> Guesses:
    """Up to a signal that a driver counts on his way stays set and free, and the timer of that signal is running."""
    logic, foretelling = machine.logic, Foretelling(machine)
    running: dict[str, list[int]] = defaultdict(list)
    for release in machine.station.every(TimedRelease):
        for name in release.signals:
            running[name].append(machine.literal_of(release.name, "running"))
    to_be_passed: Literals = {}
    for place, notes in machine.railway.foretold.items():
        for count, note in notes.items():
            yield note, -coming_to(machine, place)
            if seen := machine.railway.seen_clear.get(place):
                yield note, -seen
            for nearer in range(count + 1):
                for ahead, leads_there in foretelling.further(place, nearer).items():
                    if ahead in machine.railway.seen_clear:
                        timers = running[machine.layout.signal_at[ahead].name]
                        yield from ((note, leads_there, -timer) for timer in timers)
                    if nearer < count:
                        to_be_passed[ahead] = logic.any(
                            [to_be_passed.get(ahead, FALSE), logic.all([note, leads_there])]
                        )
    for boundary, kept in track_logic.claimed(machine, to_be_passed).items():
        yield kept, track_logic.has_train(machine, boundary)
