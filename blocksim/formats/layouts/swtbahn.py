"""Imports SWTbahn: its table of routes laid on the track of a BahnDSL file, and what its server adds.

It repairs nothing. The track gives each route its way; every lock, and every signal that is worked, is the table's.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, counted, listed
from blocksim.formats.imported_text import bare, conflict_locks, file_name, needs, signed
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.bahn import BahnLayout
from blocksim.formats.layouts.detector_lists import OffTheTrack, ways_over
from blocksim.formats.layouts.plan import PlanPiece, PlanSignal, Port, SignalWorking, exit_of, lie_of
from blocksim.formats.layouts.station_text import ImportedText, StationDraft, sourced
from blocksim.formats.tables.swtbahn import read_swtbahn
from blocksim.formats.tables.table import Table, TableRoute
from blocksim.language.syntax import Source
from blocksim.language.writer import FULL, comment, write
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import And, Is, Not, any_of
from blocksim.station.design import Look
from blocksim.station.track import Points, Route
from blocksim.station.ways import Leg

TABLE = "interlocking_table.yml"
MAX_ROUTES = 10_000

_GRANTS = "SWTbahn server: grants only a clear route"
_FREES = "SWTbahn server: frees a route behind the train"
_DRIVES = "SWTbahn server: drives a train only on a route"
_EXPLANATION = """

