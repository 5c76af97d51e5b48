"""What counts as the working of a station, when a fault is judged to block it or not."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, count

from blocksim.circuits.current import starved
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.interlocking.operation_states import operation_state
from blocksim.machine.logic import TRUE
from blocksim.simulation.engine.events import currents
from blocksim.station.conditions import Is
from blocksim.station.relays import Lamp, Needle


def workings(machine: Machine, since: int = TRUE) -> list[Rule]:
    """The `possible` rules; that each field is blocked and freed; that each bell rings and each lamp lights.

    They count only while `since` holds.
    """
    logic = machine.logic
    cases: dict[str, list[Case]] = defaultdict(list)
    for action in machine.actions:
        for when, makes, loads in action.effects if not action.step.startswith(("surge ", "recover ")) else ():
            for made in makes:
                field, true, false, kind = machine.variables[abs(made)]
                if kind == "field":
                    name = f"field {field} can become {true if made > 0 else false}"
                    cases[name].append(Case(logic.all([action.guard, when, -made]), action=action))
            for bell in (load.name for load in loads if load.kind == "bell"):
                cases[f"bell {bell} can ring"].append(Case(logic.all([action.guard, when]), action=action))
    for name, part in machine.station.named.items():
        others = part.states if isinstance(part, Needle) else ("ringing", "silent")
        for state in ("lit", "dark", "flashing") if isinstance(part, Lamp) else others:
            if Is(name, state) in machine.atoms:
                title = f"bell {name} can ring" if state == "ringing" else f"{part.noun} {name} can be {state}"
                cases[title].append(Case(logic.all([machine.literal_of(name, state), machine.settled])))
    rules, taken = [rule for rule in machine.rules if not rule.safety], {rule.name for rule in machine.rules}
    for name, found in cases.items():
        unused = next(n for n in chain([name], (f"{name} ({number})" for number in count(2))) if n not in taken)
        rules.append(Rule(unused, "", False, cases=found, goal=logic.any(case.when for case in found)))
    return rules if since == TRUE else [_only_while(machine, rule, since) for rule in rules]


def _only_while(machine: Machine, rule: Rule, since: int) -> Rule:
    cases = [case._replace(when=machine.logic.all([case.when, since])) for case in rule.cases]
    return replace(rule, cases=cases, goal=machine.logic.any(case.when for case in cases))


def sticking(machine: Machine) -> list[int]:
    """Where relays stick, other than at rest. Such a fault cannot have struck before its relay has got there."""
    stuck = (fault for fault in machine.faults if fault.kind == "stuck" and fault.position in ("up", "down"))
    return [there for fault in stuck if (there := machine.literal_of(fault.parts[0], fault.position)) > 0]


def working_operations(machine: Machine) -> list[str]:
    """The operations in which every coil that the formulas name gets current."""
    found = []
    for operation in machine.station.operations:
        if (state := operation_state(machine, operation)) is not None:
            flowing = currents(machine, machine.circuit.sources[machine.station.post_of[operation.key]], state)
            named = (name for formula in operation.formulas for name in formula.chain if name in machine.circuit.loads)
            found += [] if starved(named, flowing) else [operation.title]
    return found
