"""The hazard `flank` in full: every track that joins or crosses the way of a main signal is shut off (Flankenschutz).

That lasts from when the signal clears until the tail of the train has left the junction.

The search goes outwards from each leg that the way does not use. The first points that can lead away must do so, and a
derailer must be on the rail. Only where a signal comes before any of those is it enough that this shows stop.
"""

from functools import partial
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Accident, Case, Culprits, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.flank_search import Met, ever_crossed, outwards
from blocksim.machine.rules import declared_flank
from blocksim.machine.rules.groups import FLANK, TRAPPED
from blocksim.machine.rules.signal_claims import Claims
from blocksim.machine.rules.signalled_trains import SignalledTrains, passed_on_its_word
from blocksim.station.track import Boundary, Crossing, Piece, Points, Section
from blocksim.station.ways import reach


class _Danger(NamedTuple):
    """Something on a flank that must not be so."""

    when: int
    text: str
    points: Points | None = None
    """The points that protect the flank there, and so must be locked as well."""


class _Exposure(NamedTuple):
    """A use of a junction during which its flank must be shut off."""

    when: int
    signals: Culprits | None
    """The clear signals in whose way it lies. There are none if a train is yet to pass it."""


def note_guarded_trains(builder: MachineBuilder) -> None:
    """Lets the monitor tell which trains are still owed flank protection, and at which legs."""
    machine, layout = builder.machine, builder.layout
    junctions = dict.fromkeys(junction for junction, _ in _flanks(machine))
    legs = [leg for name in junctions for entry in track_logic.entries_of(layout, name) for leg in layout.legs(entry)]
    declared = declared_flank.declarations(machine)
    legs += [declaration.leg for declaration in declared if declaration.is_for_all]
    if legs:
        mains = {place: signal for place, signal in layout.signal_at.items() if not signal.fixed}
        starts = {place: passed_on_its_word(builder, signal, place) for place, signal in mains.items()}
        trains = SignalledTrains(builder, starts, [leg.entry for leg in legs], "came from a main signal")
        machine.monitor.bound_over = {leg: trains.bound_over(leg) for leg in legs}
    declared_flank.note_trains_on_routes(builder, declared)


