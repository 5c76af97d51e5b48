"""What counts as the working of a station, when a fault is judged to block it or not."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain

from blocksim.base.messages import gettext
from blocksim.circuits.current import starved
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.interlocking.operation_states import operation_state
from blocksim.machine.logic import TRUE
from blocksim.simulation.engine.events import currents
from blocksim.station.conditions import Is
from blocksim.station.relays import Lamp, Needle
from blocksim.station.state_words import state_word


def workings(machine: Machine, since: int = TRUE) -> list[Rule]:
    """Returns a rule for each thing that must be possible. It counts only while the literal `since` holds.

    They are the station's own `possible` rules, and those for its fields, bells, lamps and needles.
    """
    cases: dict[str, list[Case]] = defaultdict(list)
    for name, case in chain(_by_steps(machine), _by_states(machine)):
        cases[name].append(case)
    rules = [rule for rule in machine.rules if not rule.safety]
    taken = {rule.name for rule in machine.rules}
    for name, own in cases.items():
        goal = machine.logic.any(case.when for case in own)
        rules.append(Rule(_unused(name, taken), group="", safety=False, cases=own, goal=goal))
    if since == TRUE:
        return rules
    return [_only_while(machine, rule, since) for rule in rules]


def _by_steps(machine: Machine) -> Iterator[tuple[str, Case]]:
    """Yields each way in which a step blocks or frees a field, or rings a bell. The steps of faults do not count."""
    logic = machine.logic
    for action in machine.actions:
        if action.step.verb in ("surge", "recover"):
            continue
        for effect in action.effects:
            for made in effect.makes:
                meaning = machine.variables[abs(made)]
                if meaning.kind == "field":
                    state = state_word(meaning.true if made > 0 else meaning.false)
                    name = gettext("field {field} can become {state}", field=meaning.part, state=state)
                    yield name, Case(logic.all([action.guard, effect.when, -made]), action=action)
            for load in effect.loads:
                if load.kind == "bell":
                    name = gettext("bell {bell} can ring", bell=load.name)
                    yield name, Case(logic.all([action.guard, effect.when]), action=action)


def _by_states(machine: Machine) -> Iterator[tuple[str, Case]]:
    """Yields each state of a lamp, a needle, or a bell that a battery works."""
    for name, part in machine.station.named.items():
        states: tuple[str, ...] = ("ringing", "silent")
        if isinstance(part, Lamp):
            states = ("lit", "dark", "flashing")
        elif isinstance(part, Needle):
            states = part.states
        for state in states:
            if Is(name, state) in machine.atoms:
                title = f"bell {name} can ring" if state == "ringing" else f"{part.noun} {name} can be {state}"
                yield title, Case(machine.logic.all([machine.literal_of(name, state), machine.interlocking.settled]))


def _unused(name: str, taken: Collection[str]) -> str:
    """Returns the name, with a number if a rule of the station has it already."""
    found = name
    number = 1
    while found in taken:
        number += 1
        found = f"{name} ({number})"
    return found


def _only_while(machine: Machine, rule: Rule, since: int) -> Rule:
    cases = [case._replace(when=machine.logic.all([case.when, since])) for case in rule.cases]
    return replace(rule, cases=cases, goal=machine.logic.any(case.when for case in cases))


def sticking(machine: Machine) -> list[int]:
    """Returns the positions, other than that of rest, in which relays stick.

    Such a fault cannot have struck before its relay has got there.
    """
    stuck = (fault for fault in machine.faults if fault.kind == "stuck" and fault.position in ("up", "down"))
    positions = (machine.literal_of(fault.parts[0], fault.position) for fault in stuck)
    return [position for position in positions if position > 0]


def working_operations(machine: Machine) -> list[str]:
    """Returns the titles of the operations in which every coil that the formulas name gets current."""
    circuit = machine.interlocking.circuit
    found = []
    for operation in machine.station.operations:
        state = operation_state(machine, operation)
        if state is None:
            continue
        flowing = currents(machine, circuit.sources[machine.station.post_of[operation.key]], state)
        named = (name for formula in operation.formulas for name in formula.chain if name in circuit.loads)
        if not starved(named, flowing):
            found.append(operation.title)
    return found
