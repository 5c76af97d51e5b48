"""What a good signalman would do to clear a signal, or to put things back."""

from collections import defaultdict
from functools import cache, cached_property

from blocksim.base.diagnostics import Diagnostic, InputError, did_you_mean, listed
from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.move_plans import REST, Goal, Plans
from blocksim.simulation.traffic.operator_moves import BLOCK, BY_ITSELF, LOCKS, in_single_steps
from blocksim.simulation.traffic.signal_ways import SignalWay, as_it_lies, ways_from
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, Route, Signal

MAX_WAYS = 8
"""Of the free ways from a signal, so many are tried."""
MAX_PASSES = 4

_Course = tuple[list[str], frozenset[int]]
"""Moves, and the state that they lead to."""


class Advisor:
    """Gives single steps of operators, and waits. It never moves points under or before a train."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self._logic = machine, machine.logic
        self._signals = {signal.name: signal for signal in machine.station.every(Signal)}
        self._ways = cache(self._ways_from)

    @cached_property
    def _plans(self) -> Plans:
        return Plans(self.machine)

    @cached_property
    def _routes(self) -> dict[str, list[Route]]:
        found: dict[str, list[Route]] = defaultdict(list)
        for route in self.machine.station.every(Route):
            found[route.signal].append(route)
        return found

    @cached_property
    def _heads(self) -> dict[int, list[Boundary]]:
        """For a train's variable, the joints over which it may have come."""
        found: dict[int, list[Boundary]] = defaultdict(list)
        for place, variable in (*self.machine.stands.items(), *self.machine.spans.items()):
            found[variable].append(place)
        return found

    def ends(self, signal: str) -> list[str]:
        """The signals, line ends and sections at which the ways from a signal end. Raises InputError."""
        return list(dict.fromkeys(name for way in self._ways(signal) for name in way.names[:1]))

    def clear(self, state: State, signal: str, towards: str | None = None) -> list[str] | None:
        """None if the way is not free, or only by throwing back another signal. Raises InputError."""
        ways = self._ways(signal) if towards is None else self._ways_to(signal, towards)
        own = {signal, *self._announced(signal)}
        own |= {other.name for other in self._signals.values() if other.announces and own & self._announced(other.name)}
        first, state = self._keys_up(state)
        others = [other for other in self._cleared(state) if other.name not in own]
        pinned = self._kept(state, others)
        goals = {goal: way for way in ways if (goal := self._goal(signal, way, state, others)).literal != FALSE}
        for goal in sorted(goals, key=lambda goal: self._trouble(goal, goals[goal], state))[:MAX_WAYS]:
            before, start = self._put_back(goal, own, state, pinned)
            if course := self._course(goal, start, pinned):
                return self._spelt(first, [*before, *course[0]], state, goal.literal)
        return None

    def restore(self, state: State) -> list[str] | None:
        """None if things are off rest, and none can be put back. A signal stays clear for a train that is coming."""
        first, start = self._keys_up(state)
        steps, now, kept = list[str](), start, self._kept(start, self._awaited(start))
        for _ in range(MAX_PASSES):
            before = len(steps)
            for variable in self._off_rest(now):
                if variable in now and (course := self._to_rest(variable, now, kept)):
                    steps, now = steps + course[0], course[1]
            if len(steps) == before:
                break
        steps += self._settling(now) if steps else []
        if not (first or steps) and self._off_rest(now):
            return None
        return self._spelt(first, steps, start, self._logic.all(-variable for variable in start - now))

    def _ways_from(self, name: str) -> list[SignalWay]:
        if not (signal := self._signals.get(name)):
            hint = did_you_mean(name, self._signals)
            raise InputError(Diagnostic("unknown-name", f'there is no signal "{name}"', suggestion=hint))
        main = self._signals.get(signal.announces, signal)
        return [] if signal.fixed else ways_from(self.machine, main, self._routes[main.name])

    def _ways_to(self, signal: str, towards: str) -> list[SignalWay]:
        """A piece that ways only run over stands for all of them."""
        ways = self._ways(signal)
        if towards not in self.machine.station.named:
            hint = f"the ways from {signal} end at {listed(self.ends(signal))}" if ways else ""
            raise InputError(Diagnostic("unknown-name", f'there is no place "{towards}"', suggestion=hint))
        return [way for way in ways if towards in way.names] or [way for way in ways if towards in way.pieces]

    def _announced(self, name: str) -> set[str]:
        signal = self._signals[name]
        return {signal.announces, *signal.further} - {""}

    def _passed(self, signal: str) -> int:
        return self.machine.atoms.get(Is(signal, "passed"), FALSE)

    def _cleared(self, state: State) -> list[Signal]:
        """The signals that have been cleared for a train which is still to come."""
        holds, found = self._logic.holds, []
        for name, signal in self._signals.items():
            clear = self.machine.literal_of(name, "clear")
            if holds(clear, state) and not holds(clear, REST) and not self._is_spent(signal, state):
                found.append(signal)
        return found

    def _is_spent(self, signal: Signal, state: State) -> bool:
        """Where the station does not note that a signal is passed, the train on its way tells."""
        if (passed := self._passed(signal.name)) != FALSE:
            return self._logic.holds(passed, state)
        if signal.shunt or self._logic.holds(self.machine.calls_on(signal.name), state):
            return False
        heads = {place for variable in state for place in self._heads.get(variable, ())}
        return any(s[:2] in heads for place in signal.places for s in as_it_lies(self.machine, place, state))

    def _awaited(self, state: State) -> list[Signal]:
        """Of those signals, the ones that a train on the track comes to as the way is set, and their distants."""
        cleared, found = self._cleared(state), set[str]()
        at = {place: signal for signal in cleared for place in signal.places}
        starts = [place for variable in state for place in self._heads.get(variable, ())]
        for start in starts:
            for stretch in as_it_lies(self.machine, start, state):
                if (signal := at.pop(stretch[1:3], None)) is not None:
                    found.add(signal.name)
                    starts.append(stretch[1:3])
        return [signal for signal in cleared if signal.name in found or signal.announces in found]

    def _kept(self, state: State, signals: list[Signal]) -> list[int]:
        """The variables that those signals and the trains rely on."""
        machine, logic = self.machine, self._logic
        starts = [(place, signal.shunt) for signal in signals for place in signal.places]
        for place in (place for variable in state for place in self._heads.get(variable, ())):
            starts.append((place, machine.running.get(machine.movements.section(place)) not in state))
        kept = [
            machine.lies(s.piece, s.position) for at, shunt in starts for s in as_it_lies(machine, at, state, shunt)
        ]
        for signal in signals:
            kept += [machine.literal_of(signal.name, "clear"), *(way.needs for way in self._ways(signal.name))]
        across = (place for place, variable in (*machine.spans.items(), *machine.bodies.items()) if variable in state)
        for piece in {piece for place in across for piece in place}:
            kept += [machine.atoms.get(Is(piece, lie), TRUE) for lie in ("normal", "reversed", "left", "right")]
        return list({abs(x) for held in kept if logic.holds(held, state) for x in logic.reason(held, state)})

    def _goal(self, name: str, way: SignalWay, state: State, others: list[Signal]) -> Goal:
        """Into an occupied track a main signal may only call a train on."""
        machine, signal = self.machine, self._signals[name]
        main, clear = signal.announces or name, machine.literal_of(name, "clear")
        needs = [clear, way.needs, machine.literal_of(main, "clear"), -self._passed(main)]
        if way.aspect:
            needs.append(machine.literal_of(main, way.aspect))
        taken = (machine.atoms.get(Is(piece, "occupied"), FALSE) for piece in way.pieces)
        if any(self._logic.holds(occupied, state) for occupied in taken):
            needs.append(TRUE if signal.shunt else machine.calls_on(main))
        elif not way.aspect:
            needs.append(-machine.calls_on(main))
        if way.start and any(self._crosses(way, other, state) for other in others):
            return Goal(FALSE)
        return Goal(self._logic.all(needs), machine.literal_of(main, "clear") if not signal.announces else None)

    def _crosses(self, way: SignalWay, other: Signal, state: State) -> bool:
        """A shunt signal and the main signal whose way passes it serve one movement."""
        for place in other.places:
            lying = list(as_it_lies(self.machine, place, state, other.shunt))
            along = any(s[:2] == way.start for s in lying) or place in zip(way.pieces, way.pieces[1:], strict=False)
            if not along and not {stretch.piece for stretch in lying}.isdisjoint(way.pieces):
                return True
        return False

    def _trouble(self, goal: Goal, way: SignalWay, state: State) -> tuple[bool, bool, int]:
        """What is done already goes first, then the way of a waiting train, then that with the least to be moved."""
        holds, machine = self._logic.holds, self.machine
        waiting = way.start and holds(machine.atoms.get(Is(way.start[0], "occupied"), FALSE), state)
        moves = sum(not holds(term, state) for term in self._logic.terms(way.needs))
        return not holds(goal.literal, state), not waiting, moves

    def _put_back(self, goal: Goal, own: set[str], state: frozenset[int], pinned: list[int]) -> _Course:
        """A signal that is clear for another way goes to stop before anything is moved."""
        holds = self._logic.holds
        clear = [self.machine.literal_of(name, "clear") for name in own]
        if goal.signal is None or holds(goal.literal, state) or not holds(goal.signal, state):
            return [], state
        stop = self._logic.all(-x for x in clear if not holds(x, REST))
        return self._course(Goal(stop, tidy=True), state, pinned) or ([], state)

    def _course(self, goal: Goal, state: frozenset[int], pinned: list[int]) -> _Course | None:
        """Only where it cannot be helped is another signal cleared on the way."""
        plans = self._plans
        for attempt in dict.fromkeys([goal, goal if goal.tidy else goal._replace(signal=None)]):
            steps = plans.search(attempt, state, pinned).steps
            if steps is not None and plans.moves.keys.keys().isdisjoint(plans.rehearsal.state - state):
                return list(steps), frozenset(plans.rehearsal.state)
        return None

    def _keys_up(self, state: State) -> _Course:
        rehearsal, keys = self._plans.rehearsal, self._plans.moves.keys
        rehearsal.begin(state, [], None)
        steps = [f"let go {keys[key]}" for key in sorted(keys.keys() & state)]
        return list(filter(rehearsal.handle, steps)), frozenset(rehearsal.state)

    def _off_rest(self, state: State) -> list[int]:
        """Signals first and points last, as they would be put back."""
        moves, stages = self._plans.moves, {}
        for variable in state:
            part, _, _, kind = self.machine.variables[variable]
            if kind in ("lever", "field", "latch") and moves.making(-variable):
                stages[variable] = moves.stages.get(part, LOCKS) if kind == "lever" else BLOCK
        return sorted(stages, key=lambda variable: (-stages[variable], variable))

    def _to_rest(self, variable: int, state: frozenset[int], kept: list[int]) -> _Course | None:
        """No field is left off rest for it: to block a line behind no train would be no cure."""
        variables, wanted = self.machine.variables, {variable}
        for _ in range(MAX_PASSES):
            course = self._course(Goal(self._logic.all(-v for v in wanted), tidy=True), state, kept)
            if not course or not (moved := {v for v in course[1] - state if variables[v].kind == "field"}):
                return course
            wanted |= moved
        return None

    def _settling(self, state: State) -> list[str]:
        """The slow parts that are still on their way."""
        return [move.step for move in self.machine.slow if self._logic.holds(move.guard, state)][:1]

    def _spelt(self, first: list[str], moves: list[str], state: State, goal: int) -> list[str] | None:
        """As single steps, tried on the engine itself. Where it does no harm, slow parts are simply waited for."""
        waits = [step if self._plans.moves.operator(step) != BY_ITSELF else "wait" for step in moves]
        waits = [step for n, step in enumerate(waits) if step != "wait" or waits[n - 1 : n] != ["wait"]]
        for steps in (waits, moves):
            if self._works(steps, state, goal):
                return in_single_steps(self.machine, [*first, *steps])
        return None

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.machine, watch=False)

    def _works(self, steps: list[str], state: State, goal: int) -> bool:
        engine = self._engine
        engine.state, engine.log = set(state), []
        try:
            for step in steps:
                perform(engine, step)
        except (Refused, NeverSettles):
            return False
        return self._logic.holds(goal, engine.state)
