"""Trains that run up to a signal, and are not yet known to have stopped.

No track circuit can tell that a train stands. One that a main signal has let in, other than at sight, is taken to be
running until it goes on past the signal, turns round, is seen to stand (the step `halt`), or an overlap timer runs out.
"""

from collections.abc import Iterable, Iterator

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.station.gear import OverlapTimer
from blocksim.station.steps import Step
from blocksim.station.track import APPROACHED, Boundary, Signal


def declare_arrivals(builder: MachineBuilder, watched: Iterable[Boundary]) -> None:
    """Fills in `Railway.arriving` and `bound_for_berth`, for the `watched` places and those that people ask about.

    Only the latter belong to the railway, since the rule book may depend on them. The others are notes of the monitor.
    """
    machine, railway = builder.machine, builder.railway
    asked = _asked_about(machine)
    signalled = machine.movements.beyond(machine.layout.signal_at)
    for place in dict.fromkeys([*asked, *watched]):
        entries = _last_entries(machine, place, signalled)
        if not entries:
            continue
        meaning = Variable(f"(train in {place[0]} for {place[1]})", "is running", "", "phase", "railway")
        arriving = builder.variable(meaning if place in asked else meaning._replace(component="monitor"))
        if place not in asked:
            machine.monitor.arrivals.append(arriving)
        leads_up = track_logic.leading_to(machine, place, entries)
        coming = [builder.logic.all([railway.admitted_at_speed[entry], leads_up[entry]]) for entry in entries]
        railway.arriving[place] = arriving
        railway.bound_for_berth[place] = builder.logic.any(coming)
        for entry in entries:
            for action in unharmed(builder.heading_over.get(entry, ())):
                at_speed = -_at_sight_after(machine, action, entry)
                action.also_makes(arriving, when=builder.logic.all([leads_up[entry], at_speed]))
        if place in asked:
            _add_halt(builder, place, arriving)


def _asked_about(machine: Machine) -> list[Boundary]:
    """Returns the places of the signals of which a rule or an assumption asks whether they are approached."""
    parts = (machine.station.named[atom.part] for atom in machine.station.atoms() if atom.state == APPROACHED)
    signals = (part for part in parts if isinstance(part, Signal) and APPROACHED not in part.states)
    return list(dict.fromkeys(place for signal in signals for place in signal.places))


def berth_of(machine: Machine, place: Boundary) -> list[Boundary]:
    """Returns the boundaries into the pieces of the section before a place, and of any that share its track circuit."""
    circuits, movements = machine.track_circuits, machine.movements
    circuit = circuits.of(place[0])
    sections = circuits.sections[circuit] if circuit else [movements.section(("", place[0]))]
    return [boundary for section in sections for boundary in movements.into[section]]


def _last_entries(machine: Machine, place: Boundary, signalled: set[Boundary]) -> list[Boundary]:
    """Returns where a train from a main signal begins the last part of its way up to a place.

    That is where it comes into the berth before the place, or passes a signal inside that.
    """
    last = [link.boundary for link in machine.movements.up_to(place)]
    if not last:
        return []
    on_the_way = (machine.movements.behind(last) & signalled).intersection(machine.railway.wholly_beyond)
    berth = berth_of(machine, place)
    pieces = {piece for _, piece in berth}
    return [
        entry
        for entry in berth
        if entry in on_the_way and (entry[0] not in pieces or entry in machine.layout.signal_at)
    ]


def _at_sight_after(machine: Machine, action: Action, entry: Boundary) -> int:
    at_sight = machine.railway.at_sight_in.get(machine.movements.section(entry))
    return machine.updates(action, [at_sight]).get(at_sight, at_sight) if at_sight else FALSE


def _add_halt(builder: MachineBuilder, place: Boundary, arriving: int) -> None:
    """Adds the step in which the train is seen to stand with its head before the signal.

    Where a shunt signal stands there too, the step that halts a train for shunting serves wherever it is possible.
    """
    machine, logic, piece = builder.machine, builder.logic, place[0]
    is_there = logic.any(track_logic.head(machine, rear, FALSE) for rear, _ in machine.movements.up_to(place))
    for_shunting = logic.any(logic.all(halt.situation) for halt in builder.known_as[Step("halt", piece)])
    story = gettext("the train in {piece} is seen to stand", piece=piece)
    halt = builder.action(Step("halt", piece), [-arriving], story=story)
    objection = gettext("no train is running up to a signal in {piece}", piece=piece)
    halt.needs(logic.all([arriving, is_there, -for_shunting]), objection)


def running_up(machine: Machine, place: Boundary) -> int:
    """Returns the literal that a train from a main signal runs up to a place, and is not known to have stopped."""
    railway = machine.railway
    return machine.logic.any([railway.bound_for_berth.get(place, FALSE), railway.arriving.get(place, FALSE)])


def end_arrivals(builder: MachineBuilder) -> None:
    """Clears the variable of each arriving train when it stops or goes on. The timers must have their steps."""
    for place, arriving in builder.railway.arriving.items():
        for action, when in ending(builder, place):
            if -arriving not in action.movement:
                action.also_makes(-arriving, when=when)


def ending(builder: MachineBuilder, place: Boundary) -> Iterator[tuple[Action, int]]:
    """Yields the actions after which a train in the berth before a place no longer runs up to it.

    Each comes with the condition under which that is so.
    """
    berth = berth_of(builder.machine, place)
    pieces = dict.fromkeys(piece for _, piece in berth)
    ways_out = [(piece, origin) for origin, piece in berth if origin not in pieces]
    actions = [action for way in (place, *ways_out) for action in unharmed(builder.heading_over.get(way, ()))]
    actions += [action for piece in pieces for action in coming_to_a_stand(builder, piece)]
    if slid := builder.railway.slid_past.get(place):  # A train that is set back behind its signal has stood.
        actions += [action for action in builder.machine.actions if -slid in action.movement]
    for action in dict.fromkeys(actions):
        yield action, TRUE
    for timer in timers_before(builder.machine, place):
        for action in builder.known_as[Step("expire", timer.name)]:
            yield action, -builder.fault("early", timer.name)


def coming_to_a_stand(builder: MachineBuilder, piece: str) -> list[Action]:
    """Returns the actions which show that the train in a piece has stood: it turns round, or is halted."""
    return [*builder.known_as.get(Step("turn", piece), ()), *builder.known_as.get(Step("halt", piece), ())]


def timers_before(machine: Machine, place: Boundary) -> list[OverlapTimer]:
    """Returns the overlap timers of the main signal in a place."""
    signal = machine.layout.signal_at.get(place)
    return [timer for timer in machine.station.every(OverlapTimer) if signal and timer.signal == signal.name]
