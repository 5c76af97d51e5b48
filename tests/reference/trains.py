"""The steps of trains."""

from reference import block
from reference.state import AT_SIGHT, NEITHER, RUNNING, Step, Train


def steps(scene, long):
    yield from _new_trains(scene)
    for train in sorted(scene.state.trains, key=lambda train: train.trail):
        if train.further:
            yield from _start(scene, train)
            continue
        if train.slid:
            continue
        yield from _seen_to_stand(scene, train)
        if len(train.trail) > 2:
            yield _vacate(scene, train)
        else:
            yield from (step for step in _shunting(scene, train) if scene.allows(step.name))
        yield from _run_on(scene, train, long)


def _new_trains(scene):
    track, state, section = scene.track, scene.state, scene.station.section
    for place in track.entries:
        going = _going_past(scene, place, NEITHER)
        room = place in track.signal_at or section(place[1]) not in scene.occupied
        if going and (room or going == AT_SIGHT) and scene.allows(f"enter {place[0]}"):
            yield from _cross(scene, f"enter {place[0]}", None, _come_in(scene, place, going))
    for place, signal in track.stands.items() if state.fresh else ():
        name = f"put {place[1]} before {signal}"
        if section(place[1]) in scene.occupied or not scene.allows(name, f"put {place[1]}"):
            continue
        if not any(t.trail in track.opposing(place) or track.back_to_back(place, t.trail) for t in state.trains):
            noted = state.noted | {place} if place[1] in scene.station.direction_relays else state.noted
            train = Train(place, turned=place not in track.run_in)
            yield Step(name, state._replace(trains=state.trains | {train}, noted=noted))


def _going_past(scene, place, going):
    """Returns how a train goes once it has crossed a place, or None if a signal keeps it back."""
    main, disc = scene.track.signal_at.get(place), scene.track.disc_at.get(place)
    if main and scene.may_pass(main, place):
        return RUNNING if scene.running(main) else AT_SIGHT
    if disc and (main or going != RUNNING):
        allowed = not main or scene.allows(f"pass {main}", f"pass {main} from {place[0]}")
        return AT_SIGHT if allowed and scene.may_pass(disc, place) else None
    return None if main else going


def _vacate(scene, train):
    instruments = block.after_train(scene.station, scene.state.instruments, train.trail[1:3], scene.facts)
    vacated = _with(scene.state, train, train._replace(trail=train.trail[1:], let_in=train.let_in[1:]))
    return Step(f"vacate {train.trail[1]}", _left(scene, train.trail[1:3], vacated._replace(instruments=instruments)))


def _shunting(scene, train):
    """Yields what a train can do while it stands wholly in one piece."""
    state, piece, ahead = scene.state, train.trail[1], scene.ahead_of(train)
    standing = NEITHER if train.going == RUNNING else train.going
    if scene.track.can_turn(train.trail):
        yield Step(f"turn {piece}", _with(state, train, Train(ahead[::-1], standing, turned=True)))
    if train.going == RUNNING and ahead in scene.track.disc_at:
        yield Step(f"halt {piece}", _with(state, train, train._replace(going=NEITHER, arriving=None)))
    if piece in scene.station.wagon_sections and piece not in state.wagons:
        yield Step(f"uncouple {piece}", state._replace(wagons=state.wagons | {piece}, fresh=False))
    further = {other for other in state.trains if other.further and other.trail[1] == piece}
    if further or piece in state.wagons:
        yield Step(f"couple {piece}", state._replace(wagons=state.wagons - {piece}, trains=state.trains - further))


def _seen_to_stand(scene, train):
    """Yields the halt of a train before a signal of which the rule book asks whether it is `approached`."""
    head, watched = train.trail[-1], scene.track.signal_at.get(train.arriving) in scene.track.watched_signals
    if watched and train.arriving[0] == head and scene.allows(f"halt {head}"):
        yield Step(f"halt {head}", _with(scene.state, train, train._replace(arriving=None, counts_on=frozenset())))


def _start(scene, train):
    piece = train.trail[1]
    if all(piece not in other.trail[1:] for other in scene.state.trains - {train}) and scene.allows(f"start {piece}"):
        yield Step(f"start {piece}", _with(scene.state, train, train._replace(further=False)))


