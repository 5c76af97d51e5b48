"""The rule that relays come to rest. While they chatter nobody can act, and all else would hold for that alone.

For a few quick relays, the goal lists the positions from which they can go on for ever. Any other loop gets a watch:
a step that notes how the loop stands, so that the goal is to stand so again (Biere, Artho and Schuppan, 2002). Both
are exact, and to the prover and the checker they are safety rules like any other.
"""

from collections import defaultdict
from functools import cached_property
from itertools import product

from blocksim.base.diagnostics import listed
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Case, Effect, Restraint, Variable
from blocksim.machine.interlocking.feedback import Feedback, Group
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import SETTLING

FEW = 5


class Settling:
    def __init__(self, shop: Workshop) -> None:
        self.shop, self.machine, self.logic = shop, shop.machine, shop.logic
        self._cases: dict[tuple[str, ...], list[Case]] = defaultdict(list)
        self._watched: set[tuple[str, ...]] = set()

    def fit(self, latest: bool) -> None:
        """Call this when all effects are there. Unless `latest`, only loops of a few quick relays count."""
        machine = self.machine
        quick = Feedback(machine, machine.interlocking.quick_moves, latches=latest)
        for group in quick.groups():
            if self._are_few(quick, group):
                self._list(quick, group, group)
            elif latest:
                self._cases.setdefault(self._names(quick, group), [])
                for core in quick.cores(group):
                    if self._are_few(quick, core):
                        self._list(quick, group, core)
                    else:
                        self._watch(quick, group, core, quick.relays(core)[0])
        if latest and machine.slow_moves:
            every = Feedback(machine, machine.interlocking.quick_moves + machine.slow_moves)
            slow = {abs(move.effects[0].makes[0]) for move in machine.slow_moves}
            for group in (group for group in every.groups() if group & slow):
                for core in (core for core in every.cores(group) if core & slow):
                    self._watch(every, group, core, min(core & slow))

    @property
    def endless(self) -> int:
        """That some relays can go on moving for ever."""
        return self.logic.any(case.when for cases in self._cases.values() for case in cases)

    def derive_rules(self) -> None:
        shop = self.shop
        for names, cases in sorted(self._cases.items(), key=lambda item: item[0]):
            name = shop.unused_name(f"{listed(names, most=FEW + 1)} always come{'s' * (len(names) == 1)} to rest")
            rule = shop.rule(name, SETTLING, True, shop.station.named[names[0]].at, *names)
            rule.cases, rule.watched = cases, names in self._watched

    def _names(self, feedback: Feedback, group: Group) -> tuple[str, ...]:
        return tuple(sorted(self.machine.variables[relay].part for relay in feedback.relays(group)))

    def _add(self, feedback: Feedback, group: Group, core: Group, when: int) -> None:
        text = f"{listed(self._names(feedback, core), most=2 * FEW)} can go on moving for ever"
        self._cases[self._names(feedback, group)].append(Case(when, text))

    def _are_few(self, feedback: Feedback, group: Group) -> bool:
        return len(feedback.relays(group)) == len(group) <= FEW

    def _list(self, feedback: Feedback, group: Group, core: Group) -> None:
        if (endless := self._endless(feedback, core)) != FALSE:
            self._add(feedback, group, core, self.logic.all([endless, feedback.calm_before(group)]))

    def _endless(self, feedback: Feedback, group: Group) -> int:
        """That the relays can make as many moves as they have positions, so that one position comes twice."""
        logic, relays = self.logic, feedback.relays(group)
        positions = list(product(*((relay, -relay) for relay in relays)))
        about_to = list(map(feedback.moving, relays))
        moving = {p: [logic.given(literal, p) for literal in about_to] for p in positions}
        goes_on = dict.fromkeys(positions, TRUE)
        for moves in range(len(positions)):
            goes_on = {
                p: logic.any(logic.all([can, goes_on[(*p[:i], -p[i], *p[i + 1 :])]]) for i, can in enumerate(moving[p]))
                for p in positions
            }
            logic.note_tangled(goes_on.values() if moves >= FEW else ())
        return logic.any(logic.all([*p, literal]) for p, literal in goes_on.items())

    @cached_property
    def _writers(self) -> dict[int, list[Action]]:
        found = defaultdict(list)
        for action in self.machine.actions:
            for variable in {abs(literal) for effect in action.effects for literal in effect.makes}:
                found[variable].append(action)
        return found

    def _watch(self, feedback: Feedback, group: Group, core: Group, relay: int) -> None:
        """The goal is that the core has come round by its own moves. Any other step that bears on it ends the watch."""
        shop, logic, name = self.shop, self.logic, self.machine.variables[relay].part
        moves = dict.fromkeys(move for member in feedback.relays(core) for move in feedback.moves[member])
        others = dict.fromkeys(a for v in sorted(feedback.inputs(core)) for a in self._writers[v] if a not in moves)

        def note(text: str) -> int:
            return shop.variable(Variable(f"(watch on {name})", text, "", "phase"))

        begun, moved = note("has begun"), note("has seen a move")
        changed = {
            variable: note(f"finds {self.machine.variables[variable].part} changed") for variable in sorted(core)
        }
        story = f"the position of {listed(self._names(feedback, core), most=2 * FEW)} is noted"
        watch = shop.action(f"watch {name}", shop.station.post_of.get(name, ""), [begun], story=story)
        objections = [
            (-begun, "it is watched already"),
            (logic.any(feedback.ready[move] for move in moves), "no relay of its loop is about to move"),
            (feedback.calm_before(group), "relays that act on its loop are about to move"),
        ]
        watch.holds += [(literal, Restraint("situation", text)) for literal, text in objections]
        for move in moves:
            after = self.machine.updates(move)
            move.effects.append(Effect(begun, (moved,)))
            for variable in sorted(core & after.keys()):
                own = variable in feedback.moves
                flips, away = TRUE if own else logic.differ(variable, after[variable]), changed[variable]
                move.effects += [Effect(logic.all([begun, flips, -made]), (made,)) for made in (away, -away)]
        for action in others:
            action.effects.append(Effect(TRUE, tuple(-variable for variable in (begun, moved, *changed.values()))))
        self._add(feedback, group, core, logic.all([begun, moved, *(-away for away in changed.values())]))
        self._watched.add(self._names(feedback, group))
