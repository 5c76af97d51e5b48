"""What a good signalman would do to clear a signal, or to put things back."""

from collections import defaultdict
from functools import cache, cached_property
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, did_you_mean, listed
from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.cleared_signals import ClearedSignals
from blocksim.simulation.traffic.move_planner import REST, Goal, MovePlanner
from blocksim.simulation.traffic.operator_moves import BLOCK, NOBODY, in_single_steps
from blocksim.simulation.traffic.signal_choices import SignalChoice, choices_of
from blocksim.station.conditions import Is
from blocksim.station.pulls import pulls
from blocksim.station.steps import Step
from blocksim.station.track import Route, Signal

MAX_CHOICES = 8
"""Of the free ways from a signal, so many are tried."""
MAX_PASSES = 4
"""To put one thing back may free another or move another, so that is repeated up to so many times."""

_WAIT = Step("wait")


class _Advance(NamedTuple):
    """Some moves, and the state that they lead to."""

    moves: list[Step]
    state: frozenset[int]


def pull_distants(trial: Engine, cleared: set[str]) -> list[Step]:
    """Pulls the distants of these signals on trial, where their levers have come free, and returns the steps."""
    machine = trial.machine
    steps = []
    for distant in machine.station.every(Signal):
        if distant.announces not in cleared:
            continue
        step = next((pull.step for pull in pulls(machine.station, distant) if trial.action_for(pull.step)), None)
        if step and not machine.logic.holds(machine.literal_of(distant.name, "clear"), trial.state):
            perform(trial, step)
            steps.append(step)
    return steps


