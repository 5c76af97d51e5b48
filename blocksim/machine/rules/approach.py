"""The hazard `approach`: a signal is put back before a train, and its way is changed or given away.

The step `sight` notes that a driver has seen the signal clear. From then on the train may be unable to stop, until it
has passed the signal or turned round. Nothing else depends on that note.
"""

from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Case, Effect, Machine, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import APPROACH
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, End, LevelCrossing, Points


def fit_sighting(shop: Workshop, claims: Claims) -> None:
    machine = shop.machine
    blind = []
    for place, signal in machine.layout.signal_at.items() if "approach" in shop.machine.required else ():
        origin, group = shop.station.named[place[0]], len(signal.places) > 1
        if signal.fixed or not _can_change(machine, claims, place):
            continue
        if isinstance(origin, End):
            blind += [signal.name] * origin.entry
        elif (coming := track_logic.running_up_to(machine, place)) != FALSE:
            step = f"sight {signal.name}" + f" from {origin.name}" * group
            seen = machine.monitor.seen_clear[place] = shop.variable(Variable(f"({step})", "is noted", "", "phase"))
            action = shop.action(step, "", [seen], story=f"the driver sees signal {signal.name} clear, and runs on")
            objections = [
                (coming, "no train is running up to it"),
                (shop.logic.all([claims.passable(place), -machine.calls_on(signal.name)]), "it is not clear"),
                (-seen, "the driver has seen it already"),
            ]
            action.holds += [(literal, Restraint("situation", text)) for literal, text in objections]
            _forget(shop, claims, place)
    if blind:
        machine.monitor.unshown["approach"].append(
            f"No train is seen to run up to {listed(blind, most=8)}: put a section between the line end and the signal."
        )


def _can_change(machine: Machine, claims: Claims, place: Boundary) -> bool:
    """Whether the way has points or a level crossing, or anything else could use it."""
    movements = machine.movements
    roads = {piece for crossing in machine.station.every(LevelCrossing) for piece in crossing.on}
    for boundary in movements.way(place, lambda *_: True):
        if isinstance(machine.station.named[boundary[1]], Points) or boundary[1] in roads:
            return True
        if any(
            rival in machine.railway.wholly_beyond or claims.claimed[rival] != FALSE
            for rival in movements.rivals[boundary]
        ):
            return True
    return False


def _forget(shop: Workshop, claims: Claims, place: Boundary) -> None:
    machine, forgotten = shop.machine, (-shop.machine.monitor.seen_clear[place],)
    for action in shop.known_as[f"pass {machine.layout.signal_at[place].name} from {place[0]}"]:
        if action.effects:
            action.effects.append(Effect(TRUE, forgotten))
    turning = [
        b
        for b in sorted(claims.behind(place))
        if b in machine.railway.wholly_beyond and shop.known_as.get(f"turn {b[1]}")
    ]
    leads = track_logic.leading_to(machine, place, turning)
    for boundary in turning:
        for action in shop.known_as[f"turn {boundary[1]}"]:
            if -machine.railway.wholly_beyond[boundary] in action.effects[0].makes:
                action.effects.append(Effect(leads[boundary], forgotten))


def surprised(machine: Machine) -> track_logic.Literals:
    """For the place of each signal, that it is at stop before a train whose driver has seen it clear."""
    stop = {
        place: machine.literal_of(machine.layout.signal_at[place].name, "stop") for place in machine.monitor.seen_clear
    }
    return {
        p: machine.logic.all([seen, stop[p], track_logic.running_up_to(machine, p)])
        for p, seen in machine.monitor.seen_clear.items()
    }


def derive_approaches(shop: Workshop, claims: Claims) -> None:
    machine, logic, movements = shop.machine, shop.logic, shop.machine.movements
    if not (starts := surprised(machine)):
        return

    def put_back(entries: list[Boundary], state: State) -> Iterator[str]:
        return (signal.name for signal, boundary in claims.ways(state, starts) if boundary in entries)

    def takers(place: Boundary, state: State) -> Iterator[str]:
        way = (boundary for _, boundary in claims.ways(state, {place: TRUE}))
        return claims.using({rival for boundary in way for rival in movements.rivals[boundary]}, state)

    def taken_from(place: Boundary, boundary: Boundary) -> int:
        """Where a way comes back over the track before its signal, the train is no rival of itself."""
        return claims.taken(movements.rivals[boundary], place)

    kept = track_logic.claimed(machine, starts)
    for points in shop.station.every(Points):
        name = points.name
        entries = [(origin, name) for origin in machine.layout.neighbours.get(name, ())]
        if (needed := logic.any(kept[entry] for entry in entries)) != FALSE:
            rule = shop.new_rule(f"{name} is not thrown before a train that has seen its signal clear", APPROACH, name)
            text = f"{name} is thrown before a train that may be unable to stop at signal"
            for action, moves in shop.throwing(points):
                shop.accident(
                    action, Accident(logic.all([moves, needed]), rule, text, partial(put_back, entries), True)
                )
    shared = track_logic.ahead(machine, list(starts), lambda b: logic.any(map(claims.used, movements.rivals[b])))
    for place, start in starts.items():
        name, given = machine.layout.signal_at[place].name, shared[place]
        behind = claims.behind(place)
        if any(not behind.isdisjoint(movements.rivals[boundary]) for boundary in movements.beyond([place])):
            given = track_logic.ahead(machine, [place], partial(taken_from, place))[place]
        if given != FALSE:
            title = f"the way of signal {name} is not given away before a train that has seen it clear"
            text = f"a train may be unable to stop at signal {name}, whose way is given to"
            case = Case(logic.all([start, given]), text, None, partial(takers, place), True)
            shop.new_rule(title, APPROACH, name).cases.append(case)
