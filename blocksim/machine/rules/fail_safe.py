"""The hazard `fail-safe`: whatever the inputs show, no signal stays clear and no points are driven against them.

These are rules of the interlocking alone, in which `occupied` and the positions of slow parts are what the inputs show.
They come from the track, from the overlaps and flanks that routes declare, and from what signals promise of others.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import CULPRITS, Accident, Case, Rule
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.aspects import misleading
from blocksim.machine.rules.beside_way import SideNeed, SideNeeds
from blocksim.machine.rules.clear_line import shows_running_aspect
from blocksim.machine.rules.groups import FAIL_SAFE
from blocksim.machine.rules.model_limits import SHOWN
from blocksim.machine.rules.promises import about_signals, broken_promise
from blocksim.machine.rules.roads import left_to_trains
from blocksim.machine.rules.route_rules import routes_by_signal, without_route
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.state_words import state_word
from blocksim.station.track import Boundary, LevelCrossing, Piece, Points, Route, Signal

_Objection = tuple[int, str]
"""The literal that an input speaks against a signal, and the words for that."""


class _Demand(NamedTuple):
    """One thing that clear signals demand of the inputs."""

    title: Callable[[str], str]
    """Gives the name of its rule for the name of a signal."""
    also_at_sight: bool
    on_way: Callable[[Boundary], Iterator[_Objection]]
    """Yields the objections to a way that crosses a boundary."""
    of_route: Callable[[Route], Iterator[_Objection]]
    """Yields the objections to a route that is set, beyond those to its way."""
    on_shunt_way: Callable[[Boundary], Iterator[_Objection]] | None = None
    """Stands in for `on_way` at a shunt signal, where that is asked less."""
    needs_way: bool = False
    """Whether a group signal must have a way."""

    def on_way_of(self, shunt: bool) -> Callable[[Boundary], Iterator[_Objection]]:
        return self.on_shunt_way if shunt and self.on_shunt_way else self.on_way


def has_inputs(station: Station) -> bool:
    """Tells whether a station has track circuits or detection, without which the hazard is absent."""
    return bool(station.track_circuits or slow_positions(station))


def derive_fail_safe(builder: MachineBuilder, endless: int) -> None:
    """Adds the rules. Signals are judged with the relays at rest, or where `endless` says that they may never be."""
    if not has_inputs(builder.station):
        return
    inputs = _Inputs(builder)
    judged = builder.logic.any([builder.interlocking.settled, endless])
    ways = _CalledWays(builder, judged)
    for demand in _demands(inputs, with_overlaps="overlap" in builder.machine.required):
        ways.add_rules(demand)
    _signals_tell_the_truth(builder, judged)
    for points in builder.station.every(Points):
        _is_not_driven_while_occupied(builder, inputs, points)
    _note_limits(builder, inputs)


def _demands(inputs: "_Inputs", with_overlaps: bool) -> Iterator[_Demand]:
    yield _Demand(
        lambda name: gettext("signal {name} shows no running aspect into occupied track", name=name),
        also_at_sight=False,
        on_way=inputs.in_way,
        of_route=inputs.in_overlap,
    )
    if with_overlaps:
        yield _Demand(
            lambda name: gettext(
                "signal {name} shows no running aspect while the track beyond the next signal is occupied", name=name
            ),
            also_at_sight=False,
            on_way=inputs.beyond_signal,
            of_route=lambda _: iter(()),
        )
    yield _Demand(
        lambda name: gettext("signal {name} is clear only while its points and crossings are detected", name=name),
        also_at_sight=True,
        on_way=inputs.undetected_in_way,
        of_route=inputs.undetected_beside_way,
        needs_way=True,
    )
    yield _Demand(
        lambda name: gettext("signal {name} is clear only while nothing threatens its way from the side", name=name),
        also_at_sight=True,
        on_way=inputs.at_side,
        of_route=lambda _: iter(()),
        on_shunt_way=partial(inputs.at_side, shunt=True),
    )


class _Inputs:
    """Says what the inputs have against a signal, and notes where one was asked for that the station lacks."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._logic = builder.logic
        self._station = builder.station
        self._slow = slow_positions(builder.station)
        self._roads: dict[Boundary, list[str]] = defaultdict(list)
        self.let_off: list[str] = []
        """The level crossings to which some signals need not answer."""
        for crossing in builder.station.every(LevelCrossing):
            automatic = left_to_trains(builder.machine, crossing)
            if automatic:
                self.let_off.append(crossing.name)
            for road in crossing.on:
                for entry in set(track_logic.entries_of(builder.layout, road)) - automatic:
                    self._roads[entry].append(crossing.name)
        self._side_needs = SideNeeds(builder.machine)
        self.without_track_circuit: set[str] = set()
        self.without_detection: set[str] = set()

    def shows_occupied(self, piece: str) -> int:
        """Returns the literal that the track circuit of a piece shows occupied. It is false if there is none."""
        section = self._section(piece)
        if section not in self._station.track_circuits:
            self.without_track_circuit.add(section)
            return FALSE
        return self._builder.interlocking.inputs[Is(section, "occupied")]

    def _detected(self, part: str, position: str) -> int:
        """Returns the literal that a part is called to a position, and that its detection, if any, shows it there."""
        if part not in self._slow:
            self.without_detection.add(part)
        return self._builder.state(part, position)

    def _section(self, piece: str) -> str:
        return self._station.part(piece, Piece).section

    def _occupied_in_way(self, piece: str) -> _Objection:
        return self.shows_occupied(piece), gettext("{section} shows occupied in the way", section=self._section(piece))

    def _unlaid_path(self, route: Route) -> tuple[Is, ...]:
        """Returns the path of a route that is only listed, since no way along the track stands for it."""
        return () if self._builder.layout.boundaries(route) else route.path

    def in_way(self, boundary: Boundary) -> Iterator[_Objection]:
        """The track circuit in which the signal stands does not count, since the waiting train occupies it."""
        if self._builder.movements.enters(boundary):
            yield self._occupied_in_way(boundary[1])

    def in_overlap(self, route: Route) -> Iterator[_Objection]:
        yield from (self._occupied_in_way(lie.part) for lie in self._unlaid_path(route))
        for lie in route.overlap:
            section = self._section(lie.part)
            words = gettext("{section} shows occupied in the overlap of {route}", section=section, route=route.name)
            yield self.shows_occupied(lie.part), words

    def beyond_signal(self, boundary: Boundary) -> Iterator[_Objection]:
        layout, movements, piece = self._builder.layout, self._builder.movements, boundary[1]
        for to, position in layout.onward(*boundary):
            place = (piece, to)
            if place in layout.signal_at and place in movements.after and movements.enters(place):
                occupied, section, signal = self.shows_occupied(to), self._section(to), layout.signal_at[place].name
                words = gettext("{section} shows occupied just beyond signal {signal}", section=section, signal=signal)
                yield self._logic.all([self._builder.called(piece, position), occupied]), words

    def undetected_in_way(self, boundary: Boundary) -> Iterator[_Objection]:
        piece = boundary[1]
        if isinstance(self._station.named[piece], Points):
            positions = (position for _, position in self._builder.layout.onward(*boundary))
            lies = self._logic.any(self._detected(piece, position) for position in positions)
            yield -lies, gettext("{piece} is not detected for the way", piece=piece)
        for crossing in self._roads.get(boundary, ()):
            text = gettext("{crossing} is not closed to the road", crossing=crossing)
            yield -self._detected(crossing, "closed"), text

    def at_side(self, boundary: Boundary, shunt: bool = False) -> Iterator[_Objection]:
        for leg in self._builder.layout.legs(boundary):
            for need in self._side_needs.of(leg, shunt):
                literal, words = self._unmet(need, leg.piece)
                yield self._logic.all([self._builder.called(leg.piece, leg.position), literal]), words

    def _unmet(self, need: SideNeed, junction: str) -> _Objection:
        if need.away:
            positions = listed(map(state_word, need.away), "or")
            words = gettext(
                "{points} is not detected {positions} on the flank of {junction}",
                points=need.part,
                positions=positions,
                junction=junction,
            )
            return -self._logic.any([self._detected(need.part, position) for position in need.away]), words
        section = self._section(need.part)
        if need.is_foul:
            words = gettext("{section} shows occupied foul of {junction}", section=section, junction=junction)
        else:
            words = gettext("{section} shows occupied on the flank of {junction}", section=section, junction=junction)
        return self.shows_occupied(need.part), words

    def undetected_beside_way(self, route: Route) -> Iterator[_Objection]:
        for need in (*self._unlaid_path(route), *route.overlap, *route.flank):
            if need.state and isinstance(self._station.named[need.part], Points):
                text = gettext(
                    "{points} is not detected {state} for {route}",
                    points=need.part,
                    state=state_word(need.state),
                    route=route.name,
                )
                yield -self._detected(need.part, need.state), text