class Advisor:
    """The panel's "Show me how". It gives single steps of operators, and waits.

    It never moves points under or before a train.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._logic = machine.logic
        self._signals = {signal.name: signal for signal in machine.station.every(Signal)}
        self._choices = cache(self._find_choices)
        self._cleared = ClearedSignals(machine, self._choices)

    @cached_property
    def _planner(self) -> MovePlanner:
        return MovePlanner(self.machine)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.machine, watch=False)

    def ends(self, signal: str) -> list[str]:
        """Returns the signals, line ends and sections at which the ways from a signal end. Raises InputError."""
        return list(dict.fromkeys(choice.names[0] for choice in self._choices(signal) if choice.names))

    def clear(self, state: State, signal: str, towards: str | None = None) -> list[Step] | None:
        """Returns the steps that clear a signal, for any way or for one towards a place. Raises InputError.

        None is returned if the way is not free, or would be free only by throwing back another signal.
        """
        choices = self._choices(signal) if towards is None else self._choices_towards(signal, towards)
        own = self._with_mains_and_distants(signal)
        keys_up, start = self._let_keys_go(state)
        others = [other for other in self._cleared.standing_clear(start) if other.name not in own]
        pinned = self._cleared.relied_on(start, others)
        goals = {}
        for choice in choices:
            goal = self._goal(signal, choice, start)
            crossed = choice.start and any(self._cleared.crosses(choice, other, start) for other in others)
            if goal.literal != FALSE and not crossed:
                goals[goal] = choice
        for goal in sorted(goals, key=lambda goal: self._trouble(goal, goals[goal], start))[:MAX_CHOICES]:
            stopping = self._put_to_stop(goal, own, start, pinned)
            if clearing := self._advance(goal, stopping.state, pinned):
                return self._tested_steps(keys_up, stopping.moves + clearing.moves, start, goal.literal)
        return None

    def make_way_for(self, state: State, step: Step) -> list[Step] | None:
        """Returns the steps after which a lever can be moved or a key pressed, or None if there are none.

        Signals are put back for that, unless a train is coming to them. If the lever is a signal's, that is made ready
        to clear where it can be, so that no pull is wasted.
        """
        first = single_steps(self.machine, step)[0]
        guard = self._logic.any(map(self.machine.guard_but_settling, self.machine.steps.get(first, ())))
        keys_up, start = self._let_keys_go(state)
        pinned = self._cleared.relied_on(start, self._cleared.facing_a_train(start))
        ready = self._logic.all([guard, self._would_clear(first)])
        for goal in dict.fromkeys(Goal(literal, signal) for literal in (ready, guard) for signal in (TRUE, None)):
            if goal.literal != FALSE and (advance := self._advance(goal, start, pinned)):
                return self._tested_steps(keys_up, advance.moves, start, guard)
        return None

    def restore(self, state: State) -> list[Step] | None:
        """Returns the steps that put back all that can be. A signal stays clear for a train that is coming.

        None is returned if things are off rest, and none of them can be put back.
        """
        keys_up, start = self._let_keys_go(state)
        pinned = self._cleared.relied_on(start, self._cleared.facing_a_train(start))
        moves: list[Step] = []
        now = start
        for _ in range(MAX_PASSES):
            before = len(moves)
            for variable in self._off_rest(now):
                advance = self._to_rest(variable, now, pinned) if variable in now else None
                if advance:
                    moves += advance.moves
                    now = advance.state
            if len(moves) == before:
                break
        if moves:
            on_their_way = [move.step for move in self.machine.slow_moves if self._logic.holds(move.guard, now)]
            moves += on_their_way[:1]
        elif not keys_up and self._off_rest(now):
            return None
        return self._tested_steps(keys_up, moves, start, self._logic.all(-variable for variable in start - now))

    def _would_clear(self, step: Step) -> int:
        """Returns what must hold for a step to clear a signal whose lever it pulls, or FALSE if it pulls none."""
        machine, logic = self.machine, self._logic
        clear = logic.any(machine.literal_of(name, "clear") for name in self._pulled_by.get(step, ()))
        return logic.any(logic.substitute(clear, machine.updates(own)) for own in machine.steps.get(step, ()))

    @cached_property
    def _pulled_by(self) -> dict[Step, list[str]]:
        """The signals whose lever each step pulls."""
        found = defaultdict(list)
        for name, signal in self._signals.items():
            for pull in pulls(self.machine.station, signal):
                found[pull.step].append(name)
        return found

    def _find_choices(self, name: str) -> list[SignalChoice]:
        """Returns what a signal can be cleared for. A distant has the choices of its main signal."""
        if name not in self._signals:
            hint = did_you_mean(name, self._signals)
            raise InputError(Diagnostic("unknown-name", f'there is no signal "{name}"', suggestion=hint))
        signal = self._signals[name]
        if signal.fixed:
            return []
        main = self._signals.get(signal.announces, signal)
        routes = [route for route in self.machine.station.every(Route) if route.signal == main.name]
        return choices_of(self.machine, main, routes)

    def _choices_towards(self, signal: str, place: str) -> list[SignalChoice]:
        """Returns the choices that end at the place, or if none does, those that run over it."""
        choices = self._choices(signal)
        if place not in self.machine.station.named:
            hint = f"the ways from {signal} end at {listed(self.ends(signal))}" if choices else ""
            raise InputError(Diagnostic("unknown-name", f'there is no place "{place}"', suggestion=hint))
        ending_there = [choice for choice in choices if place in choice.names]
        return ending_there or [choice for choice in choices if place in choice.pieces]

    def _with_mains_and_distants(self, name: str) -> set[str]:
        """Returns the signal, those that it announces, and the distants of any of these."""

        def announced(signal: Signal) -> set[str]:
            return {signal.announces, *signal.further} - {""}

        own = {name, *announced(self._signals[name])}
        return own | {other.name for other in self._signals.values() if other.announces and own & announced(other)}

    def _is_occupied(self, piece: str, state: State) -> bool:
        return self._logic.holds(self.machine.atoms.get(Is(piece, "occupied"), FALSE), state)

    def _goal(self, name: str, choice: SignalChoice, state: State) -> Goal:
        """Returns the goal that the signal is clear for the choice. Into occupied track a main signal only calls on."""
        machine, signal = self.machine, self._signals[name]
        main = signal.announces or name
        main_clear = machine.literal_of(main, "clear")
        needs = [machine.literal_of(name, "clear"), choice.needs, main_clear, -self._cleared.passed(main)]
        if choice.aspect:
            needs.append(machine.literal_of(main, choice.aspect))
        if any(self._is_occupied(piece, state) for piece in choice.pieces):
            if not signal.shunt:
                needs.append(machine.calls_on(main))
        elif not choice.aspect:
            needs.append(-machine.calls_on(main))
        return Goal(self._logic.all(needs), None if signal.announces else main_clear)

    def _trouble(self, goal: Goal, choice: SignalChoice, state: State) -> tuple[bool, bool, int]:
        """Returns a key that sorts first what is done already, then the way of a waiting train, then the least work."""
        holds = self._logic.holds
        train_waits = choice.start is not None and self._is_occupied(choice.start[0], state)
        to_move = [term for term in self._logic.terms(choice.needs) if not holds(term, state)]
        return not holds(goal.literal, state), not train_waits, len(to_move)

    def _put_to_stop(self, goal: Goal, own: set[str], state: frozenset[int], pinned: list[int]) -> _Advance:
        """Returns the moves that put the signal back, if it is clear for another way, before anything else is moved."""
        holds = self._logic.holds
        nothing = _Advance([], state)
        if goal.signal is None or holds(goal.literal, state) or not holds(goal.signal, state):
            return nothing
        literals = [self.machine.literal_of(name, "clear") for name in own]
        at_stop = self._logic.all(-clear for clear in literals if not holds(clear, REST))
        return self._advance(Goal(at_stop, tidy=True), state, pinned) or nothing

    def _advance(self, goal: Goal, state: frozenset[int], pinned: list[int]) -> _Advance | None:
        """Returns moves to the goal that leave no key down. Another signal is cleared only if it cannot be helped."""
        planner = self._planner
        attempts = [goal]
        if not goal.tidy and goal.signal is not None:
            attempts.append(goal._replace(signal=None))
        for attempt in attempts:
            moves = planner.search(attempt, state, pinned).steps
            if moves is not None and planner.moves.keys.keys().isdisjoint(planner.rehearsal.state - state):
                return _Advance(list(moves), frozenset(planner.rehearsal.state))
        return None

    def _let_keys_go(self, state: State) -> _Advance:
        rehearsal = self._planner.rehearsal
        rehearsal.begin(state, [], None)
        for step in self._planner.moves.letting_go(state):
            rehearsal.make(step)
        return _Advance(rehearsal.moves(), frozenset(rehearsal.state))

    def _off_rest(self, state: State) -> list[int]:
        """Returns the variables that an operator could put back, in that order: signals first, and points last."""
        moves = self._planner.moves
        stages = {}
        for variable in state:
            meaning = self.machine.variables[variable]
            if meaning.kind in ("lever", "field", "latch") and moves.making(-variable):
                stages[variable] = moves.stage_of(meaning.part) if meaning.kind == "lever" else BLOCK
        return sorted(stages, key=lambda variable: (-stages[variable], variable))

    def _to_rest(self, variable: int, state: frozenset[int], pinned: list[int]) -> _Advance | None:
        """Returns moves that put a variable back and leave no field off rest: a line is not blocked behind no train."""
        wanted = {variable}
        for _ in range(MAX_PASSES):
            advance = self._advance(Goal(self._logic.all(-each for each in wanted), tidy=True), state, pinned)
            if advance is None:
                return None
            fields = {moved for moved in advance.state - state if self.machine.variables[moved].kind == "field"}
            if not fields:
                return advance
            wanted |= fields
        return None

    def _tested_steps(self, keys_up: list[Step], moves: list[Step], state: State, goal: int) -> list[Step] | None:
        """Returns all as single steps, if the moves lead from the state to the goal on the engine itself.

        Where it does no harm, slow parts are simply waited for.
        """
        with_waits: list[Step] = []
        for move in moves:
            if self._planner.moves.operator(move) != NOBODY:
                with_waits.append(move)
            elif with_waits[-1:] != [_WAIT]:
                with_waits.append(_WAIT)
        for steps in (with_waits, moves):
            if self._leads_to(goal, steps, state):
                return in_single_steps(self.machine, keys_up + steps)
        return None

    def _leads_to(self, goal: int, steps: list[Step], state: State) -> bool:
        engine = self._engine
        engine.state = set(state)
        engine.log = []
        try:
            for step in steps:
                perform(engine, step)
        except (Refused, NeverSettles):
            return False
        return self._logic.holds(goal, engine.state)
