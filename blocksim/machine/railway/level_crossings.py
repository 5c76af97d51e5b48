"""Level crossings, and the hazard that the road is open under a clear signal or before a train."""

from functools import partial

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Case
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.approach import surprised
from blocksim.machine.rules.groups import APPROACH, ROAD
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import LevelCrossing


def _declare(shop: Workshop) -> None:
    def define(crossing: LevelCrossing) -> None:
        closed = shop.literal(crossing.when) if crossing.when else shop.state(crossing.name, "reversed")
        shop.define(crossing.name, closed, "closed", "open")
        shop.define(crossing.name, FALSE, "moving")

    for crossing in shop.station.every(LevelCrossing):
        shop.derive(crossing.name, partial(define, crossing))


def _rules(shop: Workshop, claims: Claims) -> None:
    machine, logic, crossings = shop.machine, shop.logic, shop.station.every(LevelCrossing)
    kept = track_logic.claimed(machine, surprised(machine) if crossings else {})
    for crossing in crossings:
        name, unclosed = crossing.name, -shop.state(crossing.name, "closed")
        entries = [(leg, piece) for piece in crossing.on for leg in machine.layout.neighbours.get(piece, ())]
        if not any(entry in machine.railway.wholly_beyond for entry in entries):
            text = f'No train comes to level crossing {name}. Lay the track through it, with "end" and "track".'
            machine.monitor.note_gap(text, "level-crossing")
        claimed = logic.any(claims.claimed[entry] for entry in entries)
        coming = logic.any(machine.railway.admitted[entry] for entry in entries)
        there = logic.any(shop.state(piece, "occupied") for piece in crossing.on)
        open_ = f"{name} is not closed to the road"
        cases = [
            Case(
                logic.all([unclosed, claimed]), f"{open_} in the way of", None, partial(claims.claiming, entries), True
            ),
            Case(logic.all([unclosed, there]), f"{open_} while a train is on it"),
            Case(logic.all([unclosed, coming]), f"{open_} before a train that no signal will stop", along_track=True),
        ]
        if cases := [case for case in cases if case.when != FALSE]:
            shop.new_rule(f"{name} is closed to the road for each train", ROAD, name).cases = cases
        if (late := logic.all([unclosed, logic.any(kept[entry] for entry in entries)])) != FALSE:
            rule = shop.new_rule(f"{name} stays closed for a train that has seen its signal clear", APPROACH, name)
            text = f"{name} is opened to the road before a train that may be unable to stop"
            rule.cases.append(Case(late, text, along_track=True))


KIND = Kind(declare=_declare, rules=_rules)
