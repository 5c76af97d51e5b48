"""Shunting (Rangieren) and calling-on: trains that go at sight, and vehicles that are left standing.

A train is *running* from a main signal on, and then passes shunt signals. It goes *at sight* from a shunt signal or a
calling-on aspect on, and then stops short of whatever is in its way, or draws up to what stands there. Both are noted
for the section that its head is in.
"""

from collections.abc import Iterable
from functools import partial

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Case, Effect, Machine, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import SIGNALS
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import Is
from blocksim.station.gear import AtSight, Wagons
from blocksim.station.track import Boundary, Crossing, Piece, Section, Signal


def _declare(shop: Workshop) -> None:
    machine, station = shop.machine, shop.station
    movements, shunt_at = machine.movements, machine.layout.shunt_at
    calling = (station.part(name, Signal) for line in station.fitted(AtSight) for name in line.signals)
    at_sight = _with_turns(machine, [*shunt_at, *(place for signal in calling for place in signal.places)])
    behind = movements.behind(link.boundary for place in shunt_at for link in movements.up_to(place))
    running = behind & movements.beyond(machine.layout.signal_at) if behind else set()
    for notes, boundaries, state in (
        (machine.railway.at_sight_in, at_sight, "goes at sight"),
        (machine.railway.running_in, running, "runs"),
    ):
        for section in dict.fromkeys(movements.section(b) for b in machine.railway.wholly_beyond if b in boundaries):
            notes[section] = shop.variable(Variable(f"(train in {section})", state, "", "phase"))
    for name in dict.fromkeys(name for line in station.fitted(Wagons) for name in line.sections):
        machine.railway.left_standing[name] = {0: shop.variable(Variable(name, "holds wagons", "", "train"))}
    entered = {piece for _, piece in at_sight if isinstance(part := station.named[piece], Section) and not part.within}
    for (_, piece), stand in machine.railway.wholly_beyond.items():
        if piece in entered and stand not in machine.railway.left_standing.setdefault(piece, {}):
            waiting = machine.variables[stand].true.replace("a train", "a further train")
            machine.railway.left_standing[piece][stand] = shop.variable(Variable(piece, waiting, "", "train"))


def _with_turns(machine: Machine, starts: Iterable[Boundary]) -> set[Boundary]:
    """What a train can cross from the starts before it meets a main signal, if it may turn on the way."""
    found, fresh = set[Boundary](), machine.movements.beyond(starts)
    while fresh:
        found |= fresh
        turning = (piece for _, piece in fresh if piece in machine.railway.turning_pieces)
        back = ((leg, piece) for piece in turning for leg in ("", *machine.layout.neighbours[piece]))
        fresh = machine.movements.beyond(back) - found
    return found


def _fit(shop: Workshop) -> None:
    machine = shop.machine
    if machine.railway.at_sight_in or machine.layout.shunt_at:
        for boundary, actions in list(shop.heading_over.items()):
            _cross(shop, boundary, actions)
        for (_, piece), stand in machine.railway.wholly_beyond.items():
            _stop_running(shop, piece, stand)
    for piece, left in machine.railway.left_standing.items():
        _leave_and_fetch(shop, piece, left)


def _cross(shop: Workshop, boundary: Boundary, actions: list[Action]) -> None:
    machine, logic = shop.machine, shop.logic
    here, there = (machine.movements.section(("", p)) if p in machine.movements.part else "" for p in boundary)
    running, at_sight = machine.railway.running_in.get(here, FALSE), machine.railway.at_sight_in.get(here, FALSE)
    main, shunt = machine.layout.signal_at.get(boundary), machine.layout.shunt_at.get(boundary)
    if shunt:
        passes = shop.state(main.name, "clear") if main else running
        _obey(shop, shunt, boundary, actions, passes)
        at_sight = logic.any([-passes, machine.calls_on(main.name) if main else FALSE])
        running = -at_sight
    elif main:
        at_sight = machine.calls_on(main.name)
        running = -at_sight
    if at_sight != FALSE and (collision := shop.colliding.get(boundary)):
        for action in collision:
            action.holds.append((-at_sight, Restraint("situation", f"at sight, the train stops short of {there}")))
        actions = actions + _draw_up(shop, boundary, collision[0], at_sight)
    for action in (action for action in actions if action.effects):
        for notes, value in ((machine.railway.running_in, running), (machine.railway.at_sight_in, at_sight)):
            if old := tuple(-notes[section] for section in dict.fromkeys((here, there)) if section in notes):
                action.effects.append(Effect(TRUE, old))
            if there in notes and value != FALSE:
                action.effects.append(Effect(value, (notes[there],)))


def _obey(shop: Workshop, signal: Signal, place: Boundary, actions: list[Action], otherwise: int) -> None:
    """A shunt signal at the foot of a main one lets a train past that too."""
    may_pass = shop.logic.any([shop.state(signal.name, "clear"), otherwise])
    own = Restraint("signal", at=signal.at, terms=(Is(signal.name, "stop"),))
    for action in actions:
        mains = [restraint for _, restraint in action.holds if restraint.kind == "signal"]
        action.holds = [hold for hold in action.holds if hold[1].kind != "signal"]
        action.holds += [(may_pass, restraint) for restraint in (*mains, own)]
        shop.known_as[f"pass {signal.name}"].append(action)
        shop.known_as[f"pass {signal.name} from {place[0]}"].append(action)


