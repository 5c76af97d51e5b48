"""A train's itinerary laid out in metres: where it needs a signal, its limits, and where the engine sees it move.

A position is that of the train's head, measured from where it comes in.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from math import inf
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.base.messages import gettext
from blocksim.machine.core import Action
from blocksim.machine.logic import TRUE
from blocksim.simulation.traffic.dynamics import TrainType
from blocksim.simulation.traffic.itineraries import Itineraries, Stretch
from blocksim.simulation.traffic.measured_track import MeasuredTrack
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Points

HAIR = 1e-3
"""A distance that is too small to matter. It puts things in order that would happen at one place."""

Kept = Literal["signal", "points", "overlap"]
"""The three things that are kept for a train under an authority. Each is given up at a time of its own."""


@dataclass
class Authority:
    """A movement authority: what a train must be given to pass `start`, and to run on as far as `end`.

    One begins where the train comes in or turns round, and wherever a signal or the rule book can hold it.
    """

    name: str
    """Its start in words, such as "signal A" or "the way into yard"."""
    start: float
    end: float = inf
    signal_name: str = ""
    """The main or shunt signal at its start, if there is one."""
    signal: int = TRUE
    """The literal that the main signal at its start is clear."""
    may_pass: int = TRUE
    """All that signals and the rule book ask at the start. It is kept until the train is past."""
    points_set: int = TRUE
    """The literal that its route is set and its points lie right. It is kept until the train has left the points."""
    overlap_set: int = TRUE
    """The literal that its overlap lies right. It is kept until the train's head is at the end."""
    goal: int = TRUE
    """The conjunction of those three, which the operators must bring about."""
    stretches: list[int] = field(default_factory=list)
    """The indices of its stretches in the itinerary. One that leads out of the station has none."""
    sections: list[str] = field(default_factory=list)
    """The sections that must be empty, including those of the overlap."""
    overlap: list[str] = field(default_factory=list)
    """The sections of the overlap."""

    def kept(self) -> tuple[tuple[Kept, int], ...]:
        """Returns each thing that is kept for the train, with its literal."""
        return ("signal", self.may_pass), ("points", self.points_set), ("overlap", self.overlap_set)


class Milestone(NamedTuple):
    """A position at which something happens when the train's head gets there. Authorities are named by number."""

    position: float
    step: Step | None
    """The step that the engine takes. Without one, the head arrives at the end of an authority with an overlap."""
    leaves: int | None = None
    """The index of the stretch that the tail leaves."""
    past_signal: tuple[int, ...] = ()
    """The authorities whose start the whole train has now passed."""
    past_points: tuple[int, ...] = ()
    """The authorities whose last points it has now left."""
    arrives: int = 0
    """The authority at whose end the head arrives, if there is no step."""

    @property
    def moves_head(self) -> bool:
        """Whether the step takes the head into the next stretch."""
        return self.step is not None and self.step.verb != "vacate"


class SpeedZone(NamedTuple):
    """A part of the journey over which one speed limit and one gradient hold."""

    end: float
    limit: float
    gradient: float
    target: float
    """To be slow enough for all later zones, the train must be able to stop at this position."""