def _run_on(scene, train, long):
    station, head, whole = scene.station, train.trail[-1], len(train.trail) == 2
    ahead = scene.ahead_of(train)
    going = ahead and _going_past(scene, ahead, train.going)
    if not going:
        return
    if ahead[1] in station.ends:
        if whole and station.ends[ahead[1]] in ("exit", "both"):
            yield _past(scene, f"advance {head}", ahead, _left(scene, ahead, _with(scene.state, train, None)))
    elif whole or long:
        moved = _moved(scene, train, ahead, going)
        yield from _cross(scene, f"{'advance' if whole else 'stretch'} {head}", train, moved)


def _come_in(scene, place, going):
    counts_on = frozenset(number for entry, number in scene.state.coming if entry == place)
    return _moved(scene, Train(place[:1], let_in=(), counts_on=counts_on), place, going)


def _moved(scene, train, place, going):
    """Returns a train as it is once its head has crossed a place."""
    track, section = scene.track, scene.station.section
    let_in, counts_on, arriving = train.let_in[-1] if train.let_in else None, train.counts_on, train.arriving
    main = track.signal_at.get(place)
    if main and scene.shown[main]:
        routes = scene.cleared_routes.items()
        let_in = frozenset(name for name, route in routes if route.signal == main and route.protects())
        counts_on = frozenset(number - 1 for number in counts_on if number)
    elif place in track.disc_at and going == AT_SIGHT:
        let_in = None
    if going == AT_SIGHT:
        counts_on = frozenset()
    enters = track.circuits.is_joint(place)
    if enters or place == arriving:
        arriving = None
    if going != AT_SIGHT and (main or enters and place in track.signalled):
        run = track.run(place, scene.lie, discs=going != RUNNING)
        if run.end in track.signal_at and len(set(map(track.circuits.of, run.pieces))) == 1:
            arriving = run.end
    turned = train.turned and section(place[0]) == section(place[1])
    return Train((*train.trail, place[1]), going, turned, False, (*train.let_in, let_in), arriving, counts_on)


def _cross(scene, name, train, moved):
    """Yields the step in which the head of a train runs into its next piece, unless it stops short."""
    state, section, place = scene.state, scene.station.section, moved.trail[-2:]
    others = state.trains - {train}
    if any(section(other.slid) == section(place[1]) for other in others):
        return
    taken = {section(piece) for other in others for piece in other.trail[1:]} | state.wagons
    if section(place[0]) != section(place[1]):
        taken.update(map(section, moved.trail[1:-1]))
    accidents = []
    if section(place[1]) in taken or place[1] in moved.trail[1:-1]:
        if moved.going != AT_SIGHT:
            accidents.append("collision")
        elif not (state := _drawn_up(scene, moved, others)):
            return
    if scene.track.lies_for(place, scene.lie) is None:
        accidents.append("points")
    if accidents:
        yield Step(name, scene.state, accidents)
    else:
        yield _past(scene, name, place, _with(state, train, moved))


def _drawn_up(scene, moved, others):
    """Returns the state in which what stands in a section has made room for a train at sight, or None."""
    station, piece = scene.station, moved.trail[-1]
    there = [other for other in others if piece in other.trail[1:]]
    if piece in station.section_of or station.kinds[piece] != "section" or piece in moved.trail[1:-1]:
        return None
    if not there:
        return scene.state
    first = there[0]
    ahead = scene.ahead_of(first)
    kept = ahead in scene.track.any_signal_at or station.ends.get(ahead[1]) in ("buffer", "entry")
    if len(there) > 1 or first.further or len(first.trail) > 2 or not kept:
        return None
    return _with(scene.state, first, Train(first.trail, further=True))


def _with(state, old, new):
    return state._replace(trains=(state.trains - {old} | {new}) - {None}, fresh=False)


def _past(scene, name, place, state):
    """Returns the step in which the head of a train crosses a place, and takes along the token that it needs there."""
    accidents = []
    for token, end in _token_ends(scene, place):
        if (token, end) in state.keys:
            state = state._replace(keys=state.keys ^ {(token, end), (token, "carried")})
        else:
            accidents.append("head-on")
    coming = frozenset((entry, number) for entry, number in state.coming if entry != place)
    return Step(name, state._replace(coming=coming), accidents, crossed=place)


def _left(scene, place, state):
    """Returns the state once the tail of a train has crossed a place, and left there the token of its line."""
    for token, end in _token_ends(scene, place[::-1]):
        if (token, "carried") in state.keys:
            state = state._replace(keys=state.keys ^ {(token, "carried"), (token, end)})
    return state


def _token_ends(scene, place):
    tokens = scene.station.tokens.items()
    return [(name, end) for name, token in tokens for end, joint in token.ends.items() if joint == place]