The locks without a title are the table's. A conflict that both routes list is one lock, at the first of them.
What is marked "SWTbahn server" is not in the table. It stands for what the server does, and a proof rests on it:
a route is granted only while its whole path is empty, and stays set until its train is wholly in the last block."""
_WORKING = "SWTbahn server: a route clears the signals that it lists, but for its last. Each falls behind a train."


def import_swtbahn(source: Source, title: str, encoding: str | None, notes: list[Diagnostic]) -> ImportedText:
    """Returns the station for a BahnDSL file. It has a locking if the table of routes lies beside that file."""
    beside = Path(source.file).with_name(TABLE)
    table = _table(beside, encoding, notes) if beside.exists() or beside.is_symlink() else None
    rows = table.routes if table else []
    draft = StationDraft()
    bahn = BahnLayout(source, draft, {name for row in rows for name in (row.signal, row.destination)})
    plan = bahn.plan
    inputs = (source.file, table.file) if table else (source.file,)
    explanation = f"Imported from {listed(map(file_name, inputs))}."
    elements = [piece for piece in plan.pieces if not piece.owner and piece.kind != "buffer"]
    size = [counted(len(elements), "track element"), counted(len(plan.signals), "signal"), counted(len(rows), "route")]
    if table and rows:
        routes = SwtbahnLocking(bahn, table).paragraphs()
        signals = [comment(_WORKING), *trackwork.signals(plan)]
        explanation += _EXPLANATION
    else:
        routes = []
        signals = trackwork.signals(plan)
        cause = f"{TABLE} has no routes" if table else f"no {TABLE} lies beside {file_name(source.file)}"
        message = f"there is no locking, since {cause}: points and signals can be thrown at will"
        draft.remark(bahn.at, "warning", "no-locking", message)
    paragraphs = [trackwork.track(plan), signals, *routes, trackwork.lengths(plan), [write(Look((), "lights"))]]
    return ImportedText(draft.text(explanation, title or bahn.name, paragraphs), "BahnDSL layout", listed(size), inputs)


def _table(path: Path, encoding: str | None, notes: list[Diagnostic]) -> Table:
    table = read_swtbahn(files.read_text(path, encoding, notes), str(path), with_track=True)
    if len(table.routes) > MAX_ROUTES:
        raise InputError(Diagnostic("too-large", f"a table has at most {MAX_ROUTES:,} routes", Location(str(path))))
    return table


class SwtbahnLocking:
    """The routes of SWTbahn's table, held against the track. A route that the track does not allow has no legs."""

    def __init__(self, bahn: BahnLayout, table: Table) -> None:
        self.bahn = bahn
        self.plan = bahn.plan
        self.draft = bahn.draft
        self.table = table
        self.rows: dict[str, TableRoute] = {}
        """The rows, by the names of their routes in the station."""
        self.names: dict[str, str] = {}
        """For each id in the table, the name of its route."""
        self.unplaced: dict[str, str] = {}
        """The names of the points that the table locks, but that have no place in the layout."""
        self.clearing: dict[PlanSignal, list[str]] = defaultdict(list)
        self.neglected: dict[PlanSignal, str] = {}
        """Signals, each with a route that passes it but does not clear it."""
        self.watched: dict[str, list[PlanPiece]] = defaultdict(list)
        """For each segment, the pieces that lie in it."""
        for piece in self.plan.pieces:
            for segment in piece.detectors:
                self.watched[segment].append(piece)
        for remark in table.remarks:
            at = Location(table.file, remark.row)
            self.draft.remark(at, remark.severity, remark.kind, remark.message, *remark.parts)
        for route in table.routes:
            name = self.draft.names.declare("route", f"r{route.name}" if route.name[0].isdigit() else route.name)
            self.rows[name] = route
            if self.names.setdefault(route.name, name) != name:
                self._remark(name, "error", "duplicate", f"has the id {route.name}, which stands in the table twice")

    def paragraphs(self) -> list[list[str]]:
        """Returns the statements of each route, and gives the signals of the plan their working."""
        conflicts = {name: self._conflicts(name) for name in self.rows}
        order = {name: index for index, name in enumerate(self.rows)}
        paragraphs = []
        for name in self.rows:
            lies = self._lies(name)
            segments = self._segments(name)
            legs = self._legs(name, segments, lies)
            self._clear_signals(name, legs)
            for other in conflicts[name]:
                if name not in conflicts[other]:
                    self._remark(
                        name, "warning", "one-sided", f"lists {other} as a conflict, but not the reverse", other
                    )
            locks = [needs(name, map(signed, lies))]
            locks += conflict_locks(name, conflicts, order, "unset" if legs else "normal")
            of_table = [self._route(name, legs), *(lock for lock in locks if lock.objects)]
            of_server = self._server_locks(name, legs, segments)
            paragraphs.append([*(sourced(stated, self._at(name)) for stated in of_table), *map(write, of_server)])
        self._work_signals()
        self._guard_dead_ends()
        return [[write(Points(name, title=self.draft.title(name))) for name in self.unplaced.values()], *paragraphs]

    def _at(self, name: str) -> Location:
        return Location(self.table.file, self.rows[name].row)

    def _remark(self, name: str, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Records a finding about a route. The message goes on from its name."""
        self.draft.remark(self._at(name), severity, kind, f"{name} {message}", name, *parts)

    def _unknown(self, name: str, noun: str, original: str, known: Iterable[str]) -> None:
        self.draft.unknown(self._at(name), name, noun, original, known)

    def _conflicts(self, name: str) -> dict[str, None]:
        """Returns the routes that a row lists as conflicts, as an ordered set."""
        found: dict[str, None] = {}
        for original, times in Counter(self.rows[name].conflicts).items():
            other = self.names.get(original)
            if not other:
                self._unknown(name, "route", original, ())
            elif other == name:
                self._remark(name, "warning", "needless-conflict", "names itself")
            else:
                found[other] = None
                if times > 1:
                    self._remark(name, "warning", "duplicate", f"lists {other} more than once", other)
        return found

    def _lies(self, name: str) -> list[Is]:
        """Returns the points that a row locks, with their positions."""
        lies = []
        elements = self.bahn.elements
        for original, state in self.rows[name].points:
            if original not in elements or "points" not in elements[original].kinds:
                known = (other for other, element in elements.items() if "points" in element.kinds)
                self._unknown(name, "set of points", original, known)
            elif piece := self.bahn.pieces.get(original):
                lies.append(Is(piece.name, state))
            else:
                lies.append(Is(self._unplaced(original), state))
        for points, times in Counter(lie.part for lie in lies).items():
            if times > 1:
                self._remark(name, "error", "impossible-route", f"locks {points} both ways", points)
        return lies

    def _unplaced(self, original: str) -> str:
        """Returns the name of points outside the layout. They still keep apart routes that need them differently."""
        if original not in self.unplaced:
            self.unplaced[original] = self.draft.names.declare("points", original)
        return self.unplaced[original]

    def _segments(self, name: str) -> list[str]:
        """Returns the segments in a row's path that lie on the track, and reports the others."""
        segments = []
        for item in self.rows[name].path:
            if item in self.watched:
                segments.append(item)
            elif item in self.bahn.signal_types:
                continue
            elif item in self.bahn.segments:
                self._remark(name, "warning", "left-out", f"runs over {item}, which is in no piece of the layout", item)
            else:
                self._unknown(name, "segment or signal", item, [*self.bahn.segments, *self.bahn.signal_types])
        return segments

    def _legs(self, name: str, segments: list[str], lies: list[Is]) -> list[Leg[Port]]:
        """Returns the legs of a route, or none if the track does not allow it, and reports what its row lacks."""
        try:
            legs, *others = self._fitting_ways(self.rows[name], segments, lies)
        except OffTheTrack as cause:
            self._remark(name, "error", "impossible-route", f"is kept as a lever with its locks, but no route: {cause}")
            return []
        if others:
            fork = lie_of(next((leg for leg, other in zip(legs, others[0], strict=False) if leg != other), legs[-1]))
            message = f"can go more than one way by its path and points; it is laid over {FULL.lie(fork)}"
            self._remark(name, "warning", "ambiguous-route", message, fork.part)
        for leg in legs:
            piece = exit_of(leg).piece
            if leg.position and lie_of(leg) not in lies:
                message = f"runs over {FULL.lie(lie_of(leg))}, but the table does not lock that"
                self._remark(name, "error", "missing-lock", message, piece.name)
            if leg.exit in self.bahn.one_way:
                self._remark(name, "error", "wrong-way", f"runs against the direction of {piece.name}", piece.name)
            lacking = [segment for segment in piece.detectors if segment not in segments]
            if lacking and not piece.owner:
                message = f"has no {listed(lacking, 'or')} in its path, but is taken to test all of {piece.name}"
                self._remark(name, "warning", "unclear", message, piece.name)
        return legs

    def _fitting_ways(self, row: TableRoute, segments: list[str], lies: list[Is]) -> list[list[Leg[Port]]]:
        """Returns the way that fits a row, and a second if that fits as well. Raises OffTheTrack."""
        signals = self.bahn.signals
        for key, original in (("source", row.signal), ("destination", row.destination)):
            if original not in signals:
                raise OffTheTrack(
                    f"its {key} {original} is no signal of the layout" if original else f"it has no {key}"
                )
        if not segments:
            raise OffTheTrack("its path has no segments")
        ways = ways_over(self.plan, signals[row.signal].port, signals[row.destination].port, segments, lies)
        positions: dict[str, str] = {}
        for lie in map(lie_of, ways[0]):
            if positions.setdefault(lie.part, lie.state) != lie.state:
                raise OffTheTrack(f"its path needs {lie.part} both ways")
        for signal in self._passed(ways[0]):
            if signal.working.fixed:
                raise OffTheTrack(f"it would pass {signal.name}, a halt signal")
        return ways

    def _passed(self, legs: list[Leg[Port]]) -> list[PlanSignal]:
        """Returns the signals that a train passes on these legs, beginning with the one at their start."""
        return [self.plan.signals[leg.entry] for leg in legs if leg.entry in self.plan.signals]

    def _route(self, name: str, legs: list[Leg[Port]]) -> Route | Lever:
        row = self.rows[name]
        if not legs:
            return Lever(name, title=row.description or row.name)
        first, last = self.bahn.signals[row.signal], self.bahn.signals[row.destination]
        points = (lie_of(leg) for leg in legs if leg.position)
        return Route(name, first.name, (*points, bare(last.name)), title=self.draft.title(name))

    def _clear_signals(self, name: str, legs: list[Leg[Port]]) -> None:
        """Records which signals a route clears, and reports where those differ from the ones that it passes."""
        row = self.rows[name]
        cleared: dict[PlanSignal, None] = {}
        for original in row.signals:
            if original not in self.bahn.signal_types:
                self._unknown(name, "signal", original, self.bahn.signal_types)
            elif original in self.bahn.signals and original != row.destination:
                cleared[self.bahn.signals[original]] = None
        passed = self._passed(legs)
        for signal in dict.fromkeys([*passed, *cleared]):
            if signal.working.fixed:
                self._remark(name, "error", "wrong-signal", f"cannot clear {signal.name}, a halt signal", signal.name)
            elif signal not in cleared:
                self.neglected.setdefault(signal, name)
                self._remark(name, "error", "wrong-signal", f"passes {signal.name}, but does not clear it", signal.name)
            else:
                self.clearing[signal].append(name)
                if legs and signal not in passed:
                    self._remark(name, "error", "wrong-signal", f"clears {signal.name}, off its way", signal.name)

    def _server_locks(self, name: str, legs: list[Leg[Port]], segments: list[str]) -> Iterator[Lock]:
        """Yields the locks by which the server grants only a clear route, and keeps it set under its train."""
        if legs:
            pieces = [exit_of(leg).piece for leg in legs]
            unset, is_set = "unset", "set"
        else:
            pieces = [piece for segment in segments for piece in self.watched[segment]]
            unset, is_set = "normal", "reversed"
        before_last_block = [piece.name for piece in pieces if _whole(piece) is not _whole(pieces[-1])]
        for title, places, state in ((_GRANTS, self._tested(name, pieces), unset), (_FREES, before_last_block, is_set)):
            if places:
                yield Lock("holds", any_of(Is(place, "occupied") for place in places), (Is(name, state),), title=title)

    def _tested(self, name: str, pieces: list[PlanPiece]) -> list[str]:
        """Returns the sections and pieces that must be empty for a route over these pieces to be granted."""
        tested = [piece.section for piece in pieces]
        signal = self.bahn.signals.get(self.rows[name].signal)
        if not signal:
            return tested
        waiting = signal.port.piece
        if waiting.holder not in tested or waiting in pieces:
            return tested
        # The train that waits for the route stands in that section, though not on the segment that is shared.
        others = [piece.name for piece in self.plan.holders[waiting.holder] if _whole(piece) is not _whole(waiting)]
        return [*others, *(section for section in tested if section != waiting.holder)]

    def _work_signals(self) -> None:
        for signal in self.plan.signals.values():
            if signal.working.fixed:
                continue
            if routes := self.clearing[signal]:
                signal.working = SignalWorking(aspects=(("clear", any_of(map(bare, routes))),), replaced=True)
            elif route := self.neglected.get(signal):
                # No route may pass a fixed signal, so this says "never" in another way.
                never = And((bare(route), Not(bare(route))))
                signal.working = SignalWorking(aspects=(("clear", never),))
            else:
                signal.working = SignalWorking(fixed=True)
                message = f"no route clears {signal.name}, so it is fixed at stop"
                self.draft.remark(signal.at, "note", "fixed-signal", message, signal.name)

    def _guard_dead_ends(self) -> None:
        """Adds a fixed signal to each dead end that has none.

        Trains always turn before a buffer. But where no signal leads out, no route does, and SWTbahn's train stays.
        """
        for piece in self.plan.pieces:
            open_ports = [port for port in piece.ports if self.plan.joins[port].piece.kind != "buffer"]
            if piece.kind != "section" or len(open_ports) != 1 or open_ports[0] in self.plan.signals:
                continue
            signal = self.plan.place(f"{piece.name}_{open_ports[0].name}_stop", open_ports[0], piece.at)
            assert signal
            signal.working = SignalWorking(fixed=True)
            self.draft.names.originals[signal.name] = _DRIVES
            message = (
                f"no signal leads out of {piece.name}, so no route does; {signal.name} is added to keep its "
                "trains there. Delete that signal to see what a train driven out by hand can do"
            )
            self.draft.remark(piece.at, "warning", "added-signal", message, piece.name, signal.name)


def _whole(piece: PlanPiece) -> PlanPiece:
    """Returns the piece that a link is a part of, or any other piece itself."""
    return piece.owner or piece
