"""Lays a table over a track plan, so that its locking can be proved with trains. It repairs nothing."""

import re
from collections.abc import Iterator
from pathlib import Path

from blocksim.base.diagnostics import listed, printable, quoted
from blocksim.formats.tables.over_track.levers import Levers
from blocksim.formats.tables.over_track.plan import Plan
from blocksim.formats.tables.over_track.routes import Routes
from blocksim.formats.tables.table import Table
from blocksim.language.rewriting import Edit, edited, whole_text
from blocksim.language.syntax import Source, subtrees, tokens
from blocksim.station.conditions import atoms
from blocksim.station.gear import SectionalRelease
from blocksim.station.track import End, Points, Signal


def laid_over(table: Table, track: Path, title: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text of the station, and the files that were read. The plan comes first, and so keeps its line numbers."""
    table.remarks = [remark for remark in table.remarks if not remark.unless_on_track]
    plan = Plan(table, track, encoding)
    body = Routes(plan).lines() if table.routes else Levers(plan).lines()
    has_sections = any(row.sections or row.overlap for row in table.routes)
    plan.report_matches()
    for message in _unsaid(plan, has_sections):
        plan.remark(0, "warning", "not-in-table", message)
    head = [f"# Imported from the {table.form} {plan.file}, and laid over the plan above."]
    head += [f"# {line}" for line in table.titles]
    if findings := plan.findings(table.remarks):
        head += ["", "# What was wrong, unclear or missing. Delete a line when you have settled it.", *findings]
    added = re.sub(r"\n{3,}", "\n\n", "\n".join(map(printable, [*head, "", *body])))
    text = _with_title(whole_text(track, encoding), title, str(track))
    return f"{text.rstrip()}\n\n{added.rstrip()}\n", (table.file, *plan.station.files)


def _with_title(text: str, title: str, file: str) -> str:
    if not title:
        return text
    spelt = printable(quoted(title))
    old = [
        string for node in subtrees(Source(text, file).parse("station"), "title") for string in tokens(node, "STRING")
    ]
    if not old:
        return f"{text.rstrip()}\nstation {spelt}"
    return edited(text, [Edit(old[0].start_pos or 0, old[0].end_pos or 0, spelt)])


def _unsaid(plan: Plan, has_sections: bool) -> Iterator[str]:
    """What trains need and no table says, unless the plan has something for it. A proof tells if that is enough."""
    station = plan.station
    steps = {tuple(step.split()[:2]) for assumption in station.assumptions for step in assumption.steps}
    verbs = {step[0] for step in steps}
    conditions = (c for lock in station.all_locks for c in (lock.subject, lock.when, *lock.objects) if c)
    sees_trains = any(atom.state in ("occupied", "empty", "locked") for c in conditions for atom in atoms(c))
    signals = [s for s in station.every(Signal) if s.places and not s.fixed and not s.shunt]
    if staying := [s.name for s in signals if not s.replaced and ("pass", s.name) not in steps and not _watches(s)]:
        yield (
            f"nothing puts {listed(staying, most=8)} back behind a train; in the plan, write "
            '"replaced by train" after each, or "rule book put back"'
        )
    if not (has_sections or sees_trains or verbs & {"reverse", "set"} or any(map(_watches, signals))):
        yield 'nothing keeps a signal from being cleared into occupied track; add "rule book clear line" to the plan'
    if station.every(Points) and not (sees_trains or station.fitted(SectionalRelease) or "move" in verbs):
        cure = '"sectional release"' if plan.table.routes else 'locks such as "lock W1 occupied holds W1"'
        yield (
            "nothing holds the way for a train once its signal is put back (route holding); add what the station has "
            f'to the plan: {cure}, or "rule book points"'
        )
    ends = [end.name for end in station.every(End) if end.entry and end.exit and ("enter", end.name) not in steps]
    if ends:
        yield (
            f"nothing keeps a train from being sent in at {listed(ends, 'or', most=8)} against one that is leaving; "
            'add "rule book single line" to the plan'
        )


def _watches(signal: Signal) -> bool:
    return any(atom.state in ("empty", "occupied", "up") for _, when in signal.aspects for atom in atoms(when))
