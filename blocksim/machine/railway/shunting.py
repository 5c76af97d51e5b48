"""Shunting (Rangieren) and calling-on: trains that go at sight, and vehicles that are left standing.

A train is *running* from a main signal on, and then passes shunt signals. It goes *at sight* from a shunt signal or a
calling-on aspect on, and then stops short of whatever is in its way, or draws up to what stands there. Both are noted
for the section that its head is in.
"""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.components import WAGONS
from blocksim.machine.elements import Action, Restraint, Variable
from blocksim.machine.logic import FALSE
from blocksim.machine.railway.track_logic import entries_of
from blocksim.station.conditions import Is
from blocksim.station.steps import Step
from blocksim.station.track import Boundary

# Variables


def declare_shunting(builder: MachineBuilder) -> None:
    """Makes the variables for how trains go, and for what is left standing, wherever they can be needed."""
    railway, reach = builder.railway, builder.machine.reach
    railway.at_sight_in = _variables_of_sections(builder, reach.crossed_at_sight, "goes at sight")
    railway.running_in = _variables_of_sections(builder, _between_main_and_shunt_signals(builder), "runs")
    for name in reach.with_wagons:
        railway.left_standing[name] = {WAGONS: builder.variable(Variable(name, "holds wagons", "", "train", "railway"))}
    _declare_further_trains(builder)


def _between_main_and_shunt_signals(builder: MachineBuilder) -> set[Boundary]:
    """Returns the boundaries at which it matters whether a train is running."""
    movements, layout = builder.movements, builder.layout
    if not layout.shunt_at:
        return set()
    before_shunt_signals = movements.behind(link.boundary for at in layout.shunt_at for link in movements.up_to(at))
    return before_shunt_signals & movements.beyond(layout.signal_at)


def _variables_of_sections(builder: MachineBuilder, boundaries: set[Boundary], state: str) -> dict[str, int]:
    """Returns a new variable for each section that a train can come into over one of the boundaries."""
    reached = [boundary for boundary in builder.railway.wholly_beyond if boundary in boundaries]
    return {
        section: builder.variable(Variable(f"(train in {section})", state, "", "phase", "railway"))
        for section in dict.fromkeys(map(builder.movements.section, reached))
    }


def _declare_further_trains(builder: MachineBuilder) -> None:
    """Makes a second variable for each train in a plain section, for when another has drawn up to it."""
    for (_, name), train in builder.railway.wholly_beyond.items():
        if name in builder.machine.reach.with_further_train:
            left = builder.railway.left_standing.setdefault(name, {})
            if train not in left:
                state = builder.machine.variables[train].true.replace("a train", "a further train")
                left[train] = builder.variable(Variable(name, state, "", "train", "railway"))


# Steps


def add_shunting_steps(builder: MachineBuilder) -> None:
    """Makes trains obey shunt signals and go at sight, and adds `halt`, `uncouple`, `couple` and `start`."""
    railway = builder.railway
    if railway.at_sight_in or builder.layout.shunt_at:
        for boundary in builder.heading_over:
            _cross(builder, boundary)
        for (_, piece), train in railway.wholly_beyond.items():
            _stop_running(builder, piece, train)
    for piece in railway.left_standing:
        _leave_and_fetch(builder, piece)


def _section_of(builder: MachineBuilder, name: str) -> str:
    """Returns the section of a piece, and nothing for a line end."""
    return builder.movements.section(("", name)) if builder.layout.is_piece(name) else ""


def _cross(builder: MachineBuilder, boundary: Boundary) -> None:
    """Adds to the actions that take the head of a train over a boundary how it goes on from there."""
    railway = builder.railway
    here, there = _section_of(builder, boundary[0]), _section_of(builder, boundary[1])
    if boundary in builder.layout.shunt_at:
        _obey_shunt_signal(builder, boundary, here)
    running, at_sight = _going_beyond(builder, boundary, here)
    collisions = builder.colliding.get(boundary)
    if at_sight != FALSE and collisions:
        for collision in collisions:
            collision.needs(-at_sight, gettext("at sight, the train stops short of {there}", there=there))
        _add_drawing_up(builder, boundary, collisions[0], at_sight)
    for action in unharmed(builder.heading_over[boundary]):
        _carry_over(action, railway.running_in, here, there, running)
        _carry_over(action, railway.at_sight_in, here, there, at_sight)


def _ignores_shunt_signal(builder: MachineBuilder, place: Boundary, here: str) -> int:
    """Returns the literal that the train is running, or that a main signal in the same place is clear for it."""
    main = builder.layout.signal_at.get(place)
    return builder.state(main.name, "clear") if main else builder.railway.running_in.get(here, FALSE)


def _going_beyond(builder: MachineBuilder, boundary: Boundary, here: str) -> tuple[int, int]:
    """Returns the literals that a train is running, and that it goes at sight, once it has crossed the boundary."""
    main, shunt = builder.layout.signal_at.get(boundary), builder.layout.shunt_at.get(boundary)
    if not main and not shunt:
        return builder.railway.running_in.get(here, FALSE), builder.railway.at_sight_in.get(here, FALSE)
    at_sight = builder.machine.calls_on(main.name) if main else FALSE
    if shunt:
        at_sight = builder.logic.any([-_ignores_shunt_signal(builder, boundary, here), at_sight])
    return -at_sight, at_sight


def _carry_over(action: Action, variables: dict[str, int], here: str, there: str, value: int) -> None:
    """Clears the variables of both sections, and sets that of the new one if `value` holds. Setting wins."""
    cleared = [-variables[section] for section in dict.fromkeys((here, there)) if section in variables]
    if cleared:
        action.also_makes(*cleared)
    if there in variables and value != FALSE:
        action.also_makes(variables[there], when=value)


