"""How apparatus answers when a step changes its inputs, as docs/inputs.md has it."""

from reference import release


class Change:
    """What a step does to the track circuits. `crossed` is a place whose rail contact it works."""

    def __init__(self, scene, step):
        self.scene, self.track, self.circuits = scene, scene.track, scene.track.circuits
        self.before, self.after = showing(scene.track, scene.state), showing(scene.track, step.state)
        self.crossed = step.crossed

    def was_occupied(self, piece):
        return self.circuits.of(piece) in self.before

    def is_occupied(self, piece):
        return self.circuits.of(piece) in self.after

    def occupies(self, piece):
        return self.is_occupied(piece) and not self.was_occupied(piece)

    def vacates(self, piece):
        return self.was_occupied(piece) and not self.is_occupied(piece)

    def replaces_at(self, place):
        """Whether this is the sign by which a signal at a place is replaced."""
        if place == self.crossed and self.circuits.needs_contact(place):
            return True
        if place[1] in self.track.station.ends:
            return self.vacates(place[0])
        return self.circuits.is_joint(place) and self.occupies(place[1])

    def passes(self, signal, place):
        """Whether the interlocking takes it that a train passes a clear signal at this place."""
        if not self.scene.shown[signal] or not self.replaces_at(place):
            return False
        by_contact = place == self.crossed and self.circuits.needs_contact(place)
        return by_contact or self.was_occupied(place[0]) or not self.circuits.covers(place[0])


def showing(track, state):
    """Returns the track circuits that show occupied."""
    pieces = {piece for train in state.trains for piece in (*train.trail[1:], train.slid) if piece}
    pieces |= state.wagons | {name for name in state.reported if name not in track.station.section_of}
    return {track.circuits.of(piece) for piece in pieces if track.circuits.covers(piece)}


def answer(scene, step):
    """Returns the state after a step, once the apparatus has answered to it."""
    station, old, state = scene.station, scene.state, step.state
    if not step.crossed and (old.trains, old.wagons, old.reported) == (state.trains, state.wagons, state.reported):
        return state
    change = Change(scene, step)
    places = [(name, place) for name, signal in station.signals.items() for place in signal.places]
    passings = [(name, place) for name, place in places if change.passes(name, place)]
    passed = {name for name, _ in passings}
    replaced = {name for name, place in places if station.signals[name].replaced and change.replaces_at(place)}
    stopped = {name for name, timer in station.timed_releases.items() if passed.intersection(timer.signals)}
    timers = state.timers - stopped
    for name, signal in station.overlap_timers.items():
        if any(place in station.signals[signal].places for _, place in passings):
            timers -= {name}
        if _starts_overlap_timer(change, passings, signal):
            timers |= {name}
    state = state._replace(passed=state.passed | passed | replaced, timers=timers)
    if station.sectional_release:
        state = release.answer(change, passings, state)
    if station.direction_relays and not step.name.startswith("put "):
        state = state._replace(noted=_noted(change))
    return state


def _starts_overlap_timer(change, passings, signal):
    scene, track, circuits = change.scene, change.track, change.circuits

    def leads_there(place):
        run = track.run(place, scene.lie)
        within = len(set(map(circuits.of, run.pieces))) == 1
        return within and run.end in scene.station.signals[signal].places

    if any(name == track.signal_at.get(place) and leads_there(place) for name, place in passings):
        return True
    for joint in track.places:
        if (
            circuits.is_joint(joint)
            and joint not in track.signal_at
            and change.occupies(joint[1])
            and leads_there(joint)
        ):
            if joint in release.relays(track):
                if joint in scene.state.awaited:
                    return True
            elif change.was_occupied(joint[0]) or not circuits.covers(joint[0]):
                return True
    return False


def _noted(change):
    """Returns the joints that the direction relays hold."""
    noted = {joint for joint in change.scene.state.noted if change.is_occupied(joint[1])}
    for piece in filter(change.occupies, change.track.station.direction_relays):
        signs = {joint: _sign_of_train(change, joint) for joint in change.circuits.joints_into(piece)}
        noted.update(joint for joint, sign in signs.items() if sign == min(signs.values()))
    return frozenset(noted)


def _sign_of_train(change, joint):
    """Returns the rank of the sign that a train has come over a joint. The best is 1, and 4 is no sign."""
    state = change.scene.state
    if change.circuits.covers(joint[0]) and not change.was_occupied(joint[0]):
        return 4
    behind = [noted for noted in state.noted if noted[1] == joint[0]]
    if joint in state.awaited or any(joint in change.track.onward(noted) for noted in behind):
        return 1
    return 3 if joint[::-1] in behind else 2


def direction_facts(station, state):
    """Returns `forward` and `backward` of each piece with direction relays, all of which are plain sections."""
    line, facts = station.direction_relays, set()
    for origin, piece in state.noted | state.awaited:
        if piece in line:
            index = line.index(piece)
            forward = origin == line[index - 1] if index else origin != line[1]
            facts.add((piece, "forward" if forward else "backward"))
    return facts
