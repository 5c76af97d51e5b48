"""The hazard `head-on`: two trains admitted towards each other on line with no points between them."""

from collections.abc import Iterator
from functools import partial

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Case, Effect, Machine, Variable
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import HEAD_ON
from blocksim.station.track import Boundary, End


def derive_head_on(shop: Workshop) -> None:
    machine, logic = shop.machine, shop.logic
    for line, is_ring in machine.movements.plain_lines():
        forth = [bound_for(machine, (origin, piece)) for origin, piece, _ in line]
        back = [bound_for(machine, (to, piece)) for _, piece, to in line]
        coming, meetings = logic.any(forth) if is_ring else FALSE, []
        for one, other in zip(forth, back, strict=True):
            coming = logic.any([logic.sealed(coming), one])
            meetings.append(logic.all([coming, other]))
        if (when := logic.any(meetings)) != FALSE:
            first, last = line[0][1], line[-1][1]
            where = f"in {first}" if first == last else f"from {first} to {last}"
            rule = shop.new_rule(f"no two trains are admitted towards each other {where}", HEAD_ON, first)
            rule.parts = tuple(piece for _, piece, _ in line)
            culprits = partial(_facing, machine, rule.parts, forth, back)
            rule.cases.append(
                Case(when, "two trains are admitted towards each other with no points between,", None, culprits, True)
            )


def fit_turning(shop: Workshop) -> None:
    """Note that the train in a section has turned round, unless its place tells as much: nothing has admitted it."""
    machine = shop.machine
    for section, entries in machine.movements.into.items():
        pieces = dict.fromkeys(piece for _, piece in entries)
        steps = (f"{verb} {piece}" for piece in pieces for verb in ("turn", "start"))
        turns = [action for step in steps for action in shop.known_as.get(step, ())]
        if turns and sum(_runs_in(machine, entry) for entry in entries) > 1:
            turned = shop.variable(Variable(f"(train in {section})", "has turned", "", "phase"))
            machine.monitor.turned_in[section] = turned
            inner = {machine.railway.head_across.get(entry) for entry in entries}
            running = (action for piece in pieces for action in shop.known_as[f"advance {piece}"] if action.effects)
            leaving = [action for action in running if inner.isdisjoint(action.effects[0].makes)]
            for actions, made in ((turns, turned), (leaving, -turned)):
                for action in actions:
                    action.effects.append(Effect(TRUE, (made,)))


def _runs_in(machine: Machine, boundary: Boundary) -> bool:
    origin = machine.station.named.get(boundary[0])
    return boundary in machine.railway.head_across or (isinstance(origin, End) and origin.entry)


def bound_for(machine: Machine, boundary: Boundary) -> int:
    """That a train is admitted to a boundary, or has run across it. One that has only turned or been put has not."""
    movements, logic = machine.movements, machine.logic
    coming = track_logic.at_speed(machine, boundary)
    stand = machine.railway.wholly_beyond.get(boundary, FALSE) if _runs_in(machine, boundary) else FALSE
    stand = logic.all([stand, -machine.railway.at_sight_in.get(movements.section(boundary), FALSE)])
    unturned = -machine.monitor.turned_in.get(movements.section(boundary), FALSE)
    if not movements.enters(boundary):
        coming = logic.all([coming, unturned])
    return logic.any([coming, logic.all([stand, unturned])])


def _facing(
    machine: Machine, pieces: tuple[str, ...], forth: list[int], back: list[int], state: State
) -> Iterator[str]:
    ones, others = (
        [piece for piece, literal in zip(pieces, heads, strict=True) if machine.logic.holds(literal, state)]
        for heads in (forth, back)
    )
    yield f"both into {ones[0]}" if ones[0] == others[-1] else f"one into {ones[0]} and the other into {others[-1]}"
