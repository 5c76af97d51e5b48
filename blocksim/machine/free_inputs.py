"""What stands in for the railway when the interlocking is compiled alone: inputs that may show anything at any time.

Each is a variable, which the step `report` changes. At rest they show what they would with no train about.
"""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.drives import note_calls, slow_positions
from blocksim.machine.interlocking.inputs import has_treadle
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.logic import FALSE
from blocksim.machine.track_circuits import track_of
from blocksim.station.conditions import Is
from blocksim.station.gear import DirectionRelays, Token
from blocksim.station.relays import Relay
from blocksim.station.state_words import state_word
from blocksim.station.steps import Step
from blocksim.station.track import Piece, RailContact, Signal


def declare_free_inputs(builder: MachineBuilder) -> None:
    """Makes an input for each track circuit, rail contact and detection. Other track gets one when asked about."""
    station = builder.station
    builder.track_detector = partial(_add_detector, builder)
    builder.under_wheels = lambda name: builder.sensed_state(name, "occupied")
    on_relays = [piece for relay in station.every(Relay) for piece in track_of(station, relay)]
    for name in (*station.sections, *on_relays):
        if name in station.track_circuits or name in on_relays:
            builder.sensed_state(name, "occupied")
    for contact in station.every(RailContact):
        pressed = _add_input(builder, contact.name, "pressed", "idle")
        builder.define_input(contact.name, pressed, "pressed", "idle")
        builder.known_as[Step("over", contact.name)] += builder.known_as[Step("report", contact.name, "idle")]
    for name, positions in slow_positions(station).items():
        builder.define_later(name, partial(_add_detection, builder, name, positions))


def _add_input(builder: MachineBuilder, part: str, state: str, opposite: str) -> int:
    variable = builder.variable(Variable(part, state, opposite, "input", "inputs"))
    for made, shown in ((variable, state), (-variable, opposite)):
        word = state_word(shown)
        story = gettext("{part} shows {state}", part=part, state=word)
        report = builder.action(Step("report", part, shown), [made], story=story)
        report.needs(-made, gettext("{part} shows {state} already", part=part, state=word))
    return variable


def _add_detector(builder: MachineBuilder, name: str) -> int:
    return _add_input(builder, name, "occupied", "empty")


def _add_detection(builder: MachineBuilder, name: str, positions: tuple[str, ...]) -> None:
    """Adds the detection of slow points or barriers. They count as lying in a position that is called for and shown."""
    logic, rest = builder.logic, positions[0]
    called = note_calls(builder, name, rest)
    called[rest] = -logic.any(called.values())
    at_first = next(position for position in positions if logic.holds(called[position], frozenset()))
    others = [state for state in (*positions, "moving") if state != at_first]
    shown = {state: builder.variable(Variable(name, f"shows {state}", "", "input", "inputs")) for state in others}
    variables = list(shown.values())
    shown[at_first] = -logic.any(variables)
    for state, literal in shown.items():
        makes = [variable if variable == literal else -variable for variable in variables]
        story = gettext("the detection of {part} shows {state}", part=name, state=state_word(state))
        report = builder.action(Step("report", name, state), makes, story=story)
        report.needs(-literal, gettext("{part} shows {state} already", part=name, state=state_word(state)))

    lies = {position: logic.all([called[position], shown[position]]) for position in positions}
    builder.define_input(name, -logic.any(lies.values()), "moving")
    if rest == "normal":
        builder.define_input(name, logic.any(lies[position] for position in positions[1:]), "reversed")
    for position, literal in lies.items():
        builder.define_input(name, literal, position)


def add_events(builder: MachineBuilder) -> None:
    """Adds a step for each event that leaves no trace in an input: a signal's rail contact, or an operator's word."""
    station, machine = builder.station, builder.machine
    steps = [Step("report", signal.name, "passed") for signal in station.every(Signal) if has_treadle(machine, signal)]
    for token in station.every(Token):
        steps += [Step(verb, token.name, end) for end, _ in ends(machine, token) for verb in ("hand", "receive")]
    noted = {piece for line in station.fitted(DirectionRelays) for piece in line.pieces}
    for berth in builder.movements.berths:
        if berth.section in noted:
            steps.append(Step("put", berth.section, builder.layout.signal_at[berth.section, berth.to].name))
    for step in dict.fromkeys(steps):
        builder.events.append(builder.action(step))


def finish(builder: MachineBuilder) -> None:
    """Drops the events that nothing answers to, and lets a condition say that track is occupied if it shows so."""
    machine, inputs = builder.machine, builder.interlocking.inputs
    idle = {action for action in builder.events if not action.effects}
    machine.actions = [action for action in machine.actions if action not in idle]
    for piece in builder.station.every(Piece):
        of_section = inputs.get(Is(piece.section, "occupied"), FALSE)
        builder.define(piece.name, inputs.get(Is(piece.name, "occupied"), of_section), "occupied", "empty")
