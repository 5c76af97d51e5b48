"""Looks for a deadlock among the states nearest to rest, and then by leading trains to likely places."""

from collections.abc import Collection, Iterator
from itertools import chain, combinations

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, ngettext
from blocksim.kernel.replay import REST, NotReached, Replay
from blocksim.kernel.verdicts import Deadlock
from blocksim.search import budgets
from blocksim.search.deadlock.blockades import Blockades
from blocksim.search.deadlock.certainty import Relaxation, stuck_trains
from blocksim.search.deadlock.journeys import Journeys
from blocksim.search.prover import Prover
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.standstill import StateGraph


class DeadlockSearch:
    """One search, after the prover has decided the rules."""

    def __init__(self, prover: Prover, graph: StateGraph) -> None:
        self._prover = prover
        self._machine = machine = prover.machine
        self._graph = graph
        self._journeys = Journeys(machine)
        self._relaxation = Relaxation(machine, self._journeys, prover.clock)
        ledger = prover.agenda.ledger
        proved = {rule for rule in ledger.rules if ledger.verdict_on(rule, "").verdict == "proved"}
        unproved = [rule for rule in machine.rules if rule.safety and rule not in proved]
        self._dangers = [rule.goal for rule in unproved]
        self.relays_may_chatter = any(rule.hazard == "settling" for rule in unproved)
        """Whether relays may never come to rest. Then nothing else can move, and no search is made."""
        self._plans = 0
        self._positions = 0

    def find(self) -> Deadlock | None:
        """Returns a deadlock, if one is found within the budget."""
        if self.relays_may_chatter or not self._journeys.under_way:
            return None
        self._prover.clock.say("looking for trains that can never leave")
        return self._among_explored_states() or (None if self._graph.is_complete else self._by_leading_trains())

    @property
    def extent(self) -> str:
        """The words for how far the search went."""
        size = len(self._graph.edges)
        if self._graph.is_complete:
            # Translators: this follows "The search covered".
            return ngettext("all {number:,} state", "all {number:,} states", size)
        if not self._positions:
            # Translators: this follows "The search covered" or "No deadlock of trains was found in".
            return ngettext("{number:,} state, not all", "{number:,} states, not all", size)
        states = ngettext("{number:,} state", "{number:,} states", size)
        # Translators: this follows "The search covered" or "No deadlock of trains was found in".
        return ngettext(
            "{states} and {number:,} further position of trains, not all",
            "{states} and {number:,} further positions of trains, not all",
            self._positions,
            states=states,
        )

    def _among_explored_states(self) -> Deadlock | None:
        graph, halts = self._graph, set(self._journeys.halts)
        if graph.leading_off_the_edge.issuperset(graph.edges):
            return None
        stuck = stuck_trains(self._journeys, graph.edges)
        # Trains that have come to a stand are easier to name than those that are only bound to.
        at_halts = {state for state, trains in stuck.items() if trains <= halts}
        for wanted in (at_halts, stuck.keys() - at_halts):
            if wanted and (plan := graph.nearest(wanted.__contains__, True, lambda s: self._may_pass(s, stuck))):
                return self._deadlock(plan, stuck[plan.state])
        return None

    def _may_pass(self, state: frozenset[int], stuck: Collection[frozenset[int]]) -> bool:
        """Returns whether a state is safe, and is not one of a closed layout that was filled up from the start."""
        work_begun = self._machine.railway.work_begun
        is_overfilled = work_begun in self._machine.variables and work_begun not in state and state in stuck
        return not is_overfilled and self._is_safe(state)

    def _is_safe(self, state: frozenset[int]) -> bool:
        return not any(self._machine.logic.holds(danger, state) for danger in self._dangers)

    def _by_leading_trains(self) -> Deadlock | None:
        halts = self._journeys.halts
        # Locks can hold trains that the track does not, so single trains and any pairs are tried after the blockades.
        others = map(frozenset, chain(combinations(halts, 1), combinations(halts, 2)))
        blockades = Blockades(self._machine, self._journeys, self._is_possible)
        tried = set()
        for trains in chain(blockades, filter(self._is_possible, others)):
            if trains in tried:
                continue
            tried.add(trains)
            for plan in self._plans_to(trains):
                self._positions += 1
                if self._relaxation.never_get_away(trains, plan.state) and self._counts(plan):
                    return self._deadlock(plan, trains)
            if self._is_spent():
                break
        return None

    def _is_spent(self) -> bool:
        per_plan = budgets.DEADLOCK_WORK_PER_PLAN + len(self._machine.actions)
        return self._relaxation.work + self._plans * per_plan > budgets.DEADLOCK_WORK

    def _is_possible(self, trains: frozenset[int]) -> bool:
        """Returns False if the invariant shows that trains never stand so."""
        return self._prover.checker.implied(sorted(trains)) is not None

    def _plans_to(self, trains: frozenset[int]) -> Iterator[ActionPlan]:
        """Yields at most one sequence that brings trains to the places. Each train in turn is tried as the last."""
        planner, logic = self._prover.planner, self._machine.logic
        self._plans += len(trains)
        if plan := planner.directly(logic.all(trains), REST):
            yield plan
            return
        for last in sorted(trains) if len(trains) > 1 else ():
            self._plans += len(trains)
            first = planner.directly(logic.all(trains - {last}), REST)
            if first and (more := planner.directly(logic.all(trains), first.state)):
                yield first.then(more)
                return

    def _counts(self, plan: ActionPlan) -> bool:
        """Returns whether the sequence replays, breaks no safety rule, and does not put on trains that are stuck."""
        replay = Replay(self._machine)
        try:
            state = replay.follow([action.step for action in plan.actions])
        except NotReached:
            return False
        if state != plan.state or self._journeys.is_obstructed(state) or not all(map(self._is_safe, replay.states)):
            return False
        last_put = max((number for number, step in enumerate(replay.steps, 1) if step.verb == "put"), default=0)
        start = replay.states[last_put]
        trains_put = start & self._journeys.places
        return not (trains_put and self._relaxation.never_get_away(trains_put, start))

    def _deadlock(self, plan: ActionPlan, trains: Collection[int]) -> Deadlock:
        who = listed(self._train_in_words(train) for train in sorted(trains))
        finding = ngettext("Deadlock: {who} can never leave.", "Deadlock: {who} can never leave.", len(trains), who=who)
        message = finding + " " + gettext("The search covered {extent}.", extent=self.extent)
        trace = tuple(str(action.step) for action in plan.actions)
        return Deadlock(trace, tuple(self._machine.variables[train].part for train in sorted(trains)), message)

    def _train_in_words(self, train: int) -> str:
        """Names a train by where it is, and by the signal or track that lies before it."""
        layout, piece = self._machine.layout, self._machine.variables[train].part
        entries = [entry for entry, own in self._machine.railway.wholly_beyond.items() if own == train]
        ahead = [place for entry in entries for place in layout.following(entry)]
        signals = [signal.name for place in ahead if (signal := layout.signal_facing(place, shunting=True))]
        if signals:
            return gettext("the train in {piece} (before signal {signal})", piece=piece, signal=signals[0])
        if ahead:
            names = listed(dict.fromkeys(to for _, to in ahead), "or")
            return gettext("the train in {piece} (heading for {names})", piece=piece, names=names)
        return gettext("the train in {piece}", piece=piece)
