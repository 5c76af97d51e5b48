"""Looks for a state from which the apparatus never gets back to rest. This search is bounded, and says so."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from functools import cached_property

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Standstill
from blocksim.machine.core import Action, Machine
from blocksim.machine.explain import state_of
from blocksim.search import budgets
from blocksim.search.moves import Moves
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.station.state_words import part_in_state, state_word

_State = frozenset[int]
_REST: _State = frozenset()


def find_standstill(machine: Machine, moves: Callable[[], Moves], clock: Clock, limit: int | None = None) -> Standstill:
    """Returns the nearest stuck state among up to `limit` states, and how far the search went.

    `moves` are asked for only where there are block fields, which can be stuck beyond the edge of the search.
    """
    return standstill_in(explore_states(machine, clock, limit), machine, moves)


def explore_states(machine: Machine, clock: Clock, limit: int | None) -> "StateGraph":
    """Returns the graph of up to `limit` states, or of the usual number."""
    clock.say("looking for states in which the apparatus is stuck")
    return StateGraph(machine, limit or _usual_limit(machine), clock)


def standstill_in(graph: "StateGraph", machine: Machine, moves: Callable[[], Moves]) -> Standstill:
    """Returns the nearest stuck state of a graph, and how far the search went."""
    stuck_states = _StuckStates(machine, graph, moves)
    size = len(graph.edges)
    extent = _extent(graph)
    for overlapping in (False, True):
        if plan := stuck_states.nearest(overlapping):
            parts = dict.fromkeys(machine.variables[v].part for v in sorted(plan.state & stuck_states.apparatus))
            states = {part: state_of(machine, part, plan.state) for part in parts}
            how = listed(part_in_state(part, state_word(states[part], machine.station.named[part])) for part in parts)
            finding = gettext("The apparatus can get stuck with {states}.", states=how)
            message = joined(" ", [finding, _what_it_needs(graph, overlapping), extent])
            trace = tuple(str(action.step) for action in plan.actions)
            return Standstill(trace, overlapping, graph.is_complete, size, graph.depth, message)
    if not graph.is_complete:
        finding = gettext("No stuck state was found.")
    elif graph.leading_to(s for s in graph.edges if machine.railway.train_variables.isdisjoint(s)) >= set(graph.edges):
        finding = gettext("The apparatus can always return to rest.")
    else:
        finding = gettext("The apparatus does not get stuck, but trains can stay on the track for good.")
    return Standstill(None, False, graph.is_complete, size, graph.depth, finding + " " + extent)


def _extent(graph: "StateGraph") -> str:
    size = len(graph.edges)
    if graph.is_complete:
        return ngettext("The search covered all {number:,} state.", "The search covered all {number:,} states.", size)
    sequences = ngettext("every sequence up to {number:,} step", "every sequence up to {number:,} steps", graph.depth)
    return ngettext(
        "The search covered {number:,} state, not all: {sequences}.",
        "The search covered {number:,} states, not all: {sequences}.",
        size,
        sequences=sequences,
    )


def _usual_limit(machine: Machine) -> int:
    work_per_state = max(budgets.STANDSTILL_WORK_PER_STATE, 4 * len(machine.actions))
    return max(budgets.STANDSTILL_STATES, budgets.STANDSTILL_WORK // work_per_state)


def _what_it_needs(graph: "StateGraph", overlapping: bool) -> str:
    if not overlapping:
        return gettext("It needs no overlapping key operations.")
    if graph.is_complete_without_overlap and graph.is_complete:
        return gettext("It needs overlapping key operations.")
    return gettext("It needs overlapping key operations, as far as the search went.")


class StateGraph:
    """The states nearest to rest. Half of the limit goes to those reached without overlapping key operations."""

    def __init__(self, machine: Machine, limit: int, clock: Clock) -> None:
        self._machine = machine
        self._clock = clock
        self._post_of_key = {
            variable: machine.station.post_of[meaning.part]
            for variable, meaning in machine.variables.items()
            if meaning.kind == "key"
        }
        self._needing: dict[int, list[tuple[int, Action]]] = defaultdict(list)
        """Each action with its number, under one variable that it needs to be true, or under 0 if there is none."""
        for number, action in enumerate(machine.actions):
            if action.step.verb != "sight":
                terms = machine.logic.terms(action.guard)
                needed = max((term for term in terms if term in machine.variables), default=0)
                self._needing[needed].append((number, action))
        self.edges: dict[_State, list[tuple[Action, _State]]] = {}
        """For each state that was explored, the possible actions with the states that they lead to."""
        self.depth = 0
        """The number of steps from rest to the last state that was explored."""
        self.is_complete_without_overlap = self._explore(limit // 2, overlapping=False)
        self.is_complete = self._explore(limit, overlapping=True)

    def _explore(self, limit: int, overlapping: bool) -> bool:
        """Searches breadth first until so many states are explored, and returns whether none is left."""
        self.depth = 0
        depths = {_REST: 0}
        pending = deque(depths)
        while pending and (pending[0] in self.edges or len(self.edges) < limit):
            state = pending.popleft()
            self.depth = depths[state]
            if state not in self.edges:
                self._clock.tick()
                self.edges[state] = self._successors(state)
            for action, after in self.edges[state]:
                if after not in depths and (overlapping or not self._overlaps(state, action)):
                    depths[after] = self.depth + 1
                    pending.append(after)
        return not pending

    def _successors(self, state: _State) -> list[tuple[Action, _State]]:
        holds, after = self._machine.logic.holds, self._machine.after
        near = sorted(pair for variable in (0, *state) for pair in self._needing.get(variable, ()))
        return [(action, after(action, state)) for _, action in near if holds(action.guard, state)]

    def _overlaps(self, state: _State, action: Action) -> bool:
        """Returns whether the action is taken in the middle of another key's operation."""
        posts_at_work = [post for key, post in self._post_of_key.items() if key in state]
        if action.step.verb == "crank":
            return any(post != action.post for post in posts_at_work)
        return action.step.verb == "press" and bool(posts_at_work)

    def leading_to(self, targets: Iterable[_State]) -> set[_State]:
        """Returns the targets, and the states from which one of them is known to be within reach."""
        sources: dict[_State, list[_State]] = defaultdict(list)
        for state, edges in self.edges.items():
            for _, after in edges:
                sources[after].append(state)
        found = set(targets)
        pending = list(found)
        while pending:
            fresh = set(sources[pending.pop()]) - found
            found |= fresh
            pending += fresh
        return found

    @cached_property
    def leading_off_the_edge(self) -> set[_State]:
        """The states from which one that was not explored is within reach."""
        return self.leading_to(after for edges in self.edges.values() for _, after in edges if after not in self.edges)

    def nearest(
        self,
        is_wanted: Callable[[_State], bool],
        overlapping: bool,
        may_pass: Callable[[_State], bool] = lambda _: True,
    ) -> ActionPlan | None:
        """Returns the shortest sequence to a wanted state in which no key is down, by states that it may pass."""
        sequence_to: dict[_State, list[Action]] = {_REST: []}
        states = [_REST]
        for state in filter(may_pass, states):
            if self._post_of_key.keys().isdisjoint(state) and is_wanted(state):
                return ActionPlan(sequence_to[state], state)
            for action, after in self.edges.get(state, ()):
                if after not in sequence_to and (overlapping or not self._overlaps(state, action)):
                    sequence_to[after] = [*sequence_to[state], action]
                    states.append(after)
        return None


