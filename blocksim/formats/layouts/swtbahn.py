"""SWTbahn's locking: its table of routes laid on the track of a BahnDSL file, and what its server adds.

It repairs nothing. The track gives each route its way; every lock, and every signal that is worked, is the table's.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, counted, listed, quoted
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.bahn import Bahn
from blocksim.formats.layouts.plan import Piece, Signal
from blocksim.formats.layouts.station_text import Imported, Script, file_name, sourced, wrapped
from blocksim.formats.layouts.ways import NoWay, Way, ways
from blocksim.formats.tables.swtbahn import read_swtbahn
from blocksim.formats.tables.table import RouteRow, Table
from blocksim.language.syntax import Source

TABLE = "interlocking_table.yml"
MAX_ROUTES = 10_000

_GRANTS = "SWTbahn server: grants only a clear route"
_FREES = "SWTbahn server: frees a route behind the train"
_DRIVES = "SWTbahn server: drives a train only on a route"
_EXPLANATION = [
    "",
    "The locks without a title are the table's. A conflict that both routes list is one lock, at the first of them.",
    'What is marked "SWTbahn server" is not in the table. It stands for what the server does, and a proof rests on it:',
    "a route is granted only while its whole path is empty, and stays set until its train is wholly in the last block.",
]
_WORKING = "# SWTbahn server: a route clears the signals that it lists, but for its last. Each falls behind a train."
_SIGN = {"normal": "+", "reversed": "-"}


def import_swtbahn(source: Source, title: str, encoding: str | None, notes: list[Diagnostic]) -> Imported:
    beside = Path(source.file).with_name(TABLE)
    table = _table(beside, encoding, notes) if beside.exists() or beside.is_symlink() else None
    rows = table.routes if table else []
    bahn = Bahn(source, Script(), {name for row in rows for name in (row.signal, row.destination)})
    plan, script = bahn.plan, bahn.script
    inputs = (source.file, *([table.file] if table else []))
    comments = [f"Imported from {listed(map(file_name, inputs))}."]
    size = [counted(sum(not p.owner and p.kind != "buffer" for p in plan.pieces), "track element")]
    size += [counted(len(plan.signals), "signal"), counted(len(rows), "route")]
    routes: list[list[str]] = []
    if table and rows:
        routes = Locking(bahn, table).paragraphs()
        comments += _EXPLANATION
    else:
        cause = f"{TABLE} has no routes" if table else f"no {TABLE} lies beside {file_name(source.file)}"
        message = f"there is no locking, since {cause}: points and signals can be thrown at will"
        script.remark(bahn.at, "warning", "no-locking", message)
    signals = [*[_WORKING] * bool(rows), *trackwork.signals(plan)]
    paragraphs = [trackwork.track(plan), signals, *routes, trackwork.lengths(plan), ["draw signals as lights"]]
    return Imported(script.text(comments, title or bahn.name, paragraphs), "BahnDSL layout", listed(size), inputs)


def _table(path: Path, encoding: str | None, notes: list[Diagnostic]) -> Table:
    table = read_swtbahn(files.read_text(path, encoding, notes), str(path), with_track=True)
    if len(table.routes) > MAX_ROUTES:
        raise InputError(Diagnostic("too-large", f"a table has at most {MAX_ROUTES:,} routes", Location(str(path))))
    return table


class Locking:
    def __init__(self, bahn: Bahn, table: Table) -> None:
        self.bahn, self.plan, self.script, self.table = bahn, bahn.plan, bahn.script, table
        self.rows: dict[str, RouteRow] = {}
        self.named: dict[str, str] = {}
        self.unplaced: dict[str, str] = {}
        self.clearing: dict[Signal, list[str]] = defaultdict(list)
        self.neglected: dict[Signal, str] = {}
        self.watched: dict[str, list[Piece]] = defaultdict(list)
        for piece in self.plan.pieces:
            for segment in piece.detectors:
                self.watched[segment].append(piece)
        for row, severity, kind, message, parts, _ in table.remarks:
            self.script.remark(Location(table.file, row), severity, kind, message, *parts)
        for route in table.routes:
            name = self.script.names.declare("route", "r" * route.name[0].isdigit() + route.name)
            self.rows[name] = route
            if self.named.setdefault(route.name, name) != name:
                self._remark(name, "error", "duplicate", f"has the id {route.name}, which stands in the table twice")

    def paragraphs(self) -> list[list[str]]:
        """The statements of each route. The signals of the plan get their working."""
        conflicts = {name: self._conflicts(name) for name in self.rows}
        order = {name: index for index, name in enumerate(self.rows)}
        paragraphs = []
        for name in self.rows:
            needs, segments = self._needs(name), self._segments(name)
            way = self._way(name, segments, needs)
            self._clear_signals(name, way)
            mutual = [other for other in conflicts[name] if name in conflicts[other] and order[other] > order[name]]
            lines = [self._route(name, way)]
            lines += [f"lock {name} needs {wrapped(needs)}"] * bool(needs)
            lines += [f"lock {name} excludes {wrapped(mutual)}"] * bool(mutual)
            for other in (other for other in conflicts[name] if name not in conflicts[other]):
                self._remark(name, "warning", "one-sided", f"lists {other} as a conflict, but not the reverse", other)
                lines.append(f"lock {other} holds {name} {'unset' if way else 'normal'}")
            at = self._at(name)
            paragraphs.append([*(sourced(line, at) for line in lines), *self._server_locks(name, way, segments)])
        self._work_signals()
        self._guard_dead_ends()
        return [[f"points {self.script.titled(name)}" for name in self.unplaced.values()], *paragraphs]

    def _at(self, name: str) -> Location:
        return Location(self.table.file, self.rows[name].row)

    def _remark(self, name: str, severity: Severity, kind: str, message: str, *parts: str) -> None:
        self.script.remark(self._at(name), severity, kind, f"{name} {message}", name, *parts)

    def _unknown(self, name: str, noun: str, original: str, known: Iterable[str]) -> None:
        self.script.unknown(self._at(name), name, noun, original, known)

    def _conflicts(self, name: str) -> dict[str, None]:
        found: dict[str, None] = {}
        for original, times in Counter(self.rows[name].conflicts).items():
            other = self.named.get(original)
            if not other:
                self._unknown(name, "route", original, ())
            elif other == name:
                self._remark(name, "warning", "needless-conflict", "names itself")
            else:
                found[other] = None
                if times > 1:
                    self._remark(name, "warning", "duplicate", f"lists {other} more than once", other)
        return found

    def _needs(self, name: str) -> list[str]:
        needs, elements = [], self.bahn.elements
        for original, state in self.rows[name].points:
            if original not in elements or "points" not in elements[original].kinds:
                self._unknown(name, "set of points", original, (n for n, e in elements.items() if "points" in e.kinds))
            elif piece := self.bahn.pieces.get(original):
                needs.append(piece.name + _SIGN[state])
            else:
                needs.append(self._unplaced(original) + _SIGN[state])
        for points, times in Counter(need[:-1] for need in needs).items():
            if times > 1:
                self._remark(name, "error", "impossible-route", f"locks {points} both ways", points)
        return needs

    def _unplaced(self, original: str) -> str:
        """Points outside the layout still keep apart two routes that need them differently."""
        if original not in self.unplaced:
            self.unplaced[original] = self.script.names.declare("points", original)
        return self.unplaced[original]

    def _segments(self, name: str) -> list[str]:
        bahn, path = self.bahn, self.rows[name].path
        for item in (item for item in path if item not in self.watched and item not in bahn.signal_types):
            if item in bahn.segments:
                self._remark(name, "warning", "left-out", f"runs over {item}, which is in no piece of the layout", item)
            else:
                self._unknown(name, "segment or signal", item, [*bahn.segments, *bahn.signal_types])
        return [item for item in path if item in self.watched]

    def _way(self, name: str, segments: list[str], needs: list[str]) -> Way:
        """Nothing if the track does not allow the route."""
        try:
            way, *others = self._fitting(self.rows[name], segments, needs)
        except NoWay as cause:
            self._remark(name, "error", "impossible-route", f"is kept as a lever with its locks, but no route: {cause}")
            return ()
        if others:
            fork = next((a for a, b in zip(way, others[0], strict=False) if a != b), way[-1])
            message = f"can go more than one way by its path and points; it is laid over {fork.position}"
            self._remark(name, "warning", "ambiguous-route", message, fork.exit.piece.name)
        for step in way:
            piece = step.exit.piece
            if step.lie and step.position not in needs:
                message = f"runs over {step.position}, but the table does not lock that"
                self._remark(name, "error", "missing-lock", message, piece.name)
            if step.exit in self.bahn.one_way:
                self._remark(name, "error", "wrong-way", f"runs against the direction of {piece.name}", piece.name)
            if not piece.owner and (lacking := [segment for segment in piece.detectors if segment not in segments]):
                message = f"has no {listed(lacking, 'or')} in its path, but is taken to test all of {piece.name}"
                self._remark(name, "warning", "unclear", message, piece.name)
        return way

    def _fitting(self, row: RouteRow, segments: list[str], needs: list[str]) -> list[Way]:
        for key, original in (("source", row.signal), ("destination", row.destination)):
            if original not in self.bahn.signals:
                raise NoWay(f"its {key} {original} is no signal of the layout" if original else f"it has no {key}")
        if not segments:
            raise NoWay("its path has no segments")
        first, last = self.bahn.signals[row.signal], self.bahn.signals[row.destination]
        found = ways(self.plan, first.port, last.port, segments, needs)
        lies: dict[Piece, str] = {}
        for port, lie in found[0]:
            if lies.setdefault(port.piece, lie) != lie:
                raise NoWay(f"its path needs {port.piece.name} both ways")
        if halt := next((signal for signal in self._passed(row, found[0]) if signal.working), None):
            raise NoWay(f"it would pass {halt.name}, a halt signal")
        return found

    def _passed(self, row: RouteRow, way: Way) -> list[Signal]:
        ports = [self.bahn.signals[row.signal].port, *(step.exit for step in way[:-1])] if way else []
        return [self.plan.signals[port] for port in ports if port in self.plan.signals]

    def _route(self, name: str, way: Way) -> str:
        row = self.rows[name]
        if not way:
            return f"lever {name} {quoted(row.description or row.name)}"
        first, last = self.bahn.signals[row.signal], self.bahn.signals[row.destination]
        over = " ".join(step.position for step in way if step.lie)
        return f"route {self.script.titled(name)} from {first.name} to {last.name}" + f" over {over}" * bool(over)

    def _clear_signals(self, name: str, way: Way) -> None:
        row, signals = self.rows[name], self.bahn.signals
        for original in (original for original in row.signals if original not in self.bahn.signal_types):
            self._unknown(name, "signal", original, self.bahn.signal_types)
        cleared = dict.fromkeys(signals[s] for s in row.signals if s in signals and s != row.destination)
        passed = self._passed(row, way)
        for signal in dict.fromkeys([*passed, *cleared]):
            if signal.working:
                self._remark(name, "error", "wrong-signal", f"cannot clear {signal.name}, a halt signal", signal.name)
            elif signal not in cleared:
                self.neglected.setdefault(signal, name)
                self._remark(name, "error", "wrong-signal", f"passes {signal.name}, but does not clear it", signal.name)
            else:
                self.clearing[signal].append(name)
                if way and signal not in passed:
                    self._remark(name, "error", "wrong-signal", f"clears {signal.name}, off its way", signal.name)

    def _server_locks(self, name: str, way: Way, segments: list[str]) -> list[str]:
        row, signals = self.rows[name], self.bahn.signals
        pieces = [step.exit.piece for step in way] or [piece for s in segments for piece in self.watched[s]]
        tested = [piece.section for piece in pieces]
        first = signals[row.signal].port.piece if row.signal in signals else None
        if first and first.holder in tested and first not in pieces:
            # The train that waits for the route stands in that section, though not on the segment that is shared.
            others = [p.name for p in self.plan.holders[first.holder] if _whole(p) is not _whole(first)]
            tested = [*others, *(section for section in tested if section != first.holder)]
        left = [piece.name for piece in pieces if _whole(piece) is not _whole(pieces[-1])]
        unset, is_set = ("unset", "set") if way else ("normal", "reversed")
        return [
            f"lock {quoted(title)} {' or '.join(f'{n} occupied' for n in dict.fromkeys(names))} holds {name} {state}"
            for title, names, state in ((_GRANTS, tested, unset), (_FREES, left, is_set))
            if names
        ]

    def _work_signals(self) -> None:
        for signal in (signal for signal in self.plan.signals.values() if not signal.working):
            if routes := self.clearing[signal]:
                signal.working = f"shows clear when {' or '.join(routes)} replaced by train"
            elif route := self.neglected.get(signal):
                # No route may pass a fixed signal, so this says "never" in another way.
                signal.working = f"shows clear when {route} and not {route}"
            else:
                signal.working = "fixed"
                message = f"no route clears {signal.name}, so it is fixed at stop"
                self.script.remark(signal.at, "note", "fixed-signal", message, signal.name)

    def _guard_dead_ends(self) -> None:
        """Trains always turn before a buffer. Where no signal leads out, no route does, and the train stays."""
        plan = self.plan
        for piece in (piece for piece in plan.pieces if piece.kind == "section"):
            for out, end in (piece.ports, piece.ports[::-1]):
                closed = [plan.joins[port].piece.kind == "buffer" for port in (out, end)]
                if closed == [False, True] and out not in plan.signals:
                    signal = plan.place(f"{piece.name}_{out.name}_stop", out, piece.at)
                    assert signal
                    signal.working = "fixed"
                    self.script.names.originals[signal.name] = _DRIVES
                    message = (
                        f"no signal leads out of {piece.name}, so no route does; {signal.name} is added to keep its "
                        "trains there. Delete that signal to see what a train driven out by hand can do"
                    )
                    self.script.remark(piece.at, "warning", "added-signal", message, piece.name, signal.name)


def _whole(piece: Piece) -> Piece:
    return piece.owner or piece