def _obey_shunt_signal(builder: MachineBuilder, place: Boundary, here: str) -> None:
    """Holds trains at a shunt signal. One that stands at the foot of a main signal lets a train past that too."""
    signal = builder.layout.shunt_at[place]
    may_pass = builder.logic.any([builder.state(signal.name, "clear"), _ignores_shunt_signal(builder, place, here)])
    at_stop = Restraint("signal", at=signal.at, terms=(Is(signal.name, "stop"),))
    for action in builder.heading_over[place]:
        of_main_signal = [restraint for _, restraint in action.holds if restraint.kind == "signal"]
        action.holds = [(literal, restraint) for literal, restraint in action.holds if restraint.kind != "signal"]
        action.holds += [(may_pass, restraint) for restraint in (*of_main_signal, at_stop)]
        builder.known_as[Step("pass", signal.name)].append(action)
        builder.known_as[Step("pass", signal.name, place[0])].append(action)


def _further_trains(builder: MachineBuilder, piece: str) -> dict[int, int]:
    """Returns for the variable of each train in a piece that of a further train which heads the same way."""
    left = builder.railway.left_standing.get(piece, {})
    return {train: further for train, further in left.items() if train != WAGONS}


def _only_what_was_left(builder: MachineBuilder, piece: str) -> int:
    """Returns the literal that nothing is in a piece but what was left standing there."""
    everything = builder.logic.support(builder.state(piece, "occupied"))
    return builder.logic.all(-train for train in everything.difference(builder.railway.left_standing[piece].values()))


def _add_drawing_up(builder: MachineBuilder, boundary: Boundary, collision: Action, at_sight: int) -> None:
    """Adds the actions in which a train at sight enters an occupied section, in place of the collision.

    It draws up to what was left standing, or to a train that is not admitted any further. That train then becomes the
    further one, and waits until the section is its own again.
    """
    logic, (origin, piece) = builder.logic, boundary
    if not builder.railway.left_standing.get(piece):
        return
    further_trains = _further_trains(builder, piece)
    outcomes: list[tuple[int, list[int]]] = [(_only_what_was_left(builder, piece), [])]
    going_on = [builder.railway.admitted[piece, to] for to in builder.layout.neighbours[piece]]
    can_wait = -logic.any([*going_on, *further_trains.values()])
    outcomes += [(logic.all([train, can_wait]), [-train, further]) for train, further in further_trains.items()]

    usual = unharmed(builder.heading_over[boundary])[0]
    *holds, (_, stops_short) = collision.holds
    for when, makes in outcomes:
        story = gettext(
            "at sight, a train draws up from {origin} to what stands in {piece}", origin=origin, piece=piece
        )
        action = builder.variant_of(usual, [*usual.movement, *makes], story)
        action.holds = [*holds, (logic.all([at_sight, when]), stops_short)]
        action.draws_up = True
        builder.heading_over[boundary].append(action)


def _stop_running(builder: MachineBuilder, piece: str, train: int) -> None:
    """Lets a train stop running when it turns, or by the step `halt` before a shunt signal."""
    layout, railway = builder.layout, builder.railway
    running = railway.running_in.get(_section_of(builder, piece))
    if not running:
        return
    for turn in builder.known_as[Step("turn", piece)]:
        if -train in turn.movement:
            turn.also_makes(-running)
    entries = [entry for entry in entries_of(layout, piece) if railway.wholly_beyond.get(entry) == train]
    faces_shunt_signal = any(place in layout.shunt_at for entry in entries for place in layout.following(entry))
    can_halt_already = any(train in halt.situation for halt in builder.known_as[Step("halt", piece)])
    if faces_shunt_signal and not can_halt_already:
        story = gettext("the train in {piece} comes to a stand, to be shunted", piece=piece)
        halt = builder.action(Step("halt", piece), [-running], story=story)
        objection = gettext("no running train is wholly in {piece}, facing a shunt signal", piece=piece)
        halt.needs(train, objection)
        halt.needs(running, objection)


def _leave_and_fetch(builder: MachineBuilder, piece: str) -> None:
    """Adds the steps `uncouple`, `couple` and `start` for a section in which something can be left standing."""
    logic, railway = builder.logic, builder.railway
    left = railway.left_standing[piece]
    entries = builder.machine.reach.boundaries_into(piece)
    train_is_there = logic.any(railway.wholly_beyond.get(entry, FALSE) for entry in entries)
    other_has_left = _only_what_was_left(builder, piece)
    no_train = gettext("no train stands wholly in {piece}", piece=piece)
    if WAGONS in left:
        story = gettext("wagons are left in {piece}", piece=piece)
        uncouple = builder.action(Step("uncouple", piece), [left[WAGONS]], story=story)
        uncouple.needs(train_is_there, no_train)
        uncouple.needs(-left[WAGONS], gettext("wagons stand there already"))

    story = gettext("all that stands in {piece} is one train", piece=piece)
    couple = builder.action(Step("couple", piece), [-variable for variable in left.values()], story=story)
    couple.needs(train_is_there, no_train)
    couple.needs(logic.any(left.values()), gettext("nothing else stands there"))

    for train, further in _further_trains(builder, piece).items():
        story = gettext("the further train in {piece} is ready to go", piece=piece)
        start = builder.action(Step("start", piece), [-further, train], story=story)
        start.needs(further, gettext("no further train waits there"))
        start.needs(other_has_left, gettext("the other has not left"))
