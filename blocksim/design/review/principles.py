"""Tells which signalling principle a lock serves, whether or not any harm could be shown without it.

The control table says which moves by hand the principles refuse, and when. Those demands are held against the locks
with every input free: no invariant is used, so a train may be anywhere at any time.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain

from blocksim.design.control_table.declared import declared_table
from blocksim.design.control_table.protected import protected_table
from blocksim.design.control_table.track_locks import SuggestedLock, TrackLocks
from blocksim.design.control_table.worked_by import atoms_of, barred_by
from blocksim.design.review.baseline import Refusal, Removal, Standard
from blocksim.design.review.lock_pieces import Catch
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Is
from blocksim.station.hazards import ON_REQUEST


class Principles:
    """Holds the catches of a station to the principles. The standard must be one that does without the rule book."""

    def __init__(self, standard: Standard) -> None:
        self._standard = standard
        self._machine, self._logic = standard.machine, standard.machine.logic

    def served_by(self, catches: Collection[Catch]) -> str:
        """Returns a principle that is served less well without the catches, or nothing.

        Either some demand is met with them and not without, or all that they add to a step is a part of one demand.
        """
        can_hold = self._standard.free_solver.can_hold
        for action, alone in self._standard.free_refusals(catches):
            for principle, demanded in self._demands(Refusal(action, alone)):
                if not can_hold([action.guard, demanded]) or not can_hold([alone, -demanded]):
                    return principle
        return ""

    def outcome(self, catches: Collection[Catch], work: int) -> Removal:
        """Returns whether the principles do without some catches, as a standard would. That takes no `work`."""
        principle = self.served_by(catches)
        return Removal("broken", principle) if principle else Removal("idle")

    def _demands(self, refusal: Refusal) -> Iterator[tuple[str, int]]:
        """Yields the principles that ask for a refusal in some state, each with the literal that it asks."""
        action = refusal.action
        updates = self._machine.updates(action)
        for demand in self._by_lever.get(action.step.part, ()):
            self._standard.clock.watch()
            refuses = self._refuses(demand, updates)
            if self._standard.free_solver.can_hold([refusal.when, refuses]):
                yield demand.principle, refuses

    def _refuses(self, demand: SuggestedLock, updates: dict[int, int]) -> int:
        """Returns the literal that a lock refuses a move with these updates, while points lie so that it matters."""
        lock, logic, literal = demand.lock, self._logic, self._machine.literal
        acts = logic.all(literal(term) for term in (lock.subject, lock.when) if term)
        lies = logic.all(map(literal, demand.lies))
        if lock.kind != "holds":
            forbidden = logic.all([acts, literal(barred_by(lock))])
            return logic.all([lies, -forbidden, logic.substitute(forbidden, updates)])
        (held,) = lock.objects
        if isinstance(held, Is) and not held.state:
            return logic.all([lies, acts])
        return logic.all([lies, acts, literal(held), -logic.substitute(literal(held), updates)])

    @cached_property
    def _by_lever(self) -> dict[str, list[SuggestedLock]]:
        """For each lever, the locks that the principles ask for and that could refuse a move of it."""
        table = protected_table(declared_table(self._machine), ON_REQUEST)
        locks = TrackLocks(table, ON_REQUEST)
        demands = chain(*map(locks.for_row, table.rows), *map(locks.customary, table.rows), locks.for_points())
        found: dict[str, dict[SuggestedLock, None]] = defaultdict(dict)
        for demand in demands:
            if demand.principle:
                for lever in self._levers(demand.lock):
                    found[lever][demand._replace(why="")] = None
        return {lever: list(own) for lever, own in found.items()}

    def _levers(self, lock: Lock) -> set[str]:
        """Returns the levers whose moves a lock can refuse."""
        if lock.kind == "holds":
            return {held.part for held in lock.objects if isinstance(held, Is)}
        read = (variable for atom in atoms_of(lock) for variable in self._logic.support(self._machine.literal(atom)))
        return {self._machine.variables[variable].part for variable in read}
