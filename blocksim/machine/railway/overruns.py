"""A train that slides past a signal which was put back before it. Only a machine with `approach` in full has this.

Its head is then just over the joint. The track circuit there shows it, and people see it. For all else it is still
before the signal, since what it runs into so close beyond is the business of the hazard `overlap`.
"""

from collections.abc import Iterable

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Variable
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.train_knowledge import obstructed_by
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.steps import Step, Verb
from blocksim.station.track import APPROACHED, OBSTRUCTED, Boundary, Crossing, LevelCrossing, Points, Signal


def step_at(verb: Verb, signal: Signal, place: Boundary) -> Step:
    """Returns a step at a signal. At a group signal it names the track too."""
    return Step(verb, signal.name, place[0] if len(signal.places) > 1 else "")


def exposed_places(machine: Machine) -> list[Boundary]:
    """Returns the places of the main signals whose way has points or any crossing, or could be used by another."""
    movements, layout = machine.movements, machine.layout
    roads = {piece for crossing in machine.station.every(LevelCrossing) for piece in crossing.on}
    worked = [place for place, signal in (*layout.signal_at.items(), *layout.shunt_at.items()) if not signal.fixed]
    used = movements.beyond(worked).union(machine.railway.wholly_beyond)

    def can_change(boundary: Boundary) -> bool:
        if isinstance(machine.station.named[boundary[1]], Points | Crossing) or boundary[1] in roads:
            return True
        return not used.isdisjoint(movements.rivals[boundary])

    return [
        place
        for place, signal in layout.signal_at.items()
        if not signal.fixed and any(map(can_change, movements.way(place, lambda *_: True)))
    ]


def declare_overruns(builder: MachineBuilder) -> None:
    """Makes a variable for each signal at which a track circuit would show a train that has slid past."""
    machine, unseen = builder.machine, []
    if "approach" not in machine.required:
        return
    for place in exposed_places(machine):
        signal = machine.layout.signal_at[place]
        if not any(rear in machine.railway.wholly_beyond for rear, _ in machine.movements.up_to(place)):
            continue
        if not machine.track_circuits.is_entered_at(place):
            unseen.append(signal.name)
            continue
        meaning = Variable(f"({step_at('slide', signal, place)})", "has happened", "", "phase", "railway")
        slid = machine.railway.slid_past[place] = builder.variable(meaning)
        for name in dict.fromkeys((place[1], machine.movements.section(place))):
            machine.railway.also_shown[name].append(slid)
    if unseen:
        text = gettext(
            "No track circuit begins at {names}. If a train slides past, the signaller is trusted to see it "
            "and to leave its way as it is.",
            names=listed(dict.fromkeys(unseen), "or", 6),
        )
        machine.monitor.note_limit("approach", text)


def wholly_before(machine: Machine, place: Boundary) -> int:
    """Returns the literal that a train is wholly in the piece before a signal, and heads for it."""
    logic, standing = machine.logic, machine.railway.wholly_beyond
    links = machine.movements.up_to(place)
    return logic.any(logic.all([standing.get(rear, FALSE), machine.lies(rear[1], lie)]) for rear, lie in links)


def add_sliding(
    builder: MachineBuilder, place: Boundary, is_too_fast: int, is_taken: int, notes: Iterable[int]
) -> None:
    """Adds the steps `slide` and `setback` at a signal. The second clears the `notes` of what the driver had seen.

    `is_taken` says that another movement has the track just beyond. The hazard has then come about with no slide.
    """
    machine, logic = builder.machine, builder.logic
    slid, signal = machine.railway.slid_past[place], machine.layout.signal_at[place]
    name, section = signal.name, machine.movements.section(place)

    story = gettext(
        "the train cannot stop at signal {name}, and slides past it into {section}", name=name, section=section
    )
    slide = builder.action(step_at("slide", signal, place), [slid], story=story)
    slide.needs(wholly_before(machine, place), gettext("no train is wholly in {piece}, heading for it", piece=place[0]))
    slide.needs(-slid, gettext("the train is past it already"))
    slide.needs(builder.state(name, "stop"), gettext("it is not at stop"))
    slide.needs(is_too_fast, gettext("the driver has not seen it clear, or has had time to stop"))
    objection = gettext("another movement has {section}", section=section)
    slide.needs(logic.all([builder.state(section, "empty"), -is_taken]), objection)

    story = gettext("the train has come to a stand, and is set back behind signal {name}", name=name)
    setback = builder.action(step_at("setback", signal, place), [-slid], story=story)
    setback.needs(slid, gettext("no train has slid past it"))
    setback.also_makes(*(-note for note in notes))

    entries = [entry for entry in machine.movements.into[section] if machine.movements.enters(entry)]
    for action in [action for entry in entries for action in builder.heading_over.get(entry, ())]:
        action.needs(-slid, gettext("the train that has slid past {name} must be set back first", name=name))
    for turn in builder.known_as[Step("turn", place[0])]:
        turn.needs(-slid, gettext("the train that has slid past {name} must be set back first", name=name))
    machine.monitor.note_limit("approach", gettext("A train that slides past a signal is set back before it goes on."))


def as_people_see(builder: MachineBuilder, condition: Condition) -> int:
    """Returns the literal of a condition of the rule book, for which a train that has slid past a signal is past it."""
    logic = builder.logic
    if not builder.railway.slid_past:
        return builder.literal(condition)
    match condition:
        case Is(part, "empty"):
            return -as_people_see(builder, Is(part, "occupied"))
        case Is():
            return logic.any([builder.literal(condition), _by_sliding(builder.machine, condition)])
        case Not(term):
            return -as_people_see(builder, term)
        case And(terms):
            return logic.all(as_people_see(builder, term) for term in terms)
        case Or(terms):
            return logic.any(as_people_see(builder, term) for term in terms)


def _by_sliding(machine: Machine, atom: Is) -> int:
    """Returns the literal that a train which has slid past puts a part in a state. It approaches all of its way."""
    logic, movements, slid_past = machine.logic, machine.movements, machine.railway.slid_past
    if atom.state == "occupied":
        return logic.any(slid for place, slid in slid_past.items() if atom.part in (place[1], movements.section(place)))
    if atom.state not in (APPROACHED, OBSTRUCTED):
        return FALSE
    on_its_way = track_logic.claimed(machine, slid_past)

    def is_approached(name: str) -> int:
        entries = movements.into.get(name) or track_logic.entries_of(machine.layout, name)
        return logic.any(on_its_way[entry] for entry in entries)

    part = machine.station.named[atom.part]
    if atom.state == APPROACHED and isinstance(part, Signal):
        return logic.any(slid_past.get(place, FALSE) for place in part.places)
    if atom.state == APPROACHED:
        return is_approached(atom.part)
    return obstructed_by(machine, atom.part, is_approached)
