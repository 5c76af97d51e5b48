"""Points and barriers that take time. Until the step `follow` they lie in no position, however long that takes.

Each has a variable for each position off rest, which tells where it last lay, and one that says it is under way.
"""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.drives import called_for, note_calls, slow_positions
from blocksim.machine.logic import FALSE
from blocksim.station.steps import Step


def declare_slow_parts(builder: MachineBuilder) -> None:
    """Replaces the definitions by which these parts would follow their levers at once."""
    for name, positions in slow_positions(builder.station).items():
        builder.railway.under_way[name] = FALSE  # This keeps them in the order of declaration.
        builder.define_later(name, partial(_define_slow_part, builder, name, positions))


def _define_slow_part(builder: MachineBuilder, name: str, positions: tuple[str, ...]) -> None:
    logic, rest = builder.logic, positions[0]
    called = note_calls(builder, name, rest)
    under_way = builder.variable(Variable(name, "under way", "", "relay", "railway"))
    builder.railway.under_way[name] = under_way
    last_lay = {}
    for position, literal in called.items():
        if logic.holds(literal, frozenset()):  # It lies so from the start, and every variable starts false.
            last_lay[position] = -builder.variable(Variable(name, f"last {rest}", "", "relay", "railway"))
        else:
            last_lay[position] = builder.variable(Variable(name, f"last {position}", "", "relay", "railway"))

    stuck = logic.any(builder.fault("stuck", name, position=position) for position in positions)
    called_away = logic.any(logic.differ(last_lay[position], called[position]) for position in called)
    still = logic.any([logic.all([-under_way, -called_away]), stuck])
    off_rest = logic.any(last_lay.values())
    builder.define_input(name, logic.all([-off_rest, still]), rest)
    for position, literal in last_lay.items():
        builder.define_input(name, logic.all([literal, still]), position)
    builder.define_input(name, -still, "moving")
    if rest == "normal":
        builder.define_input(name, logic.all([off_rest, still]), "reversed")

    def add_follow(due: int, *makes: int) -> None:
        story = gettext("{name} has had time to move", name=name)
        action = builder.action(Step("follow", name), [*makes, -under_way], story=story)
        action.needs(due, gettext("{name} is not moving", name=name))
        action.needs(-stuck, gettext("it sticks"))
        builder.railway.slow_moves.append(action)

    # It comes back to where it last lay, or goes from rest to another position, or from there to rest.
    add_follow(logic.all([under_way, -called_away]))
    for position, there in last_lay.items():
        in_no_other = logic.all(-other for other in last_lay.values() if other != there)
        add_follow(logic.all([-there, called[position], in_no_other]), there)
        add_follow(logic.all([there, -called[position]]), -there)


def set_under_way(builder: MachineBuilder) -> None:
    """Sets a part under way whenever the call changes, so that it needs time to return if called back in mid-stroke."""
    for name, under_way in builder.railway.under_way.items():
        called = called_for(builder, name).values()
        read = {variable for literal in called for variable in builder.logic.support(literal)}
        for action in builder.machine.actions:
            if any(abs(made) in read for effect in action.effects for made in effect.makes):
                action.also_makes(under_way, when=builder.changes_any(action, called))
