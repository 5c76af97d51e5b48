"""Points and barriers that take time. Until the step `follow` they lie in no position, however long that takes."""

from collections.abc import Iterator
from functools import partial

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Restraint, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.interlocking.levers import called_for
from blocksim.machine.logic import FALSE
from blocksim.station.apparatus import Contact
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.gear import Slow
from blocksim.station.track import LevelCrossing, Points


def _parts(station: Station) -> dict[str, tuple[str, ...]]:
    """With their positions, that of rest first."""
    named = (station.named[name] for line in station.fitted(Slow) for name in line.parts)
    return {p.name: ("normal", *p.positions) if isinstance(p, Points) else ("open", "closed") for p in named}


def _declare(shop: Workshop) -> None:
    for name, positions in _parts(shop.station).items():
        shop.machine.railway.under_way[name] = FALSE
        shop.derive(name, partial(_define, shop, name, positions))


def _called(shop: Workshop, name: str) -> dict[str, int]:
    part = shop.station.named[name]
    if isinstance(part, Points):
        return {position: literal for position, literal in called_for(shop, part).items() if position in part.positions}
    assert isinstance(part, LevelCrossing) and part.when
    return {"closed": shop.literal(part.when)}


def _define(shop: Workshop, name: str, positions: tuple[str, ...]) -> None:
    """One variable for each position off rest tells where they last lay, and one that they have left it since."""
    logic, called, rest = shop.logic, _called(shop, name), positions[0]
    under_way = shop.machine.railway.under_way[name] = shop.variable(Variable(name, "under way", "", "relay"))
    reached = {}
    for position, literal in called.items():
        at_rest = logic.holds(literal, frozenset())
        variable = shop.variable(Variable(name, f"last {rest if at_rest else position}", "", "relay"))
        reached[position] = -variable if at_rest else variable
    stuck = logic.any(shop.fault("stuck", name, position=position) for position in positions)
    astray = logic.any(logic.differ(reached[position], called[position]) for position in called)
    still = logic.any([logic.all([-under_way, -astray]), stuck])
    for position, literal in {rest: -logic.any(reached.values()), **reached}.items():
        shop.define(name, logic.all([literal, still]), position)
    shop.define(name, -still, "moving")
    if rest == "normal":
        shop.define(name, logic.all([logic.any(reached.values()), still]), "reversed")
    moves = [([-under_way], logic.all([under_way, -astray]))]
    for position, literal in reached.items():
        free = logic.all(-other for other in reached.values() if other != literal)
        moves.append(([literal, -under_way], logic.all([-literal, called[position], free])))
        moves.append(([-literal, -under_way], logic.all([literal, -called[position]])))
    for makes, due in moves:
        action = shop.action(f"follow {name}", "", makes, story=f"{name} has had time to move")
        action.holds.append((due, Restraint("situation", f"{name} is not moving")))
        action.holds.append((-stuck, Restraint("situation", "it sticks")))
        shop.machine.railway.slow_moves.append(action)


def _finish(shop: Workshop) -> None:
    """Called back in mid-stroke, they still need time to return."""
    machine, logic = shop.machine, shop.logic
    for name, under_way in machine.railway.under_way.items():
        called = _called(shop, name).values()
        read = frozenset[int]().union(*map(logic.support, called))
        for action in machine.actions:
            if any(abs(made) in read for effect in action.effects for made in effect.makes):
                after = machine.updates(action)
                changed = logic.any(logic.differ(literal, logic.substitute(literal, after)) for literal in called)
                action.effects.append(Effect(changed, (under_way,)))


def _faults(station: Station) -> Iterator[Fault]:
    parts = _parts(station)
    for name, positions in parts.items():
        for position in positions:
            text = f"{name} stays {position}, whatever is called for"
            yield Fault("stuck", (name,), position, text, station.named[name].at)
    for contact in station.every(Contact):
        if any(atom.part in parts and atom.state in (*parts[atom.part], "reversed") for atom in atoms(contact.when)):
            yield Fault(
                "strapped", (contact.name,), "", f"a strap bridges detection contact {contact.name}", contact.at
            )


KIND = Kind(declare=_declare, finish=_finish, faults=_faults)
