"""What one state of a station shows."""

from collections import namedtuple
from functools import cached_property
from itertools import pairwise

from reference import block, inputs, operators, overlap, release
from reference.state import RUNNING, State
from reference.station import holds

# `running` says that a main signal shows an aspect which is not at sight.
Movement = namedtuple("Movement", "signal place run running")


def at_rest(track, alone=False):
    """Returns the first scene of a station, or with `alone` that of its interlocking without the railway."""
    station = track.station
    keys = {name: key.places[0] for name, key in station.release_keys.items()}
    keys |= {name: next(iter(token.ends)) if token.staff else "home" for name, token in station.tokens.items()}
    state = State(
        levers=frozenset((name, "normal") for name in station.levers),
        up=frozenset(name for name, relay in station.relays.items() if relay.up),
        fresh=bool(track.stands),
        instruments=block.at_rest(station),
        keys=frozenset(keys.items()),
    )
    state = Scene(track, state).state._replace(moving=frozenset())
    if alone:
        detection = dict.fromkeys(station.slow_points, "normal")
        slow = [name for name, crossing in station.level_crossings.items() if crossing.slow]
        detection |= {name: "closed" if name in state.called else "open" for name in slow}
        state = state._replace(alone=True, fresh=False, detection=frozenset(detection.items()))
    return Scene(track, state)