class _CalledWays:
    """The ways that the point levers call for, and the rules that hold signals to the inputs along them."""

    def __init__(self, builder: MachineBuilder, judged: int) -> None:
        self._builder = builder
        self._logic = builder.logic
        self._judged = judged
        self._routes = routes_by_signal(builder)
        self._signals = [signal for signal in builder.station.every(Signal) if not signal.fixed]
        groups = [signal for signal in self._signals if len(signal.places) > 1 and not signal.shunt]
        shut = self._ahead(groups, self._is_called_wrong)
        self._shut = {place: shut[place] for signal in groups for place in signal.places}
        """For the place of a group signal, that points are called wrong on its way, so that it is not meant for it."""

    def _ahead(self, signals: list[Signal], there: Callable[[Boundary], int]) -> track_logic.Literals:
        """Returns for each place of the signals, all main or all shunt, that its way comes to where `there` holds."""
        places = [place for signal in signals for place in signal.places]
        stops = self._builder.layout.shunt_at if any(signal.shunt for signal in signals) else ()
        return track_logic.ahead(self._builder.machine, places, there, stops, lies=self._builder.called)

    def _is_called_wrong(self, boundary: Boundary) -> int:
        ways = self._builder.layout.onward(*boundary)
        return -self._builder.called(boundary[1], ways[0][1]) if len(ways) == 1 else FALSE

    def add_rules(self, demand: _Demand) -> None:
        """Adds the rule of each signal that has this demand."""
        against = self._against(demand, [s for s in self._signals if not s.shunt and not s.announces])
        if demand.also_at_sight:
            against |= self._against(demand, [signal for signal in self._signals if signal.shunt])
        for signal in self._signals:
            if signal.announces or demand.also_at_sight:
                shown = self._builder.state(signal.name, "clear")
            else:
                shown = shows_running_aspect(self._builder.machine, signal)
            cases = []
            for name in (signal.announces, *signal.further) if signal.announces else (signal.name,):
                if FALSE in (shown, against.get(name, FALSE)):
                    continue
                when = self._logic.all([shown, against[name], self._judged])
                if signal.announces:
                    text = gettext(
                        "signal {signal} is clear for {main} while {clauses}",
                        signal=signal.name,
                        main=name,
                        clauses=CULPRITS,
                    )
                else:
                    text = gettext("signal {signal} is clear while {clauses}", signal=signal.name, clauses=CULPRITS)
                culprits = partial(self._words, demand, self._builder.station.part(name, Signal))
                cases.append(Case(when, text, culprits=culprits, along_track=True))
            if cases:
                _new_rule(self._builder, signal.name, demand.title(signal.name)).cases = cases

    def _against(self, demand: _Demand, signals: list[Signal]) -> dict[str, int]:
        """Returns for each of the signals the literal that the inputs have an objection to it."""
        logic = self._logic
        on_way = demand.on_way_of(any(signal.shunt for signal in signals))
        ahead = self._ahead(signals, lambda boundary: logic.any(literal for literal, _ in on_way(boundary)))
        found = {}
        for signal in signals:
            on_ways = [logic.all([-self._shut.get(place, FALSE), ahead[place]]) for place in signal.places]
            found[signal.name] = logic.any([*on_ways, *(literal for literal, _ in self._beside_ways(demand, signal))])
        return found

    def _beside_ways(self, demand: _Demand, signal: Signal) -> Iterator[_Objection]:
        """Yields the objections to the routes of a signal that are set, and to a group signal that has no way.

        A route that lost detection has unset still counts, since its levers call for it.
        """
        logic = self._logic
        for route in self._routes.get(signal.name, ()):
            is_set = self._builder.state(route.name, "set")
            if route.when:
                is_set = logic.any([is_set, self._builder.as_called(route.when)])
            yield from ((logic.all([is_set, literal]), words) for literal, words in demand.of_route(route))
        if demand.needs_way and signal.places:
            all_shut = logic.all(self._shut.get(place, FALSE) for place in signal.places)
            yield all_shut, gettext("the points are called for none of its tracks")

    def _words(self, demand: _Demand, signal: Signal, state: State) -> list[str]:
        """Returns the words of the objections to a signal that hold in a state."""
        holds = partial(self._logic.holds, state=state)
        objections = list(self._beside_ways(demand, signal))
        for place in signal.places:
            if holds(self._shut.get(place, FALSE)):
                continue
            for boundary in self._builder.movements.way(place, lambda *lie: holds(self._builder.called(*lie))):
                if signal.shunt and boundary != place and boundary in self._builder.layout.shunt_at:
                    break
                objections += demand.on_way_of(signal.shunt)(boundary)
        return [words for literal, words in objections if holds(literal)]


