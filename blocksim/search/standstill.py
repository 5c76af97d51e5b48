"""Looks for a state from which the apparatus never gets back to rest. This search is bounded, and says so."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from blocksim.base.diagnostics import counted, listed
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Standstill
from blocksim.machine.core import Action, Machine
from blocksim.machine.explain import state_of
from blocksim.search.moves import Moves

WORK = 1_000_000
"""Unless told otherwise, states times actions stay below this."""

_State = frozenset[int]
_REST: _State = frozenset()


class _Graph:
    """The states nearest to rest. Half the allowance goes to those reached without overlapping."""

    def __init__(self, machine: Machine, limit: int, clock: Clock) -> None:
        self.machine = machine
        self.keys = {v: machine.station.post_of[m.part] for v, m in machine.variables.items() if m.kind == "key"}
        self._needing: dict[int, list[tuple[int, Action]]] = defaultdict(list)
        for number, action in enumerate(machine.actions):
            needed = max((term for term in machine.logic.terms(action.guard) if term in machine.variables), default=0)
            if not action.step.startswith("sight "):
                self._needing[needed].append((number, action))
        self.edges: dict[_State, list[tuple[Action, _State]]] = {}
        for overlap, share in ((False, limit // 2), (True, limit)):
            self.depth = 0
            depths = {_REST: 0}
            pending = deque(depths)
            while pending and (pending[0] in self.edges or len(self.edges) < share):
                state = pending.popleft()
                self.depth = depths[state]
                if state not in self.edges:
                    clock.tick()
                    self.edges[state] = self._successors(state)
                for action, after in self.edges[state]:
                    if after not in depths and (overlap or not self.overlaps(state, action)):
                        depths[after] = self.depth + 1
                        pending.append(after)
            self.complete = not pending
            if not overlap:
                self.orderly_complete = self.complete

    def _successors(self, state: _State) -> list[tuple[Action, _State]]:
        holds, after = self.machine.logic.holds, self.machine.after
        near = sorted(pair for variable in (0, *state) for pair in self._needing.get(variable, ()))
        return [(action, after(action, state)) for _, action in near if holds(action.guard, state)]

    def overlaps(self, state: _State, action: Action) -> bool:
        """Whether the action is taken in the middle of another key's operation."""
        down = [post for key, post in self.keys.items() if key in state]
        if action.step.startswith("crank "):
            return any(post != action.post for post in down)
        return bool(down) and action.step.startswith("press ")

    def leading_to(self, targets: Iterable[_State]) -> set[_State]:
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

    def nearest(self, wanted: Callable[[_State], bool], overlap: bool) -> tuple[list[Action], _State] | None:
        ways: dict[_State, list[Action]] = {_REST: []}
        states = [_REST]
        for state in states:
            if self.keys.keys().isdisjoint(state) and wanted(state):
                return ways[state], state
            for action, after in self.edges.get(state, ()):
                if after not in ways and (overlap or not self.overlaps(state, action)):
                    ways[after] = [*ways[state], action]
                    states.append(after)
        return None


def find_standstill(machine: Machine, moves: Callable[[], Moves], clock: Clock, limit: int | None = None) -> Standstill:
    """`moves` are asked for only where there are block fields, which can be stuck beyond the edge of the search."""
    clock.say("looking for states in which the apparatus is stuck")
    limit = limit or max(20, WORK // max(200, 4 * len(machine.actions)))
    graph = _Graph(machine, limit, clock)
    apparatus = frozenset(
        v for v, meaning in machine.variables.items() if meaning.kind not in ("train", "relay", "phase")
    )
    seen = {_REST, *(after for edges in graph.edges.values() for _, after in edges)}
    returning = graph.leading_to(state for state in seen if apparatus.isdisjoint(state))
    hopeful = graph.leading_to(seen.difference(graph.edges))
    fields = frozenset(v for v in apparatus if machine.variables[v].kind == "field")
    tried: set[_State] = set()

    def stuck(state: _State) -> bool:
        if state in returning or state not in hopeful:
            return state not in returning
        # Beyond the edge of the search: try one state for each way that the fields stand.
        if not fields or state & fields in tried or len(tried) * len(moves().all) > WORK // 10:
            return False
        tried.add(state & fields)
        return _never_undone(moves(), state, apparatus)

    extent = f"all {counted(len(graph.edges), 'state')}"
    if not graph.complete:
        extent = f"{counted(len(graph.edges), 'state')}, not all: every sequence up to {counted(graph.depth, 'step')}"
    for overlap in (False, True):
        tried.clear()
        if found := graph.nearest(stuck, overlap):
            parts = dict.fromkeys(machine.variables[v].part for v in sorted(found[1] & apparatus))
            how = listed(f"{part} {state_of(machine, part, found[1])}" for part in parts)
            needs = "It needs no overlapping key operations."
            if overlap:
                certain = graph.orderly_complete and graph.complete
                needs = "It needs overlapping key operations" + ("." if certain else ", as far as the search went.")
            message = f"The apparatus can get stuck with {how}. {needs} The search covered {extent}."
            trace = tuple(action.step for action in found[0])
            return Standstill(trace, overlap, graph.complete, len(graph.edges), graph.depth, message)
    message = "The apparatus can always return to rest." if graph.complete else "No stuck state was found."
    return Standstill(
        None, False, graph.complete, len(graph.edges), graph.depth, f"{message} The search covered {extent}."
    )


def _never_undone(moves: Moves, state: _State, apparatus: _State) -> bool:
    """Whether some part stays off rest even if whatever once held could be had again for nothing."""
    had = {v if v in state else -v for v in moves.machine.variables}
    wanted = {-v for v in state & apparatus}
    left = moves.all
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
