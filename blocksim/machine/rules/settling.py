"""The rule that relays come to rest. While they chatter nobody can act, and all else would hold for that alone.

For a few quick relays, the goal lists the positions from which they can go on for ever. Any other loop gets a watch:
a step that notes how the loop stands, so that the goal is to stand so again (Biere, Artho and Schuppan, 2002). Both
are exact, and to the prover and the checker they are safety rules like any other.

Each *group* of relays that act on each other has one rule. Its *cores* are the parts of it that might move for ever.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from itertools import product

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, ngettext
from blocksim.machine.builder import MachineBuilder, writers
from blocksim.machine.elements import Action, Case, Variable
from blocksim.machine.interlocking.feedback import Feedback, Group
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import SETTLING
from blocksim.station.steps import Step

FEW = 5
"""The positions of so many relays can be listed."""


class Settling:
    """Finds the loops of relays, and makes their rules."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._machine = builder.machine
        self._logic = builder.logic
        self._cases: dict[tuple[str, ...], list[Case]] = defaultdict(list)
        """For the names of the relays of a group, the cases of its rule."""
        self._watched: set[tuple[str, ...]] = set()

    def find_loops(self) -> None:
        """Works out the cases, and adds the watches that they need. All effects must be there."""
        self._find_quick_loops()
        if self._machine.slow_moves:
            self._find_slow_loops()

    def endless(self) -> int:
        """Returns the literal that some relays can go on moving for ever."""
        return self._logic.any(case.when for cases in self._cases.values() for case in cases)

    def derive_rules(self) -> None:
        """Adds the rule of each group."""
        for names in sorted(self._cases):
            relays = listed(names, most=FEW + 1)
            title = ngettext("{relays} always comes to rest", "{relays} always come to rest", len(names), relays=relays)
            rule = self._builder.rules.new(title, SETTLING, self._builder.station.named[names[0]].at, *names)
            rule.cases = self._cases[names]
            rule.watched = names in self._watched

    def _find_quick_loops(self) -> None:
        feedback = Feedback(self._machine, self._machine.interlocking.quick_moves)
        for group in feedback.groups():
            if _can_be_listed(feedback, group):
                self._list_positions(feedback, group, group)
                continue
            self._cases.setdefault(self._names(feedback, group), [])  # It has a rule even if it has no core.
            for core in feedback.cores(group):
                if _can_be_listed(feedback, core):
                    self._list_positions(feedback, group, core)
                else:
                    self._add_watch(feedback, group, core, feedback.relays(core)[0])

    def _find_slow_loops(self) -> None:
        """Watches the loops that go through something that takes time."""
        machine = self._machine
        feedback = Feedback(machine, machine.interlocking.quick_moves + machine.slow_moves)
        slow = {abs(move.movement[0]) for move in machine.slow_moves}
        for group in feedback.groups():
            if group & slow:
                for core in feedback.cores(group):
                    if core & slow:
                        self._add_watch(feedback, group, core, min(core & slow))

    def _names(self, feedback: Feedback, group: Group) -> tuple[str, ...]:
        return tuple(sorted(self._machine.variables[relay].part for relay in feedback.relays(group)))

    def _add_case(self, feedback: Feedback, group: Group, core: Group, when: int) -> None:
        names = self._names(feedback, core)
        relays = listed(names, most=2 * FEW)
        text = ngettext(
            "{relays} can go on moving for ever", "{relays} can go on moving for ever", len(names), relays=relays
        )
        self._cases[self._names(feedback, group)].append(Case(when, text))

    # A few relays

    def _list_positions(self, feedback: Feedback, group: Group, core: Group) -> None:
        endless = self._moves_for_ever(feedback, core)
        if endless != FALSE:
            self._add_case(feedback, group, core, self._logic.all([endless, feedback.calm_before(group)]))

    def _moves_for_ever(self, feedback: Feedback, core: Group) -> int:
        """Returns the literal that the relays can make as many moves as they have positions, so that one comes twice.

        A position has a literal for each relay. After n rounds, `goes_on` says for each position that n moves can
        be made from it: some relay is about to move, and n - 1 can be made from where that leads.
        """
        logic, relays = self._logic, feedback.relays(core)
        positions = list(product(*((relay, -relay) for relay in relays)))
        moving = [feedback.moving(relay) for relay in relays]
        can_move = {position: [logic.given(literal, position) for literal in moving] for position in positions}
        goes_on = dict.fromkeys(positions, TRUE)
        for moves in range(len(positions)):
            goes_on = {
                position: logic.any(
                    logic.all([can, goes_on[_after_move(position, index)]])
                    for index, can in enumerate(can_move[position])
                )
                for position in positions
            }
            if moves >= FEW:
                logic.note_tangled(goes_on.values())
        return logic.any(logic.all([*position, literal]) for position, literal in goes_on.items())

    # Any other loop

    @cached_property
    def _writers(self) -> dict[int, list[Action]]:
        return writers(self._machine.actions)

    def _add_watch(self, feedback: Feedback, group: Group, core: Group, relay: int) -> None:
        """Adds a watch, named after one relay. Its goal is that the core has come round by its own moves.

        Any other step that bears on the core ends the watch.
        """
        variables = self._machine.variables
        name = variables[relay].part
        moves = dict.fromkeys(move for member in feedback.relays(core) for move in feedback.moves[member])
        bearing = dict.fromkeys(action for read in sorted(feedback.inputs(core)) for action in self._writers[read])

        def note(state: str) -> int:
            return self._builder.variable(Variable(f"(watch on {name})", state, "", "phase", "monitor"))

        begun = note("has begun")
        has_moved = note("has seen a move")
        changed = {variable: note(f"finds {variables[variable].part} changed") for variable in sorted(core)}

        story = gettext("the position of {names} is noted", names=listed(self._names(feedback, core), most=2 * FEW))
        post = self._builder.station.post_of.get(name, "")
        watch = self._builder.action(Step("watch", name), [begun], post=post, story=story)
        watch.needs(-begun, gettext("it is watched already"))
        objection = gettext("no relay of its loop is about to move")
        watch.needs(self._logic.any(feedback.ready[move] for move in moves), objection)
        watch.needs(feedback.calm_before(group), gettext("relays that act on its loop are about to move"))

        for move in moves:
            self._note_move(move, feedback.moves.keys(), begun, has_moved, changed)
        for action in bearing:
            if action not in moves:
                action.also_makes(-begun, -has_moved, *(-differs for differs in changed.values()))
        has_come_round = self._logic.all([begun, has_moved, *(-differs for differs in changed.values())])
        self._add_case(feedback, group, core, has_come_round)
        self._watched.add(self._names(feedback, group))

    def _note_move(
        self, move: Action, relays: Collection[int], begun: int, has_moved: int, changed: dict[int, int]
    ) -> None:
        """Lets a move that is watched toggle the note of each variable that it changes."""
        logic, after = self._logic, self._machine.updates(move)
        move.also_makes(has_moved, when=begun)
        for variable, differs in changed.items():
            if variable in after:
                # A move always changes its relay, but may leave a latch as it was.
                flips = TRUE if variable in relays else logic.differ(variable, after[variable])
                move.also_makes(differs, when=logic.all([begun, flips, -differs]))
                move.also_makes(-differs, when=logic.all([begun, flips, differs]))


def _can_be_listed(feedback: Feedback, group: Group) -> bool:
    """Tells whether the group is made of a few relays, and of no latch."""
    return len(feedback.relays(group)) == len(group) <= FEW


def _after_move(position: tuple[int, ...], index: int) -> tuple[int, ...]:
    return (*position[:index], -position[index], *position[index + 1 :])