def _signals_tell_the_truth(builder: MachineBuilder, judged: int) -> None:
    """Adds the rules that a clear signal has a route, and that it promises no more than other signals show."""
    logic, station, unrouted = builder.logic, builder.station, without_route(builder)

    def forbid(name: str, title: str, cases: list[Case]) -> None:
        cases = [case._replace(when=logic.all([case.when, judged])) for case in cases if case.when != FALSE]
        if cases:
            _new_rule(builder, name, title).cases = cases

    for signal in station.every(Signal):
        name = signal.name
        when = logic.all([builder.state(name, "clear"), unrouted.get(name, FALSE)])
        routeless = Case(when, gettext("signal {name} is clear with no route set", name=name))
        forbid(name, gettext("signal {name} falls when none of its routes is set", name=name), [routeless])
        mains = (signal.announces, *signal.further) if signal.announces else ()
        cases = [case for main in mains for case in misleading(builder, signal, main)]
        for promise in station.promises:
            kept = about_signals(station, promise.condition) if name in promise.signals else None
            if kept and (case := broken_promise(builder, replace(promise, condition=kept), signal)):
                cases.append(case)
        forbid(name, gettext("signal {name} falls with the signals that it foretells", name=name), cases)


def _new_rule(builder: MachineBuilder, part: str, title: str) -> Rule:
    """Returns a new rule. It may stand in one list with those that the designer has stated, and gives way to them."""
    is_taken = any(claim.title == title for claim in builder.station.claims)
    return builder.rules.about(part, title + " (2)" if is_taken else title, FAIL_SAFE)


