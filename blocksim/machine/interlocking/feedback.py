"""Which relays act on each other, and which of those could keep each other moving.

If relays move for ever, then some group does so while nothing that it depends on changes any more. So each group is
looked at with all else held still.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

import networkx as nx

from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, Cube

MAX_WAYS = 200

Group = frozenset[int]
"""Variables that all depend on each other: relays, and the latches that their moves change."""


class Feedback:
    """Among the given moves of relays. Without `latches`, a move is taken to change nothing but its relay."""

    def __init__(self, machine: Machine, moves: Iterable[Action], latches: bool = True) -> None:
        self._logic = logic = machine.logic
        self.ready = {move: logic.all(move.situation) for move in moves}
        self.moves: dict[int, list[Action]] = defaultdict(list)
        self._making: dict[int, list[int]] = defaultdict(list)
        self._feeds: nx.DiGraph[int] = nx.DiGraph()
        for move, ready in self.ready.items():
            relay = abs(_made(move))
            self.moves[relay].append(move)
            self._making[_made(move)].append(ready)
            self._feeds.add_edges_from((v, relay) for v in (relay, *logic.support(ready)))
            for when, makes, _ in move.effects[1:] if latches else ():
                for literal in makes:
                    self._making[literal].append(logic.all([ready, when]))
                    self._feeds.add_edges_from((v, abs(literal)) for v in (relay, *logic.support(when)))

    def groups(self, among: Iterable[int] | None = None) -> list[Group]:
        feeds = self._feeds if among is None else self._feeds.subgraph(among)
        found = map(frozenset, nx.strongly_connected_components(feeds))
        return sorted((group for group in found if self.relays(group)), key=min)

    def relays(self, group: Group) -> list[int]:
        return sorted(variable for variable in group if variable in self.moves)

    def moving(self, relay: int) -> int:
        return self._logic.any(self.ready[move] for move in self.moves[relay])

    def calm_before(self, group: Group) -> int:
        """That no relay is about to move on which the group depends. Such a move cannot be put off for ever."""
        before = frozenset(nx.ancestors(self._feeds, min(group))) - group
        return self._logic.all(-self.moving(relay) for relay in self.relays(before))

    def inputs(self, group: Group) -> set[int]:
        """The variables on which the group's moves depend, its own included."""
        return set(group).union(*map(self._feeds.predecessors, group))

    def cores(self, group: Group) -> Iterator[Group]:
        """The groups that are left without the relays that can move only finitely often."""
        pending = [group]
        while pending:
            group = pending.pop()
            if finite := {relay for relay in self.relays(group) if self._is_finite(relay, group)}:
                pending += self.groups(group - finite)
            else:
                yield group

    def _is_finite(self, relay: int, group: Group) -> bool:
        """A relay that goes on moving must both pick and drop, again and again."""
        return len(self.moves[relay]) < 2 or any(self._is_final(move, group) for move in self.moves[relay])

    def _is_final(self, move: Action, group: Group) -> bool:
        """Whether the relay stays where the move puts it, in whichever way it came about."""
        ways = self._logic.cubes(self.ready[move], MAX_WAYS)
        changed = {abs(literal) for effect in move.effects for literal in effect.makes}
        kept = (frozenset(x for x in way if abs(x) not in changed) for way in ways or ())
        return ways is not None and all(self._lasts(_made(move), way, group) for way in kept)

    def _lasts(self, made: int, way: Cube, group: Group) -> bool:
        """Whether `made` is one of some literals that hold after the move, and that together bar their own undoing.

        A route relay that has picked keeps its rivals down, and they are all that could drop it. The move is taken to
        be so late that whatever still changes does so for ever: a literal that is undone must also be made again.
        """
        logic, holding = self._logic, {made, *way}
        outside = [literal for literal in way if abs(literal) not in group]

        def can_be_made(literal: int, known: Iterable[int]) -> bool:
            return any(logic.given(when, known) != FALSE for when in self._making.get(literal, ()))

        @cache
        def is_still(variable: int) -> bool:
            return variable not in group or not (can_be_made(variable, outside) and can_be_made(-variable, outside))

        def can_be_undone(literal: int) -> bool:
            if abs(literal) not in group or not can_be_made(-literal, holding):
                return False
            for when in self._making.get(literal, ()):
                if (again := logic.given(when, outside)) != FALSE:
                    lasting = {x for x in logic.terms(again) if abs(x) not in logic.gates and is_still(abs(x))}
                    if holding.isdisjoint(-x for x in lasting) and can_be_made(-literal, holding | lasting):
                        return True
            return False

        while not can_be_undone(made):
            if not (lost := set(filter(can_be_undone, holding))):
                return True
            holding -= lost
        return False


def _made(move: Action) -> int:
    return move.effects[0].makes[0]
