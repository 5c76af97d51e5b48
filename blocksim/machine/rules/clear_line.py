"""The hazard `clear-line` (Gleisfreiprüfung): a main signal clears, other than at sight, with something in its way.

It speaks of the moment of clearing. A signal that stays clear behind its train is left to other hazards.
"""

from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Accident, Action
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import CLEAR_LINE
from blocksim.machine.rules.model_limits import SHOWN
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.pulls import aspects_at_sight
from blocksim.station.track import Boundary, End, Signal


def derive_clear_lines(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rule of each main signal, if the hazard is required."""
    machine, logic = builder.machine, builder.logic
    _note_line_ends(machine, claims)
    if "clear-line" not in machine.required:
        return
    blocked = track_logic.ahead(machine, list(claims.starts), partial(obstructed, machine))
    for signal in claims.signals:
        name = signal.name
        onto_something = logic.any(logic.all([claims.starts[place], blocked[place]]) for place in signal.places)
        if onto_something == FALSE:
            continue
        title = gettext("signal {name} clears only while its way is empty", name=name)
        rule = builder.rules.about(name, title, CLEAR_LINE)
        for action, clears in _clearing(machine, shows_running_aspect(machine, signal)):
            when = logic.all([clears, logic.substitute(onto_something, machine.updates(action))])
            culprits = partial(_occupied_after, machine, claims, signal, action)
            text = gettext(
                "signal {name} clears while a train or wagon is in its way, in {sections}", name=name, sections=CULPRITS
            )
            action.add_accident(Accident(when, rule, text, culprits, along_track=True))


def shows_running_aspect(machine: Machine, signal: Signal) -> int:
    """Returns the literal that a main signal shows an aspect which lets a train run on, and not merely at sight."""
    at_sight = aspects_at_sight(machine.station, signal)
    if not at_sight:
        return machine.literal_of(signal.name, "clear")
    running = (aspect for aspect, _ in signal.aspects if aspect not in at_sight)
    return machine.logic.any(machine.literal_of(signal.name, aspect) for aspect in running)


def obstructed(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that something is in the section beyond a joint, or in the piece beyond another boundary.

    So the train that waits at a signal inside a section is not in its own way.
    """
    movements = machine.movements
    return machine.literal_of(movements.section(boundary) if movements.enters(boundary) else boundary[1], "occupied")


def _clearing(machine: Machine, running: int) -> Iterator[tuple[Action, int]]:
    """Yields each action that can make the literal of an aspect hold, with the condition under which it does."""
    logic = machine.logic
    makers = (action for literal in sorted(logic.leaves(running)) for action, _ in machine.makers.get(literal, ()))
    for action in dict.fromkeys(makers):
        clears = logic.all([-running, logic.substitute(running, machine.updates(action))])
        if clears != FALSE:
            yield action, clears


def _occupied_after(machine: Machine, claims: Claims, signal: Signal, action: Action, before: State) -> list[str]:
    """Returns the sections in the way of a signal that are occupied once the action has been taken."""
    state = machine.after(action, before)
    way = claims.crossed_from({place: claims.starts[place] for place in signal.places}, state)
    occupied = (boundary for _, boundary in way if machine.logic.holds(obstructed(machine, boundary), state))
    return [machine.movements.section(boundary) for boundary in occupied]


def _note_line_ends(machine: Machine, claims: Claims) -> None:
    """Notes the exits that a way leads to. A train that has left by one may still be short of the next signal."""
    layout = machine.layout
    crossed = [*claims.starts, *machine.movements.beyond(claims.starts)]
    onward = (place for boundary in crossed if layout.is_piece(boundary[1]) for place in layout.following(boundary))
    reached = {name for _, name in [*claims.starts, *onward]}
    exits = [end.name for end in machine.station.every(End) if end.exit and end.name in reached]
    if exits:
        text = gettext("Whether the line is clear beyond {names} is not checked.", names=listed(exits, most=SHOWN))
        machine.monitor.note_limit("clear-line", text)
