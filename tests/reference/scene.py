"""What one state of a station shows."""

from collections import namedtuple
from functools import cached_property
from itertools import pairwise

from reference import block, operators
from reference.state import RUNNING, State
from reference.station import holds

# `running` says that a main signal shows an aspect which is not at sight.
Movement = namedtuple("Movement", "signal place run running")


def at_rest(track):
    station = track.station
    state = State(
        levers=frozenset((name, "normal") for name in station.levers),
        up=frozenset(name for name, relay in station.relays.items() if relay.up),
        fresh=bool(track.stands),
        instruments=block.at_rest(station),
        keys=frozenset((name, key.places[0]) for name, key in station.release_keys.items()),
    )
    scene = Scene(track, state)
    return Scene(track, scene.state._replace(moving=frozenset()))


class Scene:
    """`state` is the one given, once all that follows at once has followed, such as a signal being put back."""

    def __init__(self, track, state):
        self.track, self.station = track, track.station
        station, self.levers = track.station, dict(state.levers)
        self.lie, self.apparatus = self._lie(state), self.apparatus_of(state)
        self.occupied = {piece for train in state.trains for piece in train.trail[1:]} | state.wagons
        self.occupied |= {station.section(piece) for piece in self.occupied}
        self.facts, slid = set(self.apparatus), {train.slid for train in state.trains}
        for name in (*station.kinds, *station.section_of.values()):
            self.facts.add((name, "occupied" if name in self.occupied or station.section(name) in slid else "empty"))
        self.facts.update((name, "up" if name in state.up else "down") for name in station.relays)
        self.facts.update(block.rail_contacts(station, state.trains))
        self.shown = {}
        self.state = self._start_timers(self._show_signals(self._work_barriers(state)))

    def _lie(self, state):
        levers, worked = dict(state.levers), self.station.worked_by.items()
        return frozenset((piece, "moving" if piece in state.moving else levers[lever]) for piece, lever in worked)

    def apparatus_of(self, state):
        """Returns the facts about all that a move by hand can change at once."""
        facts = block.facts(self.station, state.instruments, state.levers) | self._lie(state) | state.keys
        for lever, position in state.levers:
            if lever in self.station.routes:
                facts.add((lever, "unset" if position == "normal" else "set"))
            else:
                facts.add((lever, position))
        for name, crossing in self.station.level_crossings.items():
            if crossing.lever:
                facts.add((name, self._barriers(name, state, (crossing.lever, "reversed") in state.levers)))
        return facts

    def _barriers(self, name, state, called):
        if self.station.level_crossings[name].slow and (name in state.moving or called != (name in state.called)):
            return "moving"
        return "closed" if called else "open"

    def _work_barriers(self, state):
        for name, crossing in self.station.level_crossings.items():
            called = holds(crossing.when, self.facts)
            self.facts.add((name, self._barriers(name, state, called)))
            if crossing.slow and called != (name in state.called):
                state = state._replace(called=state.called ^ {name}, moving=state.moving | {name})
        return state

    def _show_signals(self, state):
        passed = set()
        for name, signal in self.station.signals.items():
            called = [aspect for aspect, condition in signal.aspects.items() if holds(condition, self.facts)]
            if called and name in state.passed:
                passed.add(name)
            self.shown[name] = [] if signal.replaced and name in passed else called
            self.facts.update((name, shown) for shown in self.states_of(name))
        for name, distant in self.station.distants.items():
            self.facts.add((name, "clear" if holds(distant.when, self.facts) else "caution"))
        return state if passed == state.passed else state._replace(passed=frozenset(passed))

    def _start_timers(self, state):
        clear = frozenset(name for name, shown in self.shown.items() if shown)
        for name, release in self.station.timed_releases.items():
            if (clear - state.clear).intersection(release.signals):
                state = state._replace(timers=state.timers | {name})
            self.facts.add((name, "running" if name in state.timers else "idle"))
        return state._replace(clear=clear)

    # Signals

    def states_of(self, signal):
        return ["clear", *self.shown[signal]] if self.shown[signal] else ["stop"]

    def running(self, name):
        """Whether a main signal shows an aspect that is not at sight."""
        signal = self.station.signals[name]
        return bool(self.shown[name]) and not signal.shunt and signal.at_sight not in self.shown[name]

    def allows(self, *steps):
        """Whether the rule book allows what goes by these names."""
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
