"""Holds blocksim against the model in reference/ on one station. Each check raises `Difference` if they disagree."""

from contextlib import suppress
from dataclasses import replace

from reference.scene import at_rest
from reference.search import HAZARDS, ON_REQUEST, find_hazards
from reference.steps import steps
from reference.text import spelt, text
from reference.track import Track

import blocksim

STATES = 2000


class Difference(AssertionError):
    def __init__(self, station, what, trace=()):
        super().__init__(f"{what}\nafter {'; '.join(trace)}\nin\n{text(station)}")


def compare_steps(station, random, length=80):
    """Works both with the same random steps. In each state they must allow the same steps and show the same."""
    simulation = blocksim.Simulation(blocksim.loads(text(station)))
    scene, trace = at_rest(Track(station)), []
    with suppress(blocksim.NeverSettles):
        for _ in range(length):
            for event in simulation.log[len(trace) :]:
                trace.append(event.step)
                if not (scene := _after(scene, event.step)):
                    raise Difference(station, "The model refuses the last step", trace)
            if not scene.settled and not trace:
                return  # Relays buzz from the start, and the simulation does not say where it has left them.
            if difference := _differing_state(scene, simulation) or _differing_steps(scene, simulation):
                raise Difference(station, difference, trace)
            harmless = sorted(step.name for step in steps(scene) if not step.accidents)
            if not harmless:
                return
            weights = [1 if name.startswith(("restore", "reverse", "set")) else 3 for name in harmless]
            simulation.do(*random.choices(harmless, weights))


def _differing_state(scene, simulation):
    for part, state in sorted(scene.facts):
        if simulation.state(part) != state and not simulation.holds(spelt([[(part, state)]])):
            return f"Only the model has {part} {state}"
    for part, state in sorted(_absent_facts(scene)):
        if simulation.holds(f"{part} {state}"):
            return f"Only blocksim has {part} {state}"
    return None


def _differing_steps(scene, simulation):
    ours = {step.name for step in steps(scene)}
    theirs = {step for step in simulation.possible() if not _is_left_out(scene.station, step)}
    if ours != theirs:
        return f"Only the model allows {sorted(ours - theirs)}, and only blocksim {sorted(theirs - ours)}"
    return None


def _absent_facts(scene):
    """Returns the states that do not hold, among those that have no opposite."""
    station = scene.station
    facts = {(piece, state) for piece in station.direction_relays for state in ("forward", "backward")}
    if station.sectional_release:
        facts |= {(station.section(step[1]), "awaiting") for route in station.routes.values() for step in route.path}
    return facts - scene.facts


def _is_left_out(station, step):
    """The model has no inductor in the post of a relay, and its steps for single hazards are compared by verdicts."""
    verb, part = step.split()[:2]
    return verb in ("sight", "slide", "stretch", "watch") or verb == "crank" and part not in station.posts


def _after(scene, name):
    """Returns the scene after the step of this name, or None if the model refuses it."""
    step = next((step for step in steps(scene, long=True, sight=True) if step.name == name), None)
    return step and scene.after(step)


def compare_verdicts(station):
    """Returns the hazards as blocksim judges them, by their ids, and the ids of those that could not be compared.

    Where the model cannot visit all states, it still follows each sequence by which blocksim refutes a hazard.
    """
    findings = find_hazards(station, STATES)
    hazards = {h.hazard: h for h in blocksim.prove(blocksim.loads(text(station)), explore=0).hazards}
    if hazards.keys() != set(HAZARDS):
        raise Difference(station, f"Only one of the two knows {hazards.keys() ^ set(HAZARDS)}")
    unsettled = set(findings.unsettled)
    for name, hazard in hazards.items():
        if name in findings.open:
            if hazard.verdict != "refuted":
                raise Difference(station, f"Only the model refutes {name}: it is {hazard.verdict}", findings.open[name])
        elif hazard.verdict in ("proved", "absent", "not shown") or name in unsettled and not hazard.trace:
            continue
        elif name in unsettled and _confirms(station, hazard):
            unsettled.remove(name)
        elif name not in unsettled or name not in ("long-train", "settling"):
            what = f"Only blocksim has {name} {hazard.verdict}: {hazard.rule}: {hazard.reason}"
            raise Difference(station, what, hazard.trace)
    return hazards, unsettled


def compare_reliance(station, hazards):
    """Each proof must rest on enough assumptions, and on none too many where it says so.

    `usable` is left out: it gains from each assumption that goes.
    """
    refuted = {name for name, hazard in hazards.items() if hazard.verdict == "refuted"}
    for name, hazard in hazards.items():
        if hazard.verdict != "proved" or name == "usable":
            continue
        enough = set(hazard.rests_on)
        fewer = any(assumption.title not in enough for assumption in station.assumptions)
        if fewer and (found := find_hazards(_assuming(station, enough), STATES, [name]).open):
            raise Difference(station, f"{name} rests on more than {enough}", found[name])
        # The proof for long trains takes in each hazard on request that short ones cannot bring about.
        names = {name, *(ON_REQUEST - refuted)} if name == "long-train" else {name}
        for title in enough.intersection(a.title for a in station.assumptions) if hazard.rests_on_exact else ():
            findings = find_hazards(_assuming(station, enough - {title}), STATES, names)
            if not findings.open and not findings.unsettled:
                raise Difference(station, f"{name} does not need {title}")


def _assuming(station, titles):
    return replace(station, assumptions=[a for a in station.assumptions if a.title in titles])


def _confirms(station, hazard):
    return hazard.hazard in find_hazards(station, STATES, [hazard.hazard], list(hazard.trace)).open
