"""What one state of a station shows, and the steps that it allows."""

from collections import namedtuple
from functools import cached_property
from itertools import pairwise

from reference import block
from reference.station import holds

# `trail` is where the tail came from, then each piece up to the head. `sighted` is the place of a signal seen clear.
# A train is `turned` while its head is in the section in which it turned, or was put where no track leads in.
Train = namedtuple("Train", "trail turned sighted", defaults=(False, None))
# `levers` is a set of (lever, position). Trains can be put while the state is `fresh`. Only slow points are `moving`.
State = namedtuple("State", "levers up passed trains fresh instruments moving", defaults=[frozenset()])
# A step that ends in `accidents`, which are ids of hazards, leaves the state as it was.
Step = namedtuple("Step", "name state accidents", defaults=((),))


def at_rest(track):
    levers = frozenset((name, "normal") for name in track.station.levers)
    up = frozenset(name for name, relay in track.station.relays.items() if relay.up)
    return State(levers, up, frozenset(), frozenset(), bool(track.stands), block.at_rest(track.station))


class Scene:
    """`state` is the one given, less the memory of a train in each signal that has been put back."""

    def __init__(self, track, state):
        self.track, self.station = track, track.station
        station, self.levers = track.station, dict(state.levers)
        self.lie, self.apparatus = self._lie(state), self._apparatus(state)
        self.occupied = {piece for train in state.trains for piece in train.trail[1:]}
        self.occupied |= {station.section(piece) for piece in self.occupied}
        self.facts = set(self.apparatus)
        for name in (*station.kinds, *station.section_of.values()):
            self.facts.add((name, "occupied" if name in self.occupied else "empty"))
        self.facts.update((name, "up" if name in state.up else "down") for name in station.relays)
        self.facts.update(block.rail_contacts(station, state.trains))
        self.shown, passed = {}, set()
        for name, signal in station.signals.items():
            called = [aspect for aspect, condition in signal.aspects.items() if holds(condition, self.facts)]
            if called and name in state.passed:
                passed.add(name)
            self.shown[name] = [] if signal.replaced and name in passed else called
            self.facts.update((name, shown) for shown in self.states_of(name))
        self.state = state if passed == state.passed else state._replace(passed=frozenset(passed))

    def states_of(self, signal):
        return ["clear", *self.shown[signal]] if self.shown[signal] else ["stop"]

    def _lie(self, state):
        levers, worked = dict(state.levers), self.station.worked_by.items()
        return frozenset((piece, "moving" if piece in state.moving else levers[lever]) for piece, lever in worked)

    def _apparatus(self, state):
        """Returns the facts about all that a move by hand can change at once."""
        facts = block.facts(self.station, state.instruments, state.levers) | self._lie(state)
        for lever, position in state.levers:
            if lever in self.station.routes:
                position = "unset" if position == "normal" else "set"
            facts.add((lever, position))
        return facts

    def allows(self, *steps):
        """Whether the rule book allows what goes by these names."""
        return all(holds(a.condition, self.facts) for a in self.station.assumptions if a.step in steps)

    def may_pass(self, place):
        name = self.track.signal_at.get(place)
        return not name or bool(self.shown[name]) and self.allows(f"pass {name}", f"pass {name} from {place[0]}")

    def clear_for(self, place):
        """Whether a signal is clear, and the rule book does not keep it from this one of its several tracks."""
        name = self.track.signal_at[place]
        alone = len(self.station.signals[name].places) == 1
        return bool(self.shown[name]) and (alone or self.allows(f"pass {name}", f"pass {name} from {place[0]}"))

    def run_from(self, place):
        return self.track.run(place, self.lie)

    def run_of(self, train):
        return self.track.run(train.trail[-2:], self.lie, inside=True)

    def ahead_of(self, train):
        """The place that its head will cross next."""
        run = self.run_of(train)
        return run.places[1] if len(run.places) > 1 else run.end

    @cached_property
    def movements(self):
        """The run from each place at which a signal is clear for that track."""
        found = {}
        for signal in self.station.signals.values():
            for place in filter(self.clear_for, signal.places):
                run = self.run_from(place)
                if len(signal.places) == 1 or not run.blocked:
                    found[place] = run
        return found

    @cached_property
    def cleared_routes(self):
        routes = self.station.routes
        return {
            name: route for name, route in routes.items() if (name, "set") in self.facts and self.shown[route.signal]
        }

    # Relays

    @cached_property
    def restless(self):
        """The relays that are about to move."""
        relays = self.station.relays
        return [name for name in relays if holds(relays[name].feed, self.facts) != (name in self.state.up)]

    @cached_property
    def settled(self):
        return all(self.station.relays[name].slow and name in self.state.up for name in self.restless)

    def steps(self, long, sight):
        for name in self.restless:
            verb = "drop" if name in self.state.up else "pick"
            yield Step(f"{verb} {name}", self.state._replace(up=self.state.up ^ {name}))
        if not self.settled:
            return
        yield from (step for _, step in self.lever_moves)
        for piece in sorted(self.state.moving):
            yield Step(f"follow {piece}", self.state._replace(moving=self.state.moving - {piece}))
        yield from self._block_steps()
        yield from self._new_trains()
        for train in sorted(self.state.trains, key=lambda train: train.trail):
            yield from self._steps_of(train, long, sight)

    # Levers

    @cached_property
    def lever_moves(self):
        """Each lever that can be moved, with the step that moves it."""
        moves = []
        for lever, positions in self.station.levers.items():
            now = self.levers[lever]
            for position in positions if now == "normal" else ["normal"]:
                name = {"normal": f"restore {lever}", "reversed": f"reverse {lever}"}.get(position)
                name = name or f"set {lever} {position}"
                if self.allows(name, f"move {lever}") and not self._gear_refuses(lever, position):
                    after = self._thrown(lever, position)
                    if self._locks_allow(after):
                        moves.append((lever, Step(name, after)))
        return moves

    def _gear_refuses(self, lever, position):
        """Whether a repetition lock, a locking bar or a bolt keeps a lever from going to this position."""
        station, state = self.station, self.state
        if position != "normal" and block.bars_pull(station, state.instruments, lever):
            return True
        if not self.occupied.isdisjoint(station.bars.get(lever, ())):
            return True
        return any(
            station.worked_by[points] == lever and bolt in state.levers
            or bolt == (lever, position) and points in state.moving
            for points, bolt in station.bolts.items()
        )

    def _thrown(self, lever, position):
        station, state = self.station, self.state
        if position != "normal":
            state = state._replace(instruments=block.after_pull(station, state.instruments, lever))
        moving = state.moving | {piece for piece in station.slow_points if station.worked_by[piece] == lever}
        levers = state.levers ^ {(lever, self.levers[lever]), (lever, position)}
        return state._replace(levers=levers, moving=moving, fresh=False)

    def _locks_allow(self, state):
        """Whether the locks allow the move by hand that leads to this state."""
        after = self.facts - self.apparatus | self._apparatus(state)
        return not any(self._refuses(lock, after) for lock in self.station.locks)

    def _refuses(self, lock, after):
        def forbids(facts):
            return holds(lock.subject, facts) and holds(lock.object, facts) == (lock.kind == "excludes")

        if lock.kind == "holds":
            held, position = lock.object[0][0]
            left = {state for part, state in self.facts - after if part == held}
            return holds(lock.subject, self.facts) and (position in left if position else bool(left))
        if block.is_dog_on_own_mover(self.station, lock):
            return holds(lock.subject, self.facts) and holds(lock.object, after - self.facts)
        return forbids(after) and not forbids(self.facts)

    @cached_property
    def loose(self):
        """The pieces that some step can throw."""
        levers = {lever for lever, _ in self.lever_moves}
        return {piece for piece, lever in self.station.worked_by.items() if lever in levers}

    def locked(self, piece, position):
        return (piece, position) in self.lie and piece not in self.loose

    # Block instruments

    def _block_steps(self):
        station, now = self.station, self.state.instruments
        moves = {f"crank {post}": block.after_crank(station, now, post, self.facts) for post in station.posts}
        for name in station.keys:
            if name in now.down:
                moves[f"let go {name}"] = now._replace(down=now.down - {name})
            elif block.key_works(station, name, self.facts):
                pressed = now._replace(down=now.down | {name})
                if self._locks_allow(self.state._replace(instruments=pressed)):
                    moves[f"press {name}"] = pressed
        for name, instruments in moves.items():
            if self.allows(name):
                yield Step(name, self.state._replace(instruments=instruments, fresh=False))

    # Trains

    def _new_trains(self):
        track, trains = self.track, self.state.trains
        for place in track.entries:
            room = place in track.signal_at or self.station.section(place[1]) not in self.occupied
            if room and self.may_pass(place) and self.allows(f"enter {place[0]}"):
                yield self._cross(f"enter {place[0]}", None, Train(place))
        for place, signal in track.stands.items() if self.state.fresh else ():
            name = f"put {place[1]} before {signal}"
            if self.station.section(place[1]) in self.occupied or not self.allows(name, f"put {place[1]}"):
                continue
            if not any(t.trail in track.opposing(place) or track.back_to_back(place, t.trail) for t in trains):
                yield Step(name, self.state._replace(trains=trains | {Train(place, turned=place not in track.run_in)}))

    def _steps_of(self, train, long, sight):
        tail, head, whole = train.trail[1], train.trail[-1], len(train.trail) == 2
        run, ahead = self.run_of(train), self.ahead_of(train)
        if not whole:
            instruments = block.after_train(self.station, self.state.instruments, train.trail[1:3], self.facts)
            vacated = self._with(train, train._replace(trail=train.trail[1:]))
            yield Step(f"vacate {tail}", vacated._replace(instruments=instruments))
        if whole and self.track.can_turn(train.trail) and self.allows(f"turn {head}"):
            yield Step(f"turn {head}", self._with(train, Train(ahead[::-1], turned=True)))
        if sight and run.end in self.movements and self.may_pass(run.end):
            name = self.track.signal_at[run.end]
            if len(self.station.signals[name].places) > 1:
                name += f" from {run.end[0]}"
            yield Step(f"sight {name}", self._with(train, train._replace(sighted=run.end)))
        if not self.may_pass(ahead):
            return
        if ahead[1] in self.station.ends:
            if whole and self.station.ends[ahead[1]] in ("exit", "both"):
                yield Step(f"advance {head}", self._past(ahead, self._with(train, None)))
        elif whole or long:
            moved = Train((*train.trail, ahead[1]), sighted=train.sighted)
            if train.turned and self.station.section(ahead[1]) == self.station.section(head):
                moved = moved._replace(turned=True)
            yield self._cross(f"{'advance' if whole else 'stretch'} {head}", train, moved)

    def _cross(self, name, train, moved):
        """The step in which the head of a train runs into its next piece."""
        section, place = self.station.section, moved.trail[-2:]
        others = {section(piece) for other in self.state.trains - {train} for piece in other.trail[1:]}
        to, accidents = self.track.lies_for(place, self.lie), []
        if section(place[0]) != section(place[1]):
            others.update(map(section, moved.trail[1:-1]))
        if section(place[1]) in others or place[1] in moved.trail[1:-1]:
            accidents.append("collision")
        if to is None:
            accidents.append("points")
        if accidents:
            return Step(name, self.state, accidents)
        return Step(name, self._past(place, self._with(train, moved)))

    def _with(self, old, new):
        return self.state._replace(trains=(self.state.trains - {old} | {new}) - {None}, fresh=False)

    def _past(self, place, state):
        signal = self.track.signal_at.get(place)
        if not signal:
            return state
        trains = frozenset(t._replace(sighted=None) if t.sighted == place else t for t in state.trains)
        return state._replace(passed=state.passed | {signal}, trains=trains)

    def places_of(self, train):
        """Where it has come into the pieces that it is in, and will come into those that it is admitted to."""
        return (*pairwise(train.trail), *self.run_of(train).places[1:])
