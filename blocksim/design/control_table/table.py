"""The control table: the runs of a station and what keeps them apart, in no particular kind of apparatus."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

from blocksim.design.control_table.conflicts import conflicts_of
from blocksim.design.control_table.rows import Demands, Run
from blocksim.design.lock.naming import Namer
from blocksim.design.lock.open_hazards import Advice
from blocksim.design.lock.routing import Routing
from blocksim.design.lock.unsignalled import Unsignalled
from blocksim.design.lock.ways import are_opposed, narrowed
from blocksim.machine.compile import compile_station
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import SectionalRelease, TimedRelease
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, Points, Route, Signal


class ControlTable:
    """It protects against the optional `hazards` too, as far as the track allows. `advice` says where it does not."""

    def __init__(self, station: Station, hazards: Collection[str]) -> None:
        self.station, self.hazards, self.names = station, hazards, Namer(station)
        self.machine = machine = compile_station(station, rules=False)
        self.layout, self.movements = machine.layout, machine.movements
        self.unsignalled = Unsignalled(machine)
        routing = Routing(machine, Demands(machine, self.unsignalled, hazards), self.unsignalled)
        self.runs = routing.runs
        self.runs_from: dict[Signal, list[Run]] = defaultdict(list)
        for run in self.runs:
            self.runs_from[run.signal].append(run)
        self.runs_from = {
            signal: self.runs_from[signal] for signal in station.every(Signal) if signal in self.runs_from
        }
        for signal, own in self.runs_from.items():
            for number, run in enumerate(own, 1):
                run.name = run.name or self.names.route(signal.name, number, len(own))
        self.conflicts = conflicts_of(self.movements, self.runs)
        self._declare_overlaps()
        self._add_declared_conflicts()
        found = [*self.unsignalled.flaws(), *routing.advice, *(a for run in self.runs for a in run.advice)]
        self.advice: list[Advice] = list({(a.hazard, a.cure, a.parts): a for a in [*found, *self._blind()]}.values())

    def _declare_overlaps(self) -> None:
        """Where that forbids nothing more. Facing points stay free for the onward route, and traps stay open."""
        sharing: dict[str, list[Run]] = defaultdict(list)
        for run in self.runs:
            for boundary in run.overlap:
                sharing[self.movements.section(boundary)].append(run)
        for run in (run for run in self.runs if run.overlap and not run.given):
            (end,), section = run.overlap, self.movements.section(run.overlap[0])
            piece, ways = self.station.named[end[1]], self.layout.onward(*end)
            is_trap = isinstance(piece, Points) and (piece.trap or piece.kind == "derailer")
            if len(ways) > 1 or is_trap or end[1] in run.pieces or not self.movements.enters(end):
                continue
            lies = [Is(end[1], position) for _, position in ways if position]
            setting = narrowed(self.station, run.setting, lies[0]) if lies else run.setting
            if setting is None:
                continue
            free = [other for other in self.runs if other is not run and not self.are_apart(run, other)]
            if not any(other in sharing[section] or are_opposed(setting, other.setting) for other in free):
                run.declares_overlap, run.beyond, run.setting = True, lies, setting

    def _add_declared_conflicts(self) -> None:
        """The rules hold routes apart as they are declared. A group signal is clear for one route at a time."""
        new = [self.route(run) for run in self.runs if not run.given]
        declared = Layout(replace(self.station, parts=(*self.station.parts, *new))).conflicts
        first = {run.name: run for run in reversed(self.runs)}
        for run in self.runs:
            others = [first[name] for name in declared[run.name] if name in first]
            for other in others + [other for other in self.runs_from[run.signal] if other.name != run.name]:
                self.conflicts[run].setdefault(other, "conflict")
                self.conflicts[other].setdefault(run, "conflict")

    def _blind(self) -> Iterator[Advice]:
        for signal, runs in self.runs_from.items() if "approach" in self.hazards else ():
            for origin, first in signal.places:
                end = self.station.named[origin]
                if isinstance(end, End) and end.entry and not signal.shunt and any(map(self.can_change, runs)):
                    cause = f"no train is seen to run up to signal {signal.name}"
                    cure = f"add a section between {origin} and {first}, before the signal"
                    yield Advice("approach", cause, cure, (signal.name,), signal.at)

    @property
    def routes_given(self) -> list[Route]:
        return self.station.every(Route)

    @property
    def is_released(self) -> bool:
        """Whether the user's own sectional release will serve every route."""
        lines = self.station.fitted(SectionalRelease)
        served = {name for line in lines for name in line.routes}
        return served.issuperset(run.name for run in self.runs)

    def are_apart(self, one: Run, other: Run) -> bool:
        return other in self.conflicts[one] or are_opposed(one.setting, other.setting)

    def route(self, run: Run) -> Route:
        """As it is declared. A group signal may be clear for another track, so it is not said to guard the flank."""
        guards = (self.layout.signal_at.get(place) for place in run.stops)
        stops = [Is(s.name, "stop") for s in guards if s and len(s.places) == 1 and not s.fixed]
        overlap = tuple(run.beyond or [Is(run.overlap[0][1], "")]) if run.declares_overlap else ()
        flank = (*run.flank, *stops)
        return Route(run.name, run.signal.name, run.leg.path, flank, overlap, approach=run.place[0])

    def exclusions(self) -> Iterator[tuple[Run, list[Run]]]:
        """Each pair of routes once, unless their points keep them apart."""
        seen: set[frozenset[str]] = set()
        order = {run: index for index, run in enumerate(self.runs)}
        for run in self.runs:
            later = []
            for other in sorted(self.conflicts[run], key=order.__getitem__):
                if order[other] > order[run] and not are_opposed(run.setting, other.setting):
                    later += [other] * (frozenset((run.name, other.name)) not in seen)
                    seen.add(frozenset((run.name, other.name)))
            if later:
                yield run, later

    def needs(self, run: Run) -> list[Is]:
        """One lie for each lever, unless points are slow and so each must be detected, and the gear."""
        lies = {self.machine.literal(lie): lie for lie in reversed([*run.lies, *run.beyond, *run.flank])}
        ordered = (lie for lie in (*run.lies, *run.beyond, *run.flank) if lie in lies.values())
        return list(dict.fromkeys([*ordered, *(need for need, _ in run.gear)]))

    def is_same(self, one: Is, other: Is) -> bool:
        return self.machine.literal(one) == self.machine.literal(other)

    def timer(self, signal: Signal) -> str:
        """The name of its timed release: the user's, if one serves this signal alone."""
        own = (release.name for release in self.station.every(TimedRelease) if release.signals == (signal.name,))
        return next(own, "") or self.names.after(signal.name, "Timer")

    def must_be_clear(self, run: Run, at_sight: bool = False) -> list[str]:
        """The track that no train may be in or bound for. At sight, a train may draw up into its last section."""
        unit = self.movements.unit
        pieces = [*run.pieces, *run.zone, *run.space, *(piece for _, piece in run.overlap if not at_sight)]
        for _, way in self.unsignalled.entries():
            before = [piece for _, piece in way]
            last = max((index for index, piece in enumerate(before) if piece in pieces), default=0)
            pieces += before[:last]
        spared = {unit.get(run.place[0]), unit[run.pieces[-1]] if at_sight and self._ends_in_section(run) else ""}
        return [
            name
            for name in dict.fromkeys(map(unit.__getitem__, self._with_sections(run, pieces)))
            if name not in spared
        ]

    def _with_sections(self, run: Run, pieces: list[str]) -> Iterator[str]:
        """A section holds one train, even if a signal divides it. Only the one that the train waits in is shared."""
        movements = self.movements
        shared = {movements.section(b) for b in (run.place, *run.overlap[:1]) if not movements.enters(b)}
        shared -= {movements.section(b) for b in run.leg.boundaries if movements.enters(b)}
        for piece in pieces:
            section = movements.section(("", piece))
            yield from [piece] if section in shared else (other for _, other in movements.into[section])

    def _ends_in_section(self, run: Run) -> bool:
        return self.station.named[run.pieces[-1]].noun == "section"

    def overruns(self, run: Run) -> list[Run]:
        """The runs whose overlap this one would take, so that their trains must have stopped first."""
        taken = {rival for boundary in run.leg.boundaries for rival in self.movements.rivals[boundary]}
        others = (other for other in self.conflicts[run] if not taken.isdisjoint(other.overlap))
        return [other for other in others if other.overlap[0] != run.place and other.leg.exit != run.leg.exit]

    def opposing(self, run: Run) -> list[Boundary]:
        """The boundaries by which trains could come towards it on the line ahead, beyond what must be clear."""
        clear = self.must_be_clear(run)
        unit = self.movements.unit
        return [entry for entry in run.against if entry in self._run_over and unit[entry[1]] not in clear]

    @cached_property
    def signalled(self) -> set[Boundary]:
        return {boundary for run in self.runs for boundary in run.leg.boundaries}

    @cached_property
    def _run_over(self) -> set[Boundary]:
        put = [(berth.origin, berth.section) for berth in self.movements.berths]
        entering = [boundary for _, run in self.unsignalled.entries() for boundary in run]
        starts = [*put, *entering, *self.signalled]
        return {*starts, *(back for start in starts for back in self.unsignalled.turning_back(start))}

    def can_change(self, run: Run) -> bool:
        """Whether its way could be changed or given away, once its signal is put back."""
        rivals = (rival for boundary in run.leg.boundaries for rival in self.movements.rivals[boundary])
        return bool(run.lies or any(need.state == "closed" for need, _ in run.gear)) or not self._run_over.isdisjoint(
            rivals
        )

    def needs_approach_locking(self, signal: Signal) -> bool:
        seen = any(
            track_logic.running_up_to(self.machine, p) != FALSE for p in signal.places if p[0] in self.movements.unit
        )
        return (
            "approach" in self.hazards
            and seen
            and not signal.shunt
            and any(map(self.can_change, self.runs_from[signal]))
        )
