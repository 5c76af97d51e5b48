"""The verdicts on stations with block instruments, against the model in reference/."""

from dataclasses import replace
from random import Random

from reference.block import rail_contacts
from reference.scene import Scene
from reference.search import HAZARDS, Search, open_hazards
from reference.text import text
from reference.track import Track

import blocksim

STATES = 3000


def compare_hazards(station):
    """Holds the verdict on each hazard against the model, and returns them as pairs (hazard, verdict)."""
    found = open_hazards(station, STATES)
    hazards = [h for h in blocksim.prove(blocksim.loads(text(station)), explore=0).hazards if h.hazard in HAZARDS]
    assert len(hazards) == len(HAZARDS)
    for hazard in hazards:
        expected = ["refuted"] if hazard.hazard in found else ["proved", "absent", "not shown"]
        assert hazard.verdict in expected, f"{hazard}\nThe model finds {found.get(hazard.hazard)} in\n{text(station)}"
    return {(hazard.hazard, hazard.verdict) for hazard in hazards}


def compare_positions(station, random):
    """Has blocksim prove that the apparatus takes only the positions that the model finds, and a sample of those.

    A wrong step seldom changes the verdict on a hazard, but it nearly always changes these.
    """
    search = Search(Track(station), STATES, set())
    search.run(until=lambda: False)
    scenes = (Scene(search.track, state) for state in search.came_from)
    positions = sorted({(*sorted(s.apparatus), *rail_contacts(station, s.state.trains)) for s in scenes})
    rules = [("always", positions)]
    rules += [("possible", [position]) for position in random.sample(positions, min(len(positions), 10))]
    written = text(replace(station, rules=rules))
    verdicts = blocksim.prove(blocksim.loads(written), explore=0, quick=True).rules
    stated = [rule for rule in verdicts if rule.name.startswith("rule ")]
    assert len(stated) == len(rules)
    for rule in stated:
        assert rule.verdict == "proved", f"{rule.name} {rule.trace}\n{written}"


def compare(generator, seed):
    random = Random(seed)
    station = generator(random)
    compare_positions(station, random)
    return compare_hazards(station)
