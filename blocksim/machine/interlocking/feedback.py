"""Which relays act on each other, and which of those could keep each other moving.

If relays move for ever, then some group does so while nothing that it depends on changes any more. So each group is
looked at with all else held still.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import networkx as nx

from blocksim.machine.core import Machine
from blocksim.machine.elements import Action
from blocksim.machine.logic import FALSE, Cube, Logic

MAX_CAUSES = 200
"""A move that can come about in more ways than this is not examined, and so may be repeated for all we know."""

Group = frozenset[int]
"""Variables that all depend on each other: relays, and the latches that their moves change."""


class Feedback:
    """The graph of which variable bears on which, by way of some moves of relays."""

    def __init__(self, machine: Machine, moves: Iterable[Action]) -> None:
        logic = self._logic = machine.logic
        self.ready = {move: logic.all(move.situation) for move in moves}
        """For each move, the literal that it is due."""
        self.moves: dict[int, list[Action]] = defaultdict(list)
        """For the variable of each relay, its moves."""
        self._made_when: dict[int, list[int]] = defaultdict(list)
        """For a literal, the conditions under which some move makes it hold."""
        self._feeds: nx.DiGraph[int] = nx.DiGraph()
        for move, ready in self.ready.items():
            made = move.movement[0]
            relay = abs(made)
            self.moves[relay].append(move)
            self._made_when[made].append(ready)
            self._feeds.add_edges_from((read, relay) for read in (relay, *logic.support(ready)))
            for when, makes, _ in move.effects[1:]:
                for latch in makes:
                    self._made_when[latch].append(logic.all([ready, when]))
                    self._feeds.add_edges_from((read, abs(latch)) for read in (relay, *logic.support(when)))

    def groups(self, among: Iterable[int] | None = None) -> list[Group]:
        """Returns the groups that have a relay in them, in the whole graph or `among` some of its variables."""
        feeds = self._feeds if among is None else self._feeds.subgraph(among)
        found = map(frozenset, nx.strongly_connected_components(feeds))
        return sorted((group for group in found if self.relays(group)), key=min)

    def relays(self, group: Group) -> list[int]:
        """Returns the variables of a group that are relays, and not latches."""
        return sorted(variable for variable in group if variable in self.moves)

    def moving(self, relay: int) -> int:
        """Returns the literal that a relay is about to move."""
        return self._logic.any(self.ready[move] for move in self.moves[relay])

    def calm_before(self, group: Group) -> int:
        """Returns the literal that no relay is about to move on which the group depends.

        Such a move cannot be put off for ever, so a group that chatters only until then does not count.
        """
        before = frozenset(nx.ancestors(self._feeds, min(group))) - group
        return self._logic.all(-self.moving(relay) for relay in self.relays(before))

    def inputs(self, group: Group) -> set[int]:
        """Returns the variables on which the group's moves depend, its own included."""
        return set(group).union(*map(self._feeds.predecessors, group))

    def cores(self, group: Group) -> Iterator[Group]:
        """Yields the groups that are left of this one without the relays that can move only finitely often."""
        pending = [group]
        while pending:
            group = pending.pop()
            finite = {relay for relay in self.relays(group) if self._is_finite(relay, group)}
            if finite:
                pending += self.groups(group - finite)
            else:
                yield group

    def _is_finite(self, relay: int, group: Group) -> bool:
        """Tells whether a relay is sure to stop moving. To go on, it must both pick and drop, again and again."""
        return len(self.moves[relay]) < 2 or any(self._is_final(move, group) for move in self.moves[relay])

    def _is_final(self, move: Action, group: Group) -> bool:
        """Tells whether the relay is sure to stay where the move puts it, whatever caused the move."""
        causes = self._logic.cubes(self.ready[move], MAX_CAUSES)
        if causes is None:
            return False
        changed = move.changed_variables()
        for cause in causes:
            unchanged = frozenset(literal for literal in cause if abs(literal) not in changed)
            if not _lasts(self._logic, self._made_when, move.movement[0], unchanged, group):
                return False
        return True


def _lasts(logic: Logic, made_when: Mapping[int, list[int]], made: int, cause: Cube, group: Group) -> bool:
    """Tells whether `made` is one of some literals that hold after a move, and that together bar their own undoing.

    For instance, a route relay that has picked keeps its rivals down, and they are all that could drop it.

    We begin with `made` and all the literals of its `cause`, and strike out those that could be undone while the rest
    hold, until none can be (a greatest fixed point). The move is taken to be so late that whatever still changes does
    so for ever: what is outside the group stays as it is, and a literal that is undone must also be made again.
    """
    holding = {made, *cause}
    outside = [literal for literal in cause if abs(literal) not in group]

    def can_be_made(literal: int, known: Iterable[int]) -> bool:
        return any(logic.given(when, known) != FALSE for when in made_when.get(literal, ()))

    @cache
    def is_still(variable: int) -> bool:
        return variable not in group or not (can_be_made(variable, outside) and can_be_made(-variable, outside))

    def can_be_undone(literal: int) -> bool:
        if abs(literal) not in group or not can_be_made(-literal, holding):
            return False
        for when in made_when.get(literal, ()):
            again = logic.given(when, outside)
            if again == FALSE:
                continue
            # What it needs to be made again, and what never changes, must hold already while it is undone.
            lasting = {term for term in logic.terms(again) if abs(term) not in logic.gates and is_still(abs(term))}
            if holding.isdisjoint(-term for term in lasting) and can_be_made(-literal, holding | lasting):
                return True
        return False

    while not can_be_undone(made):
        lost = {literal for literal in holding if can_be_undone(literal)}
        if not lost:
            return True
        holding -= lost
    return False
