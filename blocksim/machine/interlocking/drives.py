"""What the interlocking tells points and barriers to do. Unless they are slow, they do it at once."""

from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.logic import FALSE
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import Slow
from blocksim.station.track import SIDES, LevelCrossing, Points


def declare_drives(builder: MachineBuilder) -> None:
    """Lets points and barriers lie as they are called for. Slow ones are defined anew, by their detection."""
    for part in builder.station.named.values():
        if isinstance(part, Points | LevelCrossing):
            builder.define(part.name, FALSE, "moving")
        if isinstance(part, Points) and part.lever:
            builder.define_later(part.name, partial(_define_points, builder, part))
        elif isinstance(part, LevelCrossing):
            builder.define_later(part.name, partial(_define_barriers, builder, part.name))


def slow_positions(station: Station) -> dict[str, tuple[str, ...]]:
    """Returns the positions of each slow part, with that of rest first."""
    found: dict[str, tuple[str, ...]] = {}
    for statement in station.fitted(Slow):
        for name in statement.parts:
            part = station.named[name]
            found[name] = ("normal", *part.positions) if isinstance(part, Points) else ("open", "closed")
    return found


def called_for(builder: MachineBuilder, name: str) -> dict[str, int]:
    """Returns for each position of points or barriers, other than that of rest, the literal that it is called for."""
    part = builder.station.named[name]
    if isinstance(part, LevelCrossing):
        return {"closed": builder.sensed(part.when) if part.when else builder.sensed_state(name, "reversed")}
    assert isinstance(part, Points)
    if not part.lever:
        return {position: builder.called(name, position) for position in part.positions}
    called = _by_lever(builder, part)
    return {position: called[position] for position in part.positions}


def note_calls(builder: MachineBuilder, name: str, rest: str) -> dict[str, int]:
    """Fills in `interlocking.calls` for a slow part, before detection takes over its states. Returns `called_for`."""
    called = called_for(builder, name)
    off_rest = builder.logic.any(called.values())
    states = {rest: -off_rest, "moving": FALSE, **called}
    if rest == "normal":
        states["reversed"] = off_rest
    builder.interlocking.calls.update({Is(name, state): literal for state, literal in states.items()})
    return called


def _define_barriers(builder: MachineBuilder, name: str) -> None:
    builder.derive(name, called_for(builder, name)["closed"], "closed", "open")


def _define_points(builder: MachineBuilder, points: Points) -> None:
    for position, literal in _by_lever(builder, points).items():
        builder.derive(points.name, literal, position, "normal" if position == "reversed" else "")


def _by_lever(builder: MachineBuilder, points: Points) -> dict[str, int]:
    """Returns the literal that the lever calls for the points to be reversed, and for each side if they have three."""
    assert points.lever
    found = {"reversed": builder.sensed(points.lever)}
    if points.three_way:
        # The lever's first position is for left and its second for right, unless they are named after the sides.
        positions = builder.station.levers[points.lever.part].positions
        if sorted(position.lower() for position in positions) == sorted(SIDES):
            positions = tuple(sorted(positions, key=lambda position: SIDES.index(position.lower())))
        for side, position in zip(SIDES, positions, strict=True):
            found[side] = builder.sensed_state(points.lever.part, position)
    return found