class _StuckStates:
    """Tells the states of a graph from which the apparatus certainly never gets back to rest."""

    def __init__(self, machine: Machine, graph: StateGraph, moves: Callable[[], Moves]) -> None:
        self._graph = graph
        self._moves = moves
        kinds = {variable: meaning.kind for variable, meaning in machine.variables.items()}
        self.apparatus = frozenset(v for v, kind in kinds.items() if kind not in ("train", "relay", "phase"))
        """The variables that must be able to get back to rest."""
        self._fields = frozenset(v for v, kind in kinds.items() if kind == "field")
        seen = {_REST, *(after for edges in graph.edges.values() for _, after in edges)}
        self._returning = graph.leading_to(state for state in seen if self.apparatus.isdisjoint(state))
        self._leading_off_the_edge = graph.leading_off_the_edge
        self._fields_tried: set[_State] = set()

    def nearest(self, overlapping: bool) -> ActionPlan | None:
        self._fields_tried.clear()
        return self._graph.nearest(self._is_stuck, overlapping)

    def _is_stuck(self, state: _State) -> bool:
        if state in self._returning:
            return False
        if state not in self._leading_off_the_edge:
            return True
        # The way back may lie beyond the edge of the search. One state is tried for each way that the fields stand.
        if not self._fields or state & self._fields in self._fields_tried:
            return False
        if len(self._fields_tried) * len(self._moves().all) > budgets.STANDSTILL_MOVES:
            return False
        self._fields_tried.add(state & self._fields)
        return _never_undone(self._moves(), state, self.apparatus)


def _never_undone(moves: Moves, state: _State, apparatus: _State) -> bool:
    """Returns whether some part stays off rest even if whatever once held could be had again for nothing."""
    had = {variable if variable in state else -variable for variable in moves.machine.variables}
    wanted = {-variable for variable in state & apparatus}
    left = moves.all + moves.left_out
    while not wanted <= had:
        waiting = []
        for move in left:
            if move.guard <= had:
                had |= move.makes | move.maybe
            else:
                waiting.append(move)
        if len(waiting) == len(left):
            return True
        left = waiting
    return False
