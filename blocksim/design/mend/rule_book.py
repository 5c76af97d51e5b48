"""Assumptions as a last resort, and only on steps that no lock can refuse."""

from collections.abc import Iterable, Iterator

from blocksim.base.messages import gettext, pgettext
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.worked_by import levers_for
from blocksim.design.mend.changes import RULE_BOOK, Change
from blocksim.design.mend.detection import is_mechanical
from blocksim.design.mend.sequence_bits import SequenceBits
from blocksim.language.rule_book import RULES
from blocksim.station.apparatus import Key
from blocksim.station.conditions import And, Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption, Station
from blocksim.station.steps import Step
from blocksim.station.track import APPROACHED, OPPOSED, Piece

_ENTERING = gettext("no apparatus governs a train that enters at a line end without a signal")
_CRANKING = gettext("no lock can stop a crank, or make anyone let go of a key")
_NO_TRACK_CIRCUITS = gettext("the box has no track circuits, and no tappet can feel a train")
_GROUP = gettext("no apparatus tells which train takes a group signal")


def assumptions(table: ControlTable, harmful: SequenceBits) -> Iterator[Change]:
    """Yields the assumptions that may refuse a step of the harmful sequences."""
    for step in list(harmful.steps):
        if step.verb == "enter":
            yield from _on_entering(table, step)
        elif step.verb == "crank":
            yield from _on_cranking(table.station, step, harmful.parts)
    yield from _on_group_signals(table)
    if is_mechanical(table.station):
        yield from _from_the_book(table, set(harmful.steps))


def _assume(title: str, steps: Iterable[Step], condition: Condition, why: str, extra_cost: int = 0) -> Change:
    return Change(RULE_BOOK + extra_cost, why, Assumption(title, tuple(steps), condition))


def _from_the_book(table: ControlTable, harmful: set[Step]) -> Iterator[Change]:
    """Yields what the rule book of a mechanical box asks for the levers that the harmful sequences throw."""
    thrown = {step.part for step in harmful}
    for rule in (RULES[name] for name in ("clear line", "single line", "before a train", "flank", "shunting")):
        for demand in rule.demands(table.machine.movements):
            if any(step.part in thrown for step in demand.steps):
                yield _assume(rule.title, demand.steps, demand.condition, _NO_TRACK_CIRCUITS)


def _on_entering(table: ControlTable, enter: Step) -> Iterator[Change]:
    """Yields that a train enters only while the signals towards it are at stop, or the track is free, or both."""
    machine, end = table.machine, enter.part
    title = f"a train enters at {end} only when the line is free for it"
    for first in machine.layout.neighbours.get(end, ()):
        if (end, first) in machine.layout.signal_at:
            continue
        reached = {piece for _, piece in machine.movements.beyond([(end, first)])} | {first}
        rows = [row for row in table.rows if not reached.isdisjoint((*row.parts, *row.beyond))]
        signals = dict.fromkeys(row.signal.name for row in rows if row.signal.name)
        terms: list[Condition] = [Is(signal, "stop") for signal in signals]
        terms += [Not(Is(piece.name, APPROACHED)) for piece in machine.station.every(Piece) if piece.name in reached]
        for term in terms:
            yield _assume(title, [enter], term, _ENTERING, 2)
        yield _assume(title, [enter], all_of(terms), _ENTERING, len(terms) + 2)
        given_away = any_of([Is(end, OPPOSED), *(row.is_set for row in rows if row.route)])
        yield _assume(title, [enter], Not(given_away), _ENTERING, 1)


def _on_cranking(station: Station, crank: Step, moving: set[str]) -> Iterator[Change]:
    """Yields that nobody cranks while a key is held down that should not be."""
    for key in (key for key in station.every(Key) if key.name in moving):
        at_own_post = Step("crank", station.post_of[key.name])
        steps = dict.fromkeys((at_own_post, crank))
        for field in key.fields:
            let_go = Not(And((Is(key.name, "down"), Is(field, "blocked"))))
            yield _assume(
                pgettext("title", "a key is let go once its field is blocked"), steps, let_go, _CRANKING, -len(steps)
            )
        if crank != at_own_post:
            title = pgettext("title", "nobody cranks while a key is down at another post")
            yield _assume(title, [crank], Is(key.name, "up"), _CRANKING, 4)


def _on_group_signals(table: ControlTable) -> Iterator[Change]:
    """Yields that a train passes a group signal only while a route from its own track is set."""
    title = pgettext("title", "only the train whose route is set takes a group signal")
    for signal, rows in table.rows_from.items():
        if len(signal.places) < 2:
            continue
        for place in signal.places:
            routes = (row.is_set for row in rows if row.route and row.is_laid and row.place == place)
            levers = [lever for route in routes for lever in levers_for(table.machine, route)]
            if levers and table.machine.layout.is_piece(place[0]):
                yield _assume(title, [Step("pass", signal.name, place[0])], any_of(levers), _GROUP)
