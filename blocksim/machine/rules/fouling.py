"""Track inside the fouling point (Grenzzeichen): a train on it blocks the other ways over the points or crossing."""

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Case
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.groups import FOULING
from blocksim.station.track import Crossing, Points


def derive_foulings(shop: Workshop) -> None:
    machine, logic = shop.machine, shop.logic
    for fouling in shop.station.foulings:
        name, junction = fouling.junction, shop.station.named[fouling.junction]
        assert isinstance(junction, Points | Crossing)
        passing = []
        for *legs, position in (passage for passage in junction.passages if fouling.pieces[0] not in passage[:2]):
            stands = (machine.railway.wholly_beyond.get((leg, name), FALSE) for leg in legs)
            spans = (machine.railway.train_across(boundary) for leg in legs for boundary in ((leg, name), (name, leg)))
            passing.append(logic.all([logic.any([*stands, *spans]), machine.lies(name, position)]))
        for piece in fouling.pieces:
            if (when := logic.all([logic.any(passing), shop.state(piece, "occupied")])) != FALSE:
                rule = shop.new_rule(f"no train runs over {name} while another is foul of it in {piece}", FOULING, name)
                rule.cases.append(Case(when, f"a train on {name} strikes another that stands foul in {piece}"))