def _draw_up(shop: Workshop, boundary: Boundary, collision: Action, at_sight: int) -> list[Action]:
    """To wagons, or to a train that something holds there. That one then waits until the section is its own again."""
    machine, logic, (origin, piece) = shop.machine, shop.logic, boundary
    left, found = machine.railway.left_standing.get(piece, {}), []
    good = next(action for action in shop.heading_over[boundary] if action.effects)
    trains = logic.support(shop.state(piece, "occupied")).difference(left.values())
    onward = [machine.railway.admitted[piece, to] for to in machine.layout.neighbours[piece]]
    cases: list[tuple[int, list[int]]] = [(logic.all(-train for train in trains), [])] if left else []
    room = -logic.any([*onward, *(waiting for stand, waiting in left.items() if stand)])
    cases += [(logic.all([stand, room]), [-stand, left[stand]]) for stand in left if stand]
    for when, more in cases:
        story = f"at sight, a train draws up from {origin} to what stands in {piece}"
        action = shop.like(good, [*good.effects[0].makes, *more], story)
        action.holds = [*collision.holds[:-1], (logic.all([at_sight, when]), collision.holds[-1][1])]
        shop.heading_over[boundary].append(action)
        found.append(action)
    return found


def _stop_running(shop: Workshop, piece: str, stand: int) -> None:
    machine = shop.machine
    if not (running := machine.railway.running_in.get(machine.movements.section(("", piece)))):
        return
    for action in shop.known_as[f"turn {piece}"]:
        action.effects += [Effect(TRUE, (-running,))] * (-stand in action.effects[0].makes)
    origins = (
        leg for leg in machine.layout.neighbours[piece] if machine.railway.wholly_beyond.get((leg, piece)) == stand
    )
    exits = [(piece, to) for origin in origins for to, _ in machine.layout.onward(origin, piece)]
    known = any(stand in action.situation for action in shop.known_as[f"halt {piece}"])
    if not known and any(place in machine.layout.shunt_at for place in exits):
        story = f"the train in {piece} comes to a stand, to be shunted"
        action = shop.action(f"halt {piece}", "", [-running], story=story)
        objection = Restraint("situation", f"no running train is wholly in {piece}, facing a shunt signal")
        action.holds += [(stand, objection), (running, objection)]


def _leave_and_fetch(shop: Workshop, piece: str, left: dict[int, int]) -> None:
    machine, logic = shop.machine, shop.logic
    there = logic.any(
        machine.railway.wholly_beyond.get((leg, piece), FALSE) for leg in ("", *machine.layout.neighbours[piece])
    )
    alone = logic.all(-x for x in logic.support(shop.state(piece, "occupied")).difference(left.values()))

    def step(verb: str, makes: list[int], story: str, objections: dict[int, str]) -> None:
        action = shop.action(f"{verb} {piece}", "", makes, story=story)
        action.holds += [(literal, Restraint("situation", text)) for literal, text in objections.items()]

    wholly = {there: f"no train stands wholly in {piece}"}
    if wagons := left.get(0):
        step("uncouple", [wagons], f"wagons are left in {piece}", {**wholly, -wagons: "wagons stand there already"})
    if left:
        objections = {**wholly, logic.any(left.values()): "nothing else stands there"}
        step("couple", [-x for x in left.values()], f"all that stands in {piece} is one train", objections)
    for stand, waiting in ((stand, waiting) for stand, waiting in left.items() if stand):
        objections = {waiting: "no further train waits there", alone: "the other has not left"}
        step("start", [-waiting, stand], f"the further train in {piece} is ready to go", objections)


def _rules(shop: Workshop, claims: Claims) -> None:
    """A driver can stop short of what is ahead of him, but not of what comes across."""
    machine, logic = shop.machine, shop.logic
    if not machine.railway.at_sight_in:
        return
    at, onward = machine.layout.signal_at, machine.layout.onward
    calling = track_logic.claimed(
        machine, {p: logic.all([x, machine.calls_on(at[p].name)]) for p, x in claims.starts.items()}
    )
    for piece in shop.station.every(Piece):
        name, legs, cases = piece.name, machine.layout.neighbours.get(piece.name, []), []
        for leg in legs if isinstance(piece, Crossing) or getattr(piece, "kind", "") == "slip" else ():
            for to, position in onward(leg, name):
                across = ((other, name) for other in legs if other not in (leg, to))
                train = logic.any(track_logic.head(machine, b, machine.railway.admitted[b]) for b in across)
                sent = logic.any([calling[leg, name], claims.shunted[leg, name]])
                text, culprits = f"a train is crossing {name} in the way of", partial(claims.claiming, [(leg, name)])
                cases.append(Case(logic.all([sent, machine.lies(name, position), train]), text, None, culprits, True))
        if cases := [case for case in cases if case.when != FALSE]:
            shop.new_rule(f"no train is sent at sight across another on {name}", SIGNALS, name).cases = cases


KIND = Kind(declare=_declare, move=_fit, rules=_rules)
