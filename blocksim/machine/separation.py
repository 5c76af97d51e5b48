"""The check that the railway reaches the interlocking through its inputs alone.

`MachineBuilder.sensed` refuses each term of the interlocking that reads the railway. This looks at the finished
actions, and so also finds what was put there in another way.
"""

from blocksim.machine.builder import MachineBuilder, SeparationError


def check_separation(builder: MachineBuilder) -> None:
    """Raises SeparationError if a train changes the interlocking directly, or apparatus reads what no input tells."""
    machine, logic = builder.machine, builder.logic
    own = {number for number, meaning in machine.variables.items() if meaning.component == "interlocking"}
    readable = own | {number for number, meaning in machine.variables.items() if meaning.component == "faults"}
    for literal in (*builder.interlocking.inputs.values(), *builder.interlocking.bars.values()):
        readable |= logic.support(literal)

    read: list[int] = []
    for action in machine.actions:
        if action.component == "interlocking":
            read += [literal for literal, restraint in action.holds if restraint.kind != "assumption"]
            read += [effect.when for effect in action.effects if not own.isdisjoint(map(abs, effect.makes))]
        elif action.component != "faults":
            for variable in action.changed_variables() & own:
                if (action, variable) not in builder.answers:
                    raise SeparationError(f'"{action.step}" changes "{machine.label(variable)}" through no input')

    seen = set(readable)
    while read:
        node = abs(read.pop())
        if node not in seen:
            if node in machine.variables:
                raise SeparationError(f'the interlocking reads "{machine.label(node)}" through no input')
            seen.add(node)
            read += logic.gates[node]
