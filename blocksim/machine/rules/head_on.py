"""The hazard `head-on`: two trains are admitted towards each other on line with no points between them."""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Action, Case, Variable
from blocksim.machine.logic import FALSE, Logic, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import HEAD_ON
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End


def note_turning(builder: MachineBuilder) -> None:
    """Lets the monitor note that the train in a section has turned round, since no signal has then admitted it.

    Where trains run into the section from one side only, the way that the train heads tells as much.
    """
    for section, entries in builder.movements.into.items():
        pieces = list(dict.fromkeys(piece for _, piece in entries))
        turns = [action for piece in pieces for action in _turns_in(builder, piece)]
        ways_in = [entry for entry in entries if _trains_run_in(builder.machine, entry)]
        if not turns or len(ways_in) < 2:
            continue
        turned = builder.variable(Variable(f"(train in {section})", "has turned", "", "phase", "monitor"))
        builder.monitor.turned_in[section] = turned
        for action in turns:
            action.also_makes(turned)
        still_inside = {builder.railway.head_across.get(entry) for entry in entries}
        for piece in pieces:
            for action in unharmed(builder.known_as[Step("advance", piece)]):
                if still_inside.isdisjoint(action.movement):
                    action.also_makes(-turned)


def _turns_in(builder: MachineBuilder, piece: str) -> list[Action]:
    """Returns the actions after which a train in a piece heads a way that nothing has admitted it to."""
    return [*builder.known_as.get(Step("turn", piece), ()), *builder.known_as.get(Step("start", piece), ())]


def _trains_run_in(machine: Machine, boundary: Boundary) -> bool:
    origin = machine.station.named.get(boundary[0])
    return boundary in machine.railway.head_across or (isinstance(origin, End) and origin.entry)


def bound_for(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that a train is admitted to a boundary or has run across it, and does not go at sight.

    One that has only turned round there, or been put there, does not count.
    """
    logic, railway, section = machine.logic, machine.railway, machine.movements.section(boundary)
    coming = track_logic.at_speed(machine, boundary)
    has_come = railway.wholly_beyond.get(boundary, FALSE) if _trains_run_in(machine, boundary) else FALSE
    has_come = logic.all([has_come, -railway.at_sight_in.get(section, FALSE)])
    not_turned = -machine.monitor.turned_in.get(section, FALSE)
    if not machine.movements.enters(boundary):
        coming = logic.all([coming, not_turned])
    return logic.any([coming, logic.all([has_come, not_turned])])


def derive_head_on(builder: MachineBuilder) -> None:
    """Adds a rule for each plain line on which trains could be bound towards each other."""
    machine = builder.machine
    for line, is_ring in machine.movements.plain_lines():
        pieces = tuple(piece for _, piece, _ in line)
        forth = [bound_for(machine, (origin, piece)) for origin, piece, _ in line]
        back = [bound_for(machine, (to, piece)) for _, piece, to in line]
        when = _face_each_other(builder.logic, forth, back, is_ring)
        if when == FALSE:
            continue
        first, last = pieces[0], pieces[-1]
        if first == last:
            title = gettext("no two trains are admitted towards each other in {piece}", piece=first)
        else:
            title = gettext(
                "no two trains are admitted towards each other from {first} to {last}", first=first, last=last
            )
        rule = builder.rules.about(first, title, HEAD_ON)
        rule.parts = pieces
        # Translators: the placeholder is "both into …" or "one into … and the other into …".
        text = gettext("two trains are admitted towards each other with no points between, {where}", where=CULPRITS)
        culprits = partial(_where_they_are, builder.logic, pieces, forth, back)
        rule.cases.append(Case(when, text, culprits=culprits, along_track=True))


def _face_each_other(logic: Logic, forth: list[int], back: list[int], is_ring: bool) -> int:
    """Returns the literal that a train is bound back into some piece, and another forth into it or an earlier one.

    On a ring, every piece is an earlier one.
    """
    forth_so_far = logic.any(forth) if is_ring else FALSE
    meetings = []
    for one, other in zip(forth, back, strict=True):
        forth_so_far = logic.any([logic.sealed(forth_so_far), one])
        meetings.append(logic.all([forth_so_far, other]))
    return logic.any(meetings)


def _where_they_are(
    logic: Logic, pieces: tuple[str, ...], forth: list[int], back: list[int], state: State
) -> list[str]:
    def entered(literals: list[int]) -> list[str]:
        return [piece for piece, literal in zip(pieces, literals, strict=True) if logic.holds(literal, state)]

    one, other = entered(forth)[0], entered(back)[-1]
    if one == other:
        return [gettext("both into {piece}", piece=one)]
    return [gettext("one into {one} and the other into {other}", one=one, other=other)]