class Scene:
    """`state` is the one given, once all that follows at once has followed, such as a signal being put back.

    Points `lie` as their blades do, and are `called` as their levers stand.
    """

    def __init__(self, track, state):
        self.track, self.station, self.state = track, track.station, state
        station, self.levers = track.station, dict(state.levers)
        self.called = frozenset((piece, self.levers[lever]) for piece, lever in station.worked_by.items())
        self.apparatus = self.apparatus_of(state)
        self.lie = frozenset(fact for fact in self.apparatus if fact[0] in station.worked_by)
        self.occupied = {piece for train in state.trains for piece in train.trail[1:]} | state.wagons
        self.occupied |= {station.section(piece) for piece in self.occupied} | state.reported
        self.facts = self.apparatus | self._track_facts(state)
        self.facts.update((name, "up" if name in state.up else "down") for name in station.relays)
        self.shown = {}
        self.state = self._start_timers(self._show_signals(self._work_barriers(state)))
        for name in track.watched_signals:
            ends = [end for train in state.trains for end in overlap.runs_up_to(self, train)]
            self.facts.add(
                (name, "unapproached" if set(ends).isdisjoint(station.signals[name].places) else "approached")
            )

    @cached_property
    def showing(self):
        return inputs.showing(self.track, self.state)

    def _track_facts(self, state):
        station, slid = self.station, {train.slid for train in state.trains}
        slid |= set(map(station.section, slid))
        facts = {
            (name, "occupied" if name in self.occupied or name in slid else "empty")
            for name in (*station.kinds, *station.section_of.values())
        }
        if state.alone:
            facts.update((name, "pressed" if name in state.reported else "idle") for name in station.rail_contacts)
        else:
            facts.update(block.rail_contacts(station, state.trains))
        if station.sectional_release:
            facts |= release.facts(self.track, state, self.showing, self.occupied | slid)
        return facts | inputs.direction_facts(station, state)

    def apparatus_of(self, state, as_called=False):
        """Returns the facts about all that a move by hand can change at once."""
        station, levers = self.station, dict(state.levers)
        facts = block.facts(station, state.instruments, state.levers) | state.keys
        for lever, position in state.levers:
            if lever in station.routes:
                facts.add((lever, "unset" if position == "normal" else "set"))
            elif lever not in station.worked_by:
                facts.add((lever, position))
        called = {piece: levers[lever] for piece, lever in station.worked_by.items()}
        for name, crossing in station.level_crossings.items():
            if crossing.lever:
                called[name] = "open" if levers[crossing.lever] == "normal" else "closed"
        return facts | {(name, to if as_called else self._position(name, to, state)) for name, to in called.items()}

    def _position(self, name, called, state):
        """Returns how points or barriers stand that are called to a position."""
        crossing = self.station.level_crossings.get(name)
        if not (crossing.slow if crossing else name in self.station.slow_points):
            return called
        if state.alone:
            return called if (name, called) in state.detection else "moving"
        just_called = crossing and (called == "closed") != (name in state.called)
        return "moving" if name in state.moving or just_called else called

    def _work_barriers(self, state):
        for name, crossing in self.station.level_crossings.items():
            called = holds(crossing.when, self.facts)
            self.facts.add((name, self._position(name, "closed" if called else "open", state)))
            if crossing.slow and called != (name in state.called) and not state.alone:
                state = state._replace(called=state.called ^ {name}, moving=state.moving | {name})
        return state

    def _show_signals(self, state):
        passed, replaced = set(), set()
        for name, signal in self.station.signals.items():
            called = [aspect for aspect, condition in signal.aspects.items() if holds(condition, self.facts)]
            if called and name in state.passed:
                passed.add(name)
            if called and (name in state.replaced or holds(signal.replace_when, self.facts)):
                replaced.add(name)
            self.shown[name] = [] if signal.replaced and name in passed or name in replaced else called
            self.facts.update((name, shown) for shown in self.states_of(name))
        for name, distant in self.station.distants.items():
            self.facts.add((name, "clear" if holds(distant.when, self.facts) else "caution"))
        return state._replace(passed=frozenset(passed), replaced=frozenset(replaced))

    def _start_timers(self, state):
        clear = frozenset(name for name, shown in self.shown.items() if shown)
        for name, timer in self.station.timed_releases.items():
            if (clear - state.clear).intersection(timer.signals):
                state = state._replace(timers=state.timers | {name})
        for name in (*self.station.timed_releases, *self.station.overlap_timers):
            self.facts.add((name, "running" if name in state.timers else "idle"))
        return state._replace(clear=clear)

    def after(self, step):
        """Returns the scene that a step leads to."""
        return Scene(self.track, inputs.answer(self, step))

    # Signals

    def states_of(self, signal):
        return ["clear", *self.shown[signal]] if self.shown[signal] else ["stop"]

    def running(self, name):
        """Whether a main signal shows an aspect that is not at sight."""
        signal = self.station.signals[name]
        return bool(self.shown[name]) and not signal.shunt and signal.at_sight not in self.shown[name]

    def allows(self, *steps):
        """Whether the rule book allows what goes by these names."""
        if self.state.alone:
            return True
        return all(holds(a.condition, self.facts) for a in self.station.assumptions if a.step in steps)

    def may_pass(self, name, place):
        return bool(self.shown[name]) and self.allows(f"pass {name}", f"pass {name} from {place[0]}")

    def clear_for(self, name, place):
        """Whether a signal is clear, and the rule book does not keep it from this one of its several tracks."""
        return self.may_pass(name, place) if len(self.station.signals[name].places) > 1 else bool(self.shown[name])

    def run_from(self, name, place):
        """Returns the way that a signal leads into, as the points lie."""
        return self.track.run(place, self.lie, discs=self.station.signals[name].shunt)

    @cached_property
    def movements(self):
        """The movement from each place at which a signal is clear for that track."""
        found = []
        for name, signal in self.station.signals.items():
            for place in signal.places:
                if self.clear_for(name, place):
                    run = self.run_from(name, place)
                    if len(signal.places) == 1 or not run.blocked:
                        found.append(Movement(name, place, run, self.running(name)))
        return found

    @cached_property
    def main_movements(self):
        return [movement for movement in self.movements if not self.station.signals[movement.signal].shunt]

    @cached_property
    def cleared_routes(self):
        routes = self.station.routes
        return {
            name: route for name, route in routes.items() if (name, "set") in self.facts and self.shown[route.signal]
        }

    # Trains

    def any_occupied(self, places):
        """Whether a vehicle is on a way from a signal. Of the signal's own section only the pieces on it count."""
        section = self.station.section
        return any((section(b) if section(a) != section(b) else b) in self.occupied for a, b in places)

    def run_of(self, train):
        """Returns the way from the head of a train to the next signal that it obeys."""
        return self.track.run(train.trail[-2:], self.lie, inside=True, discs=train.going != RUNNING)

    def ahead_of(self, train):
        """Returns the place that its head will cross next."""
        run = self.run_of(train)
        return run.places[1] if len(run.places) > 1 else run.end

    def places_of(self, train):
        """Returns where it has come into the pieces that it is in, and will come into those that it is admitted to."""
        return (*pairwise(train.trail), *self.run_of(train).places[1:])

    # Relays and levers

    @cached_property
    def restless(self):
        """The relays that are about to move."""
        relays = self.station.relays
        return [name for name in relays if holds(relays[name].feed, self.facts) != (name in self.state.up)]

    @cached_property
    def settled(self):
        return all(self.station.relays[name].slow and name in self.state.up for name in self.restless)

    @cached_property
    def lever_moves(self):
        return list(operators.lever_moves(self))

    @cached_property
    def loose(self):
        """The pieces that some step can throw."""
        levers = {lever for lever, _ in self.lever_moves}
        return {piece for piece, lever in self.station.worked_by.items() if lever in levers} | self.state.moving

    def locked(self, piece, position):
        return (piece, position) in self.lie and piece not in self.loose