def derive_flanks(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rules for the flanks of all points and crossings."""
    flanks = _flanks(builder.machine)
    used = ever_crossed(builder.machine) if flanks else set()
    junctions = {name: _Junction(builder, claims, used, name) for name, _ in flanks}
    for name, neighbour in flanks:
        junctions[name].protect_against(neighbour)
    declared_flank.derive_declared_flanks(builder)


def _flanks(machine: Machine) -> list[Boundary]:
    """Returns the boundaries out of points and crossings from beyond which something can come that must be shut off.

    Unless the hazard is required, only trap points are held to it, since to name them so is to declare it.
    """
    station, in_full = machine.station, "flank" in machine.required
    traps = {points.name for points in station.every(Points) if points.trap}
    if not in_full and not traps:
        return []
    used = ever_crossed(machine)
    return [
        (piece.name, neighbour)
        for piece in station.every(Piece)
        if isinstance(piece, Points | Crossing)
        for neighbour in machine.layout.neighbours.get(piece.name, ())
        if (neighbour, piece.name) in used
        and (in_full or first_beyond_plain_track(machine, (piece.name, neighbour)) in traps)
    ]


class _Junction:
    """Points or a crossing, with the rules about its flanks."""

    def __init__(self, builder: MachineBuilder, claims: Claims, used: set[Boundary], name: str) -> None:
        self._builder = builder
        self._claims = claims
        self._used = used
        self._name = name
        self._entries = track_logic.entries_of(builder.layout, name)
        self._rules: dict[str, Rule] = {}

    def protect_against(self, neighbour: str) -> None:
        """Adds a case for each danger that can come from one neighbour."""
        machine, start = self._builder.machine, (self._name, neighbour)
        exposed = self._exposures_to(neighbour)
        if not exposed:
            return
        for met in outwards(machine, self._used, start):
            danger = _danger_at(machine, self._claims, met)
            points = danger.points
            if points and points.trap and points.name == first_beyond_plain_track(machine, start):
                title = gettext(
                    "trap points {points} protect {junction} under a clear signal",
                    points=points.name,
                    junction=self._name,
                )
                rule = self._rule(title, TRAPPED)
                self._add_danger(rule, exposed, danger)
            elif "flank" in machine.required:
                title = gettext("the flank of {junction} is shut off under a clear signal", junction=self._name)
                rule = self._rule(title, FLANK)
                self._add_danger(rule, exposed, danger)

    def _exposures_to(self, neighbour: str) -> list[_Exposure]:
        """Returns the ways in which a leg that avoids the neighbour is in use: under a clear signal, and by a train."""
        machine, logic = self._builder.machine, self._builder.logic
        legs = [leg for entry in self._entries for leg in machine.layout.legs(entry) if leg.exit]
        legs = [leg for leg in legs if neighbour not in (leg.origin, leg.to)]
        signalled = logic.any(
            logic.all([self._claims.by_main_signals[leg.entry], machine.lies(self._name, leg.position)]) for leg in legs
        )
        run_over = logic.any(machine.monitor.bound_over[leg] for leg in legs)
        found = [
            _Exposure(signalled, partial(self._claims.claiming, self._entries)),
            _Exposure(run_over, None),
        ]
        return [exposure for exposure in found if exposure.when != FALSE]

    def _rule(self, title: str, group: str) -> Rule:
        if title not in self._rules:
            self._rules[title] = self._builder.rules.about(self._name, title, group)
        return self._rules[title]

    def _add_danger(self, rule: Rule, exposures: list[_Exposure], danger: _Danger) -> None:
        logic = self._builder.logic
        for exposure in exposures:
            exposed, culprits = exposure
            when = logic.all([exposed, danger.when])
            rule.cases.append(Case(when, self._on_flank(danger.text, exposure), culprits=culprits, along_track=True))
            if danger.points:
                text = self._on_flank(gettext("{points} is thrown", points=danger.points.name), exposure)
                for action, moves in self._builder.throwing(danger.points):
                    when = logic.all([exposed, moves, -danger.when])
                    action.add_accident(Accident(when, rule, text, culprits, along_track=True))

    def _on_flank(self, danger: str, exposure: _Exposure) -> str:
        junction = self._name
        if exposure.signals:
            # Translators: the danger is a clause, such as "signal B is clear" or "W3 lies open".
            return gettext(
                "{danger} on the flank of {junction}, in the way of {signals}",
                danger=danger,
                junction=junction,
                signals=CULPRITS,
            )
        # Translators: the danger is a clause, such as "signal B is clear" or "W3 lies open".
        return gettext(
            "{danger} on the flank of {junction}, before the train has passed {junction}",
            danger=danger,
            junction=junction,
        )


def first_beyond_plain_track(machine: Machine, start: Boundary) -> str:
    """Returns the first piece outwards from a boundary that is no plain track, or else the last one."""

    def following(boundary: Boundary) -> list[Boundary]:
        is_plain = isinstance(machine.station.named[boundary[1]], Section)
        return machine.layout.following(boundary) if is_plain else []

    *_, (_, piece) = reach([start], following)
    return piece


def lies_open(machine: Machine, entry: Boundary) -> int:
    """Returns the literal that the points beyond a boundary do not lie away from it, or are moving."""
    return machine.logic.any([track_logic.open_at(machine, entry), machine.literal_of(entry[1], "moving")])


def _danger_at(machine: Machine, claims: Claims, met: Met) -> _Danger:
    """Returns what must not be so at something that the search outwards has met."""
    logic, railway = machine.logic, machine.railway
    far, inwards = met.far, (met.far, met.near)
    match met.kind:
        case "signal":
            signal = machine.layout.signal_at[inwards]
            clear = logic.any([claims.clear_for[inwards], claims.shunt_starts.get(inwards, FALSE)])
            if len(signal.places) > 1:
                return _Danger(clear, gettext("signal {signal} is clear for {track}", signal=signal.name, track=far))
            return _Danger(clear, gettext("signal {signal} is clear", signal=signal.name))
        case "entry":
            return _Danger(TRUE, gettext("nothing stops a train from {end}", end=far))
        case "points":
            points = machine.station.part(far, Points)
            is_open = lies_open(machine, (met.near, far))
            if points.kind == "derailer":
                return _Danger(is_open, gettext("{name} is off the rail", name=far), points)
            return _Danger(is_open, gettext("{name} lies open", name=far), points)
        case "shunt signal":
            coming = logic.any([claims.claimed[inwards], railway.admitted[inwards]])
            text = gettext("a train may pass signal {signal}", signal=machine.layout.shunt_at[inwards].name)
            return _Danger(coming, text)
        case "diamond":
            # A train on the other line of the crossing, or one that heads away, is no danger.
            ((_, beyond),) = machine.layout.following((met.near, far))
            standing = railway.wholly_beyond.get((beyond, far), FALSE)
            towards = logic.any([standing, railway.train_across((beyond, far)), railway.train_across(inwards)])
            return _Danger(towards, gettext("a train is in {piece}", piece=far))
        case "space":
            return _Danger(machine.literal_of(far, "occupied"), gettext("a train is in {piece}", piece=far))
