"""Lays a table over a track plan, so that its locking can be proved with trains. It repairs nothing."""

import re
from collections.abc import Iterator
from pathlib import Path

from blocksim.base.diagnostics import listed, printable
from blocksim.formats.tables.over_track.levers import MatchedLevers
from blocksim.formats.tables.over_track.plan import UnderlyingPlan
from blocksim.formats.tables.over_track.routes import RouteStatements
from blocksim.formats.tables.table import Table
from blocksim.language.rewriting import Edit, edited, whole_text
from blocksim.language.syntax import Source, subtrees, tokens
from blocksim.language.writer import comment, quote, station_title
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import atoms
from blocksim.station.gear import SectionalRelease
from blocksim.station.track import End, Points, Signal


def laid_over(table: Table, track: Path, title: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Returns the text of the station, and the files that were read. The plan comes first, and keeps its lines."""
    table.remarks = [remark for remark in table.remarks if not remark.unless_on_track]
    plan = UnderlyingPlan(table, track, encoding)
    body = RouteStatements(plan).lines() if table.routes else MatchedLevers(plan).lines()
    has_sections = any(row.sections or row.overlap for row in table.routes)
    plan.report_matches()
    for message in _unsaid(plan, has_sections):
        plan.remark(0, "warning", "not-in-table", message)
    head = [comment(f"Imported from the {table.form} {plan.file}, and laid over the plan above.")]
    head += map(comment, table.titles)
    if findings := plan.findings():
        head += ["", comment("What was wrong, unclear or missing. Delete a line when you have settled it."), *findings]
    added = re.sub(r"\n{3,}", "\n\n", "\n".join(map(printable, [*head, "", *body])))
    text = _with_title(whole_text(track, encoding), title, str(track))
    return f"{text.rstrip()}\n\n{added.rstrip()}\n", (table.file, *plan.station.files)


def _with_title(text: str, title: str, file: str) -> str:
    """Returns the text of the plan with this title in place of its own, or as it is if none is given."""
    if not title:
        return text
    statements = subtrees(Source(text, file).parse("station"), "title")
    if not statements:
        return f"{text.rstrip()}\n{printable(station_title(title))}"
    old = tokens(statements[0], "STRING")[0]
    return edited(text, [Edit(old.start_pos or 0, old.end_pos or 0, printable(quote(title)))])


def _unsaid(plan: UnderlyingPlan, has_sections: bool) -> Iterator[str]:
    """Yields a warning for each thing that trains need and no table says, unless the plan has something for it.

    Whether that something is enough, only a proof can tell.
    """
    station = plan.station
    assumed = {(step.verb, step.part) for assumption in station.assumptions for step in assumption.steps}
    verbs = {verb for verb, _ in assumed}
    locks_see_trains = any(map(_sees_trains, station.all_locks))
    signals = [signal for signal in station.every(Signal) if signal.places and not signal.fixed and not signal.shunt]
    by_hand = [signal for signal in signals if not _watches_track(signal)]
    if staying := [signal.name for signal in by_hand if not signal.replaced and ("pass", signal.name) not in assumed]:
        yield (
            f"nothing puts {listed(staying, most=8)} back behind a train; in the plan, write "
            '"replaced by train" after each, or "rule book put back"'
        )
    if not (has_sections or locks_see_trains or verbs & {"reverse", "set"} or any(map(_watches_track, signals))):
        yield 'nothing keeps a signal from being cleared into occupied track; add "rule book clear line" to the plan'
    if station.every(Points) and not (locks_see_trains or station.fitted(SectionalRelease) or "move" in verbs):
        cure = '"sectional release"' if plan.table.routes else 'locks such as "lock W1 occupied holds W1"'
        yield (
            "nothing holds the way for a train once its signal is put back (route holding); add what the station has "
            f'to the plan: {cure}, or "rule book points"'
        )
    ends = [end.name for end in station.every(End) if end.entry and end.exit and ("enter", end.name) not in assumed]
    if ends:
        yield (
            f"nothing keeps a train from being sent in at {listed(ends, 'or', most=8)} against one that is leaving; "
            'add "rule book single line" to the plan'
        )


def _sees_trains(lock: Lock) -> bool:
    conditions = filter(None, (lock.subject, lock.when, *lock.objects))
    return any(atom.state in ("occupied", "empty", "locked") for condition in conditions for atom in atoms(condition))


def _watches_track(signal: Signal) -> bool:
    """Tells whether a signal's aspects depend on a section or a relay, so that a train may put it back."""
    return any(atom.state in ("empty", "occupied", "up") for _, when in signal.aspects for atom in atoms(when))
