"""What counts as the working of a station, when a fault is judged to block it or not."""

from collections import defaultdict

from blocksim.circuits.current import starved
from blocksim.engine.events import currents
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.setting import operation_state
from blocksim.station.conditions import Is
from blocksim.station.relays import Lamp


def workings(machine: Machine) -> list[Rule]:
    """The `possible` rules; that each field is blocked and freed; that each bell rings and each lamp lights."""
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
        for state in ("lit", "dark", "flashing") if isinstance(part, Lamp) else ("ringing", "silent"):
            if Is(name, state) in machine.atoms:
                title = f"bell {name} can ring" if state == "ringing" else f"{part.noun} {name} can be {state}"
                cases[title].append(Case(logic.all([machine.literal_of(name, state), machine.settled])))
    made_up = [
        Rule(name, "", False, cases=found, goal=logic.any(c.when for c in found)) for name, found in cases.items()
    ]
    return [rule for rule in machine.rules if not rule.safety] + made_up


def working_operations(machine: Machine) -> list[str]:
    """The operations in which every coil that the formulas name gets current."""
    found = []
    for operation in machine.station.operations:
        if (state := operation_state(machine, operation)) is not None:
            flowing = currents(machine, machine.circuit.sources[machine.station.post_of[operation.key]], state)
            named = (name for formula in operation.formulas for name in formula.chain if name in machine.circuit.loads)
            found += [] if starved(named, flowing) else [operation.title]
    return found
