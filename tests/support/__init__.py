"""What the tests share, including the plain enumeration of states that is the prover's second opinion."""

import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.cli import blocksim as command
from blocksim.machine.compile import compile_station
from blocksim.search.prover import Prover
from blocksim.simulation.engine.engine import Engine

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
STATIONS = ROOT / "stations"
SHARED = ROOT.parent / "shared"


def needs(present, what):
    """Skips a test where something is missing, but never in CI."""
    return pytest.mark.skipif(not present and not os.environ.get("CI"), reason=f"needs {what}")


LONG = needs(False, "CI=true, since it takes long")

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared, which holds other people's data")
"""Skips a test in a clone that has no `../shared` beside it, in CI too: that folder cannot be installed."""


def program(*names):
    return next(filter(None, map(shutil.which, names)), None)


def run(*arguments, input=None):
    return CliRunner().invoke(command, [str(argument) for argument in arguments], input, catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    return result.exit_code, json.loads(result.stdout)


def library(name):
    return blocksim.load(STATIONS / f"{name}.boda")


def changed(text, old, new=""):
    assert old in text
    return text.replace(old, new)


def errors_in(text):
    with pytest.raises(blocksim.InputError) as raised:
        blocksim.loads(text)
    return raised.value.diagnostics


def refuted(station, **options):
    """The refuted rules of a station or its text, each trace having been replayed."""
    station = blocksim.loads(station) if isinstance(station, str) else station
    proof = blocksim.prove(station, explore=0, quick=True, **options)
    assert all(rule.verdict != "undecided" for rule in proof.rules)
    found = [rule for rule in proof.rules if rule.verdict == "refuted"]
    for rule in found:
        if rule.safety:
            blocksim.simulate(station, [*rule.trace, f'expect broken "{rule.name}"'], **options)
    return found


def first_refuted(station):
    """One refuted rule, if there is any. That is quicker than deciding them all."""
    prover = Prover(compile_station(station), Clock(None), until_refuted=True)
    found = next((rule for rule in prover.verdicts() if rule.verdict == "refuted"), None)
    if found and found.safety:
        blocksim.simulate(station, [*found.trace, f'expect broken "{found.name}"'])
    return found


class TooManyStates(Exception):
    pass


def reachable(machine, limit=300_000, rules=None):
    """Every state, and every rule whose goal is met, by working the engine."""
    engine = Engine(machine)
    states = [frozenset()]
    seen = set(states)
    met = {breach.rule.name for breach in engine.broken()}
    for state in states:
        engine.state = set(state)
        for step in engine.possible():
            met.update(breach.rule.name for breach in engine.take(step).breaches)
            after = frozenset(engine.state)
            engine.undo(0)
            if after not in seen:
                seen.add(after)
                states.append(after)
        if len(states) > limit:
            raise TooManyStates
    for rule in rules or machine.rules:
        if not rule.safety and any(machine.logic.holds(rule.goal, state) for state in states):
            met.add(rule.name)
    return states, met


def enumerated_verdicts(station, assumptions=True, limit=300_000):
    machine = compile_station(station, assumptions)
    _, met = reachable(machine, limit)
    return {rule.name: "refuted" if (rule.name in met) == rule.safety else "proved" for rule in machine.rules}


def verdicts(station, **options):
    return {rule.name: rule.verdict for rule in blocksim.prove(station, explore=0, quick=True, **options).rules}