def _is_not_driven_while_occupied(builder: MachineBuilder, inputs: _Inputs, points: Points) -> None:
    """The track circuit is read after the step, since the very report that it is occupied may drive the points."""
    machine, logic, name = builder.machine, builder.logic, points.name
    occupied = inputs.shows_occupied(name)
    if occupied == FALSE:
        return
    called = [builder.called(name, position) for position in points.positions]
    read = sorted({variable for literal in called for variable in logic.support(literal)})
    driving = (action for x in read for literal in (x, -x) for action, _ in machine.makers.get(literal, ()))
    rule = _new_rule(builder, name, gettext("{name} is never driven while its track circuit shows occupied", name=name))
    for action in dict.fromkeys(driving):
        when = logic.all([builder.changes_any(action, called), logic.substitute(occupied, machine.updates(action))])
        text = gettext("{name} is driven while {section} shows occupied", name=name, section=points.section)
        action.add_accident(Accident(when, rule, text))


def _note_limits(builder: MachineBuilder, inputs: _Inputs) -> None:
    """Notes what no input tells, and the signals whose way is not known."""
    station, layout, movements = builder.station, builder.layout, builder.movements
    note = partial(builder.monitor.note_limit, "fail-safe")
    if unseen := [name for name in station.sections if name in inputs.without_track_circuit]:
        note(gettext("No track circuit tells of a train or wagon in {names}.", names=listed(unseen, "or", SHOWN)))
    if trusted := [name for name in station.named if name in inputs.without_detection]:
        names = listed(trusted, "or", SHOWN)
        text = gettext(
            "No detection tells whether {names} has followed its lever. Only what is declared slow has any.",
            names=names,
        )
        note(text)
    if inputs.let_off:
        names = listed(inputs.let_off, "or", SHOWN)
        text = gettext(
            "Trains alone work {names}, so a signal further back may be clear while the road is open.", names=names
        )
        note(text)
    placed = [(place, signal.name) for place, signal in layout.signal_at.items() if not signal.fixed]
    if inner := dict.fromkeys(
        name for place, name in placed if place in movements.after and not movements.enters(place)
    ):
        text = gettext(
            "No signal is held to the track circuit in which it stands, as {names} does.",
            names=listed(inner, "or", SHOWN),
        )
        note(text)
    leads_to_signal = any(
        place in movements.after for _, place in movements.signals_ahead(movements.beyond(dict(placed)))
    )
    if leads_to_signal and "overlap" not in builder.machine.required:
        note(gettext("Of overlaps, it covers only those that routes declare, since overlap is not required."))
    if loose := [s.name for s in station.every(Signal) if not (s.places or s.announces or s.fixed)]:
        advice = gettext(
            "The track beyond {names} is not known: say where each stands, with from and to.",
            names=listed(loose, most=8),
        )
        builder.monitor.unshown["fail-safe"].append(advice)
