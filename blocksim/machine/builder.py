"""What the files of this package share while they put a machine together."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.machine.core import Accident, Action, Case, Culprits, Effect, Machine, Restraint, Rule, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import HAZARD_OF
from blocksim.station.apparatus import Slide
from blocksim.station.conditions import Condition, Is, atoms
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Points, Signal

MANY_ACCIDENTS = 8


class Workshop:
    """`heading_over` has the actions by which a train's head comes to a boundary, `colliding` those among them in which
    it meets another, and `clearing` those by which its tail passes.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.station = machine.station
        self.logic = machine.logic
        self.by_hand: dict[int, list[Action]] = defaultdict(list)
        self.known_as: dict[str, list[Action]] = defaultdict(list)
        self.consequences: dict[int, list[int]] = defaultdict(list)
        self.heading_over: dict[Boundary, list[Action]] = defaultdict(list)
        self.colliding: dict[Boundary, list[Action]] = defaultdict(list)
        self.clearing: dict[Boundary, list[Action]] = defaultdict(list)
        self.has_slides = bool(self.station.every(Slide))
        self.situation = cache(lambda action: action.situation)
        self._finished = 0
        self.signals_in_order: list[Signal] = []
        self.faults: dict[Fault, int] = {}
        self.unproved: list[Action] = []
        self._derived: dict[str, Callable[[], None]] = {}
        self._rules: dict[str, Rule] = {}

    def variable(self, meaning: Variable) -> int:
        variable = self.logic.variable()
        self.machine.variables[variable] = meaning
        return variable

    def switch(self, meaning: Variable) -> int:
        """A variable whose two states conditions can name."""
        variable = self.variable(meaning)
        self.define(meaning.part, variable, meaning.true, meaning.false)
        return variable

    def define(self, part: str, literal: int, state: str, opposite: str = "") -> None:
        self.machine.atoms[Is(part, state)] = literal
        if opposite:
            self.machine.atoms[Is(part, opposite)] = -literal

    def derive(self, part: str, definition: Callable[[], None]) -> None:
        """Put off defining a part's states until they are needed: they may follow from later parts."""
        self._derived[part] = definition

    def derive_all(self) -> None:
        while self._derived:
            self._derived.pop(next(iter(self._derived)))()

    def literal(self, condition: Condition) -> int:
        if self._derived:
            for atom in atoms(condition):
                if atom.part in self._derived:
                    self._derived.pop(atom.part)()
        return self.machine.literal(condition)

    def state(self, part: str, state: str) -> int:
        return self.literal(Is(part, state))

    def fault(self, kind: str, *parts: str, position: str = "") -> int:
        """That the fault has struck."""
        return self.faults.get(Fault(kind, parts, position), FALSE) if self.faults else FALSE

    def disturbed(self, detector: str) -> int:
        """That a rail contact or track circuit is showing a train that is not there."""
        return self.machine.atoms.get(Is(f"{detector} disturbance", "on"), FALSE)

    def action(self, step: str, post: str, makes: Iterable[int] = (), *aliases: str, story: str = "") -> Action:
        """`aliases` are further names by which an assumption can speak of the action."""
        made = tuple(makes)
        action = Action(Step.parse(step), post, effects=[Effect(TRUE, made)] if made else [], story=story)
        self.machine.actions.append(action)
        for name in (step, *aliases):
            self.known_as[name].append(action)
        return action

    def like(self, model: Action, makes: Iterable[int], story: str) -> Action:
        """A further action that goes by all the names of another."""
        aliases = [name for name, actions in self.known_as.items() if model in actions and name != model.step]
        return self.action(model.step, model.post, makes, *aliases, story=story)

    def add_move(
        self, step: str, part: str, before: Iterable[int], makes: int, objection: str, *aliases: str
    ) -> Action:
        """A movement by hand, which locks can refuse."""
        action = self.action(step, self.station.post_of.get(part, ""), [makes], *aliases)
        situation = Restraint("situation", objection)
        action.holds += [(literal, situation) for literal in before]
        self.by_hand[abs(makes)].append(action)
        return action

    def movers(self, literal: int) -> list[Action]:
        """The hand movements that can change the literal."""
        return list(dict.fromkeys(a for v in sorted(self.logic.support(literal)) for a in self.by_hand.get(v, ())))

    def rule(self, name: str, group: str, safety: bool = True, at: Location = NOWHERE, *parts: str) -> Rule:
        """The rule of that name, made at its first mention."""
        if name not in self._rules:
            self._rules[name] = Rule(name, group, safety, at, parts, hazard=HAZARD_OF[group])
            self.machine.rules.append(self._rules[name])
        return self._rules[name]

    def new_rule(self, title: str, group: str, part: str) -> Rule:
        """A rule about a part. Call this after the typed rules, which keep their names."""
        return self.rule(self.unused_name(title), group, True, self.station.named[part].at, part)

    def unused_name(self, title: str) -> str:
        """A name for a rule that must not be taken for another of that title."""
        name, count = title, 1
        while name in self._rules:
            count += 1
            name = f"{title} ({count})"
        return name

    def accident(self, action: Action, accident: Accident) -> None:
        if accident.when != FALSE:
            action.accidents.append(accident)

    def among(self, suspects: Callable[[], Iterable[tuple[int, str]]]) -> Culprits:
        """The words of those suspects that hold. They are listed only when a rule is broken."""
        return lambda state: (text for literal, text in suspects() if self.logic.holds(literal, state))

    def throwing(self, points: Points) -> list[tuple[Action, int]]:
        """Each action that can move the points, with the condition under which it does."""
        logic, machine = self.logic, self.machine
        positions = dict.fromkeys([self.state(points.name, "normal")])
        positions.update((self.state(points.name, p.position), None) for p in points.passages)
        variables = sorted({variable for position in positions for variable in logic.support(position)})
        if all(machine.variables[variable].kind == "lever" for variable in variables):
            return [(action, TRUE) for variable in variables for action in self.by_hand[variable]]
        # Points that follow a signal are also thrown by the train that replaces it.
        found = []
        for action in dict.fromkeys(a for v in variables for x in (v, -v) for a, _ in machine.makers.get(x, ())):
            after = machine.updates(action)
            found.append((action, logic.any(logic.differ(x, logic.substitute(x, after)) for x in positions)))
        return found

    def finish_effects(self) -> list[Action]:
        """Add to each effect what follows from it, for the actions made since the last call, and return those."""
        follows, fresh = self.consequences, self.machine.actions[self._finished :]
        self._finished = len(self.machine.actions)
        for action in fresh:
            for index, effect in enumerate(action.effects):
                if more := [x for made in effect.makes if made in follows for x in follows[made]]:
                    action.effects[index] = effect._replace(makes=tuple(dict.fromkeys((*effect.makes, *more))))
        return fresh

    def note_side_effects(self) -> None:
        """Let locks see the latches that a hand movement sets besides its own part."""
        for action in [action for actions in self.by_hand.values() for action in actions]:
            for variable in {abs(x) for effect in action.effects[1:] for x in effect.makes}:
                self.by_hand[variable].append(action)

    def finish_guards(self) -> None:
        for action in self.machine.actions:
            action.guard = self.logic.all([literal for literal, _ in action.holds])

    def set_aside_unproved(self) -> None:
        self.machine.unproved, aside = self.unproved, set(self.unproved)
        self.machine.actions = [action for action in self.machine.actions if action not in aside]

    def judge_when_settled(self, endless: int) -> None:
        """The rules so far speak of settled states. Accidents need no such care: their steps start from one.

        A typed safety rule also speaks of `endless` movement, so that it does not hold just because nothing settles.
        """
        if (settled := self.machine.interlocking.settled) != TRUE:
            for rule in self.machine.rules:
                times = [settled, endless] if rule.claim and rule.safety and endless != FALSE else [settled]
                rule.cases = [case._replace(when=self.logic.all([case.when, t])) for case in rule.cases for t in times]

    def finish_rules(self) -> None:
        for action in self.machine.actions:
            for when, rule, text, culprits, along_track in action.accidents:
                guard = self.logic.sealed(action.guard) if len(action.accidents) > MANY_ACCIDENTS else action.guard
                rule.cases.append(Case(self.logic.all([guard, when]), text, action, culprits, along_track))
        self.machine.rules.sort(key=lambda rule: (rule.claim is None, rule.claim is None and not rule.safety))
        for rule in self.machine.rules:
            rule.goal = self.logic.any(case.when for case in rule.cases)
        self._set_aside_facets()

    def _set_aside_facets(self) -> None:
        machine = self.machine
        machine.facets = [rule for rule in machine.rules if rule.facet_of]
        if machine.facets:
            machine.rules = [rule for rule in machine.rules if not rule.facet_of]
            for action in machine.actions:
                action.accidents = [accident for accident in action.accidents if not accident.rule.facet_of]