class Journey:
    """The itinerary of one type of train, with all that can be worked out before it starts."""

    def __init__(
        self,
        track: MeasuredTrack,
        itineraries: Itineraries,
        train: TrainType,
        way: list[Stretch],
        standing: bool,
        at: Location,
    ) -> None:
        """Raises InputError if the train is too long to turn round where it must."""
        self.track = track
        self._machine = track.machine
        self._routes_from = itineraries.routes_from
        self.train = train
        self.way = way
        self.standing = standing
        """Whether the train starts from a stand at the far end of the first stretch, and not at speed before it."""
        self.leaves = bool(way[-1].to)
        """Whether the train leaves the station in the end."""
        self.ends = list(accumulate(self._length(stretch, at) for stretch in way))
        """Where each stretch ends."""
        self.starts = [0.0, *self.ends[:-1]]
        self.sections = [self._machine.station.part(stretch.piece, Piece).section for stretch in way]
        """The section of each stretch."""
        self.turns = [start for start, stretch in zip(self.starts, way, strict=True) if stretch.turned]
        """The positions at which the train turns round."""
        self.finish = self.ends[-1] + train.length if self.leaves else self.ends[-1]
        self.zones = self._speed_zones()
        self.zone_ends = [zone.end for zone in self.zones]
        self.authorities = self._authorities()
        self.milestones = self._milestones()
        self.running_times: dict[tuple[float, float, float], float] = {}
        """The times that are known already, from a position and a speed to a position further on."""

    @cached_property
    def releases(self) -> dict[tuple[int, Kept], int]:
        """For the signal and the points of each authority, the number of the milestone that releases them."""
        found: dict[tuple[int, Kept], int] = {}
        for number, milestone in enumerate(self.milestones):
            for authority in milestone.past_signal:
                found[authority, "signal"] = number
            for authority in milestone.past_points:
                found[authority, "points"] = number
        return found

    def first_stretch_of(self, authority: int) -> int:
        """Returns the index of an authority's first stretch.

        For one that leads out of the station that is the index after the last, and beyond all authorities one more.
        """
        if authority >= len(self.authorities):
            return len(self.way) + 1
        stretches = self.authorities[authority].stretches
        return stretches[0] if stretches else len(self.way)

    def start_of(self, authority: int) -> Boundary:
        """Returns the boundary at which an authority begins."""
        return self._boundary_before(self.first_stretch_of(authority))

    def tail_leaves(self, index: int) -> float:
        """Returns where the head is when the tail leaves a stretch."""
        if self._turns_before(index + 1):
            return self.ends[index] + 2 * HAIR
        return self.ends[index] + (self.train.length - HAIR)

    def piece_at(self, position: float) -> str:
        return self.way[self._index_at(position - HAIR / 2)].piece

    def _index_at(self, position: float) -> int:
        return min(bisect_right(self.ends, position), len(self.way) - 1)

    def _boundary_before(self, index: int) -> Boundary:
        return self.way[index].entry if index < len(self.way) else self.way[-1].exit

    def _turns_before(self, index: int) -> bool:
        return index < len(self.way) and self.way[index].turned

    def _length(self, stretch: Stretch, at: Location) -> float:
        """Returns how far the head runs in a stretch. After turning round, it starts from where the tail was."""
        length = self.track.length(stretch.piece)
        if stretch.turned:
            length -= self.train.length
        if length < 0:
            message = gettext("the train is longer than {piece}, where it must turn round", piece=stretch.piece)
            raise InputError(Diagnostic("no-way", message, at))
        return max(length, 4 * HAIR)

    def _speed_zones(self) -> list[SpeedZone]:
        """Returns the zones in running order. They are found from the last, since each must brake for the later ones.

        A limit holds until the tail is past it. The gradient is that under the middle of the train.
        """
        train = self.train
        limits = [min(train.speed, self.track.speed_limit(stretch.piece)) for stretch in self.way]
        gradients = [self.track.gradient(stretch.origin, stretch.piece) for stretch in self.way]
        cuts = sorted({end + share * train.length for end in self.ends for share in (0, 0.5, 1)})
        zones: list[SpeedZone] = []
        target = inf
        for start, end in reversed(list(pairwise([0.0, *cuts]))):
            head = (start + end) / 2
            limit = min(limits[self._index_at(head - train.length) : self._index_at(head) + 1])
            gradient = gradients[self._index_at(head - train.length / 2)]
            if not zones:
                zones.append(SpeedZone(inf, limit, gradient, target))
            elif limit != zones[-1].limit or gradient != zones[-1].gradient:
                zones.append(SpeedZone(end, limit, gradient, target))
            target = min(target, start + limit**2 / (2 * train.braking))
        return zones[::-1]

    def _authorities(self) -> list[Authority]:
        authorities: list[Authority] = []
        for index in range(len(self.way) + 1 if self.leaves else len(self.way)):
            demands = self._demands_before(index)
            if demands or index == 0 or self._turns_before(index):
                authorities.append(self._authority_from(index, demands))
            if index < len(self.way):
                authorities[-1].stretches.append(index)
        for authority, following in pairwise(authorities):
            authority.end = following.start
        for authority in authorities:
            self._add_track(authority)
        return authorities

    def _demands_before(self, index: int) -> list[int]:
        """Returns what signals and the rule book ask of the step that takes the head into a stretch, or out."""
        origin, piece = self._boundary_before(index)
        if self._turns_before(index):
            actions = self._machine.steps.get(Step("turn", piece), [])
        elif index == 0:
            actions = self._machine.steps.get(Step("enter", origin), [])
        else:
            actions = self._actions_out_of(self.way[index - 1])
        if not actions:
            return []
        return [literal for literal, restraint in actions[0].holds if restraint.kind in ("signal", "assumption")]

    def _actions_out_of(self, stretch: Stretch) -> list[Action]:
        """Returns the actions by which the head runs on from a stretch without an accident."""
        machine = self._machine
        needs = [machine.railway.wholly_beyond.get(stretch.entry)]
        if len(machine.layout.legs(stretch.entry)) > 1:
            needs.append(machine.lies(stretch.piece, stretch.position))
        actions = machine.steps.get(Step("advance", stretch.piece), [])
        return [action for action in actions if action.effects and all(need in action.situation for need in needs)]

    def _authority_from(self, index: int, demands: list[int]) -> Authority:
        machine, boundary = self._machine, self._boundary_before(index)
        start = self.ends[index - 1] if index else 0.0
        # Translators: this stands where a signal would, as in "waits at …" and "is 200 m from …".
        name = gettext("the way into {piece}", piece=boundary[1])
        authority = Authority(name, start, may_pass=machine.logic.all(demands))
        signal = None if self._turns_before(index) else machine.layout.signal_facing(boundary, shunting=True)
        if signal:
            authority.name = gettext("signal {signal}", signal=signal.name)
            authority.signal_name = signal.name
            if boundary in machine.layout.signal_at:
                authority.signal = machine.literal_of(signal.name, "clear")
                self._add_route(authority, index)
        return authority

    def _add_route(self, authority: Authority, index: int) -> None:
        """Asks for a route that the itinerary follows. Of routes that differ in their overlap, the first is taken."""
        machine, logic = self._machine, self._machine.logic
        pieces = [stretch.piece for stretch in self.way[index:]]
        fitting = [
            route
            for route in self._routes_from.get(authority.signal_name, ())
            if all(lie.part == piece for lie, piece in zip(route.path, pieces, strict=False))
        ]
        if not fitting:
            return
        overlap = fitting[0].overlap
        alike = [route for route in fitting if route.overlap == overlap]
        authority.points_set = logic.any(machine.literal_of(route.name, "set") for route in alike)
        if overlap:
            lies = [machine.atoms[lie] for lie in overlap if lie.state]
            authority.overlap_set = logic.all([authority.points_set, *lies])
            authority.overlap = machine.layout.sections(overlap)

    def _add_track(self, authority: Authority) -> None:
        """Completes an authority whose stretches are known: how their points must lie, and their sections."""
        machine, logic = self._machine, self._machine.logic
        stretches = [self.way[index] for index in authority.stretches]
        lies = [machine.literal_of(stretch.piece, stretch.position) for stretch in stretches if stretch.position]
        authority.points_set = logic.all([authority.points_set, *lies])
        authority.goal = logic.all([authority.may_pass, authority.points_set, authority.overlap_set])
        sections = [self.sections[index] for index in authority.stretches]
        authority.sections = list(dict.fromkeys(sections + authority.overlap))

    def _milestones(self) -> list[Milestone]:
        milestones = self._steps_of_train()
        for number, authority in enumerate(self.authorities):
            if authority.overlap_set != TRUE:
                milestones.append(Milestone(min(authority.end, self.finish) - HAIR, None, arrives=number))
        reached = [milestone for milestone in milestones if milestone.position <= self.finish]
        return sorted(reached, key=lambda milestone: milestone.position)

    def _steps_of_train(self) -> list[Milestone]:
        """Returns a milestone for each step of the train.

        The engine lets a train cover two pieces, so it sees the head of a longer train late, but never its tail.
        """
        past_signal, past_points = self._released_on_leaving()

        def leaving(index: int, position: float, step: Step) -> Milestone:
            return Milestone(position, step, index, tuple(past_signal[index]), tuple(past_points[index]))

        found = [leaving(-1, HAIR, Step("enter", self.way[0].origin))._replace(leaves=None)]
        for index, stretch in enumerate(self.way):
            tail = max(found[-1].position, self.tail_leaves(index))
            if self._turns_before(index + 1):
                found.append(leaving(index, tail, Step("turn", stretch.piece)))
            elif index + 1 < len(self.way):
                head = max(found[-1].position, self.ends[index] + HAIR)
                found.append(Milestone(head, Step("advance", stretch.piece)))
                found.append(leaving(index, max(tail, head), Step("vacate", stretch.piece)))
            elif self.leaves:
                found.append(leaving(index, tail, Step("advance", stretch.piece)))
        return found

    def _released_on_leaving(self) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
        """Returns, for each stretch, the authorities whose signal, and those whose points, are free once it is left.

        The index -1 stands for the line outside the station.
        """
        past_signal: dict[int, list[int]] = defaultdict(list)
        past_points: dict[int, list[int]] = defaultdict(list)
        for number, authority in enumerate(self.authorities):
            before = (authority.stretches[0] if authority.stretches else len(self.way)) - 1
            points = [i for i in authority.stretches if isinstance(self.track.named[self.way[i].piece], Points)]
            past_signal[before].append(number)
            past_points[max(points, default=before)].append(number)
        return past_signal, past_points
