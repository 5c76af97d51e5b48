"""Finds assumptions without which a hazard can be brought about, by waiving one at a time.

One formula of the SAT solver serves for all of them, so this is far cheaper than a proof under each set of assumptions.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress

from blocksim.base.time_limit import Clock
from blocksim.kernel.findings import Findings, Topic, findings_of, rules_about
from blocksim.kernel.replay import NotReached
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.search.rechecking import replaying_ledger
from blocksim.search.sequences.sat_planning import SatPlanner
from blocksim.station.design import Station
from blocksim.station.steps import Step


def refutations_without_one(
    station: Station, titles: Collection[str], topics: Collection[Topic], clock: Clock
) -> Iterator[Findings]:
    """Yields what the kernel finds of short trains under all the assumptions but one, for each that is soon missed."""
    required = [topic.hazard for topic in topics if topic.in_full]
    bound = compile_station(station, titles, required=required)
    for waived, sequences in _sequences_against_one(bound, topics, clock).items():
        machine = compile_station(station, [title for title in titles if title != waived], required=required)
        ledger = replaying_ledger(machine, rules_about(machine, topics))
        for rule in ledger.rules:
            if rule.name in sequences:
                with suppress(NotReached):  # The rules themselves can depend on an assumption.
                    ledger.confirm(rule, sequences[rule.name])
        yield findings_of(ledger, topics)


def _sequences_against_one(bound: Machine, topics: Collection[Topic], clock: Clock) -> dict[str, dict[str, list[Step]]]:
    """Returns for the title of an assumption some rules, one of each hazard, with steps that go against only it."""
    planner = SatPlanner(bound, [], clock, waivable=bound.rule_book)
    unbroken = {title: rules_about(bound, topics) for title in bound.rule_book}
    found: dict[str, dict[str, list[Step]]] = defaultdict(dict)
    for passes in range(1, budgets.WAIVING.passes + 1):
        for title, rules in unbroken.items():
            planner.waive(title)
            while sequence := next(planner.sequences(rules, budgets.WAIVING._replace(passes=passes)), None):
                broken, actions = sequence
                found[title][broken.name] = [action.step for action in actions]
                rules[:] = [rule for rule in rules if rule.hazard != broken.hazard]
    return found
