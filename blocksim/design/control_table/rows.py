"""A row of the control table: one run from signal to signal, with all that it demands of the station."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

from blocksim.design.lock.open_hazards import Advice
from blocksim.design.lock.unsignalled import Unsignalled
from blocksim.design.lock.ways import Setting, narrowed
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.rules.flank import Met, ever_crossed, flank_of, outwards
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock, Token, Wagons
from blocksim.station.legs import Leg
from blocksim.station.track import Boundary, LevelCrossing, Points, Route, Signal


@dataclass(eq=False)
class Run:
    """A leg of the user's route, if that is `given`. Otherwise it becomes a route, with a `name` of its own.

    `flank` and `beyond` are the lies of points beside its path and in its `overlap`. The signals at the `stops` guard
    its flank, with the `space` before them. A train in the `zone` would be foul of it or could come back unsignalled,
    and one that crosses a boundary `against` it on the line ahead would meet it head-on.
    `gear` pairs what else it needs with the piece that needs it.
    """

    signal: Signal
    leg: Leg
    given: Route | None = None
    name: str = ""
    setting: Setting = field(default_factory=dict)
    flank: list[Is] = field(default_factory=list)
    beyond: list[Is] = field(default_factory=list)
    overlap: list[Boundary] = field(default_factory=list)
    declares_overlap: bool = False
    stops: list[Boundary] = field(default_factory=list)
    space: list[str] = field(default_factory=list)
    zone: list[str] = field(default_factory=list)
    against: list[Boundary] = field(default_factory=list)
    gear: list[tuple[Is, str]] = field(default_factory=list)
    tokens: list[Is] = field(default_factory=list)
    advice: list[Advice] = field(default_factory=list)

    @property
    def place(self) -> Boundary:
        return self.leg.boundaries[0]

    @property
    def pieces(self) -> list[str]:
        return [piece for _, piece in self.leg.boundaries]

    @property
    def lies(self) -> list[Is]:
        return list(dict.fromkeys(step for step in self.leg.path if step.state))

    @property
    def is_exposed(self) -> bool:
        """Whether the track leaves a hazard open for it."""
        return any(entry.hazard for entry in self.advice)

    @property
    def is_set(self) -> Is:
        return Is(self.name, "set")


class Demands:
    """Works out the rows, with protection against the optional `hazards`."""

    def __init__(self, machine: Machine, unsignalled: Unsignalled, hazards: Collection[str]) -> None:
        self._machine, self._station, self._layout = machine, machine.station, machine.layout
        self._unsignalled, self._hazards, self._used = unsignalled, hazards, ever_crossed(machine)
        self._traps = {points.name for points in self._station.every(Points) if points.trap}

    def run(self, signal: Signal, leg: Leg, given: Route | None = None) -> Run:
        run = Run(signal, leg, given, given.name if given else "")
        for lie in (*run.lies, *(need for need in (given.needs if given else ()) if need.state != "stop")):
            self._lay(run, lie)
        if given:
            self._take_over(run, given)
        if not signal.shunt:
            self._guard_flank(run)
            self._keep_overlap(run)
            run.against = self._unsignalled.against(self._unsignalled.line_ahead(leg.boundaries[-1]))
            run.zone = self._unsignalled.zone(leg.boundaries[-1])
            run.zone += [piece for end in run.overlap[-1:] for piece in self._unsignalled.coming_back(end)]
        self._mind_the_tail(run)
        self._keep_clear_of_fouling(run)
        self._add_gear(run)
        return run

    def _lay(self, run: Run, lie: Is) -> bool:
        setting = narrowed(self._station, run.setting, lie)
        run.setting = setting or run.setting
        return setting is not None

    def _take_over(self, run: Run, route: Route) -> None:
        run.flank = [need for need in route.flank if need.state != "stop"]
        guards = (self._station.part(need.part, Signal) for need in route.flank if need.state == "stop")
        run.stops = [place for signal in guards for place in signal.places]
        if route.overlap and (end := self._layout.exit(route)) and end[0] in run.pieces:
            run.overlap = [end, *pairwise(step.part for step in route.overlap)]
            run.beyond = [step for step in route.overlap if step.state]

    def _guard_flank(self, run: Run) -> None:
        """Trap points count as declared, so they protect even where the rest of the flank is left alone."""
        for entry, position in zip(run.leg.boundaries, run.leg.positions, strict=True):
            for met in flank_of(self._machine, self._used, entry, position):
                wanted = "flank" in self._hazards or (met.kind == "points" and met.far in self._traps)
                if wanted and (obstacle := self._shut_off(run, met)):
                    cause = f"nothing shuts off the flank of {entry[1]}: {obstacle}"
                    cure = f"add trap points between {met.far} and {met.near}"
                    if met.kind == "entry":
                        cure = f"add a signal or trap points on the way from {met.far} to {entry[1]}"
                    run.advice.append(
                        Advice("flank", cause, cure, (entry[1], met.far), self._station.named[entry[1]].at)
                    )
                    self._pass_on(run, met, {met})

    def _pass_on(self, run: Run, met: Met, seen: set[Met]) -> None:
        """Points that are needed both ways (Zwieschutzweiche) hand their duty on to what lies beyond them."""
        for to, _ in self._layout.onward(met.near, met.far) if met.kind == "points" else ():
            if to not in run.pieces and (met.far, to) != run.place[::-1]:
                for further in outwards(self._machine, self._used, (met.far, to)):
                    if further not in seen and self._shut_off(run, further):
                        self._pass_on(run, further, seen | {further})

    def _shut_off(self, run: Run, met: Met) -> str:
        """Returns why that cannot be done, or nothing."""
        kind, near, far = met
        if kind == "entry":
            return f"trains come in from {far}"
        if kind == "points":
            points, ((_, towards),) = self._station.part(far, Points), self._layout.onward(near, far)
            for lie in (Is(far, position) for position in ("normal", *points.positions) if position != towards):
                if self._lay(run, lie):
                    run.flank += [lie] * (lie not in (*run.lies, *run.flank))
                    return ""
            return f"a route from {run.signal.name} needs {far} the other way"
        if kind == "diamond":
            return ""
        if kind == "space":
            if far == run.place[0]:
                return f"the train for {run.signal.name} waits in {far} itself"
            run.space += [far] * (far not in run.space)
        elif (far, near) in run.leg.boundaries:
            return f"the route from {run.signal.name} comes that way itself"
        else:
            run.stops += [(far, near)] * ((far, near) not in run.stops)
            if any(far in line.sections for line in self._station.fitted(Wagons)):
                cause = f"only a signal keeps the wagons in {far} off {near}; in the model they never roll away"
                cure = f"add trap points between {far} and {near}"
                run.advice.append(Advice("", cause, cure, (far, near), self._station.named[far].at))
        return ""

    def _keep_overlap(self, run: Run) -> None:
        movements, end = self._machine.movements, run.leg.exit
        if "overlap" not in self._hazards or run.overlap or end not in self._layout.signal_at:
            return
        if end in movements.after and movements.unit[end[1]] != movements.unit.get(run.place[0]):
            run.overlap = [end]
        elif end in movements.after:
            name = self._layout.signal_at[end].name
            cause = f"the overlap beyond {name} is {end[1]}, where the train for {run.signal.name} waits itself"
            cure = f"add a section between {end[0]} and {end[1]}"
            run.advice.append(Advice("overlap", cause, cure, (name, end[1]), self._station.named[name].at))

    def _mind_the_tail(self, run: Run) -> None:
        movements = self._machine.movements
        entered = [movements.section(b) for b in run.leg.boundaries if movements.enters(b)]
        behind = [movements.unit.get(run.place[0], ""), *entered]
        twice = (name for number, name in enumerate(entered, 1) if name in behind[:number])
        if "long-train" in self._hazards and (name := next(twice, "")):
            cause = f"the way from {run.signal.name} comes round to {name}, where a long train still has its tail"
            run.advice.append(Advice("long-train", cause, "add a signal in the loop", (name,), run.signal.at))

    def _keep_clear_of_fouling(self, run: Run) -> None:
        for fouling in self._station.foulings:
            if fouling.junction in run.pieces and fouling.pieces[0] not in (*run.pieces, run.place[0]):
                run.zone += [piece for piece in fouling.pieces if run.leg.exit != (fouling.junction, piece)]
            elif fouling.junction not in run.pieces and not set(fouling.pieces).isdisjoint(run.pieces):
                run.zone.append(fouling.junction)

    def _add_gear(self, run: Run) -> None:
        station = self._station
        facing = [] if run.signal.shunt else [b[1] for b in run.leg.boundaries if len(self._layout.onward(*b)) > 1]
        for points in facing:
            bolts = [lock.bolted for lock in station.fitted(FacingLock) if points in lock.points]
            run.gear += [(bolt, points) for bolt in bolts[:1]]
        for crossing in station.every(LevelCrossing):
            run.gear += [(Is(crossing.name, "closed"), piece) for piece in run.pieces if piece in crossing.on]
        for token in (token for token in station.every(Token) if token.line):
            entered = (end for end, boundary in ends(self._machine, token) if boundary in run.leg.boundaries)
            run.tokens += [Is(token.name, end) for end in entered]
