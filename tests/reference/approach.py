"""The hazard `approach`, as docs/hazards.md has it, with the steps that serve only this hazard.

A driver counts on signals by their number along his way: 0 is the next main signal, 1 the one after it, and so on.
"""

from reference import crossings, flank
from reference.overlap import given_away
from reference.state import Step
from reference.station import holds

FURTHEST = 8


def is_open(scene):
    drivers = [(_signals_ahead(scene, _next_main(scene, train)), train.counts_on) for train in scene.state.trains]
    drivers += [(_signals_ahead(scene, place), [number]) for place, number in scene.state.coming]
    for places, numbers in drivers:
        for place in (places[number] for number in numbers if number < len(places)):
            if not scene.shown[scene.track.signal_at[place]] and _is_unsafe(scene, place):
                return True
    return False


def _is_unsafe(scene, place):
    run = scene.track.run(place, scene.lie)
    thrown = not scene.loose.isdisjoint(run.pieces)
    return (
        thrown
        or given_away(scene, run.places)
        or crossings.opened_on(scene, run.places)
        or _unprotected(scene, run.places)
    )


def _unprotected(scene, places):
    """Whether a bolt, a trap, or what all routes over this way declare for its flank, is not in place."""
    station, track = scene.station, scene.track
    bolts = [bolt for points, bolt in station.bolts.items() if (station.legs[points][0], points) in places]
    legs = [(*place, to) for place in places if (to := track.lies_for(place, scene.lie))]
    if any(bolt not in scene.state.levers for bolt in bolts):
        return True
    if any(flank.trap_fails(scene, trap, leg) for trap in station.traps for leg in legs):
        return True
    declared = [
        {
            (name, state)
            for name, state in [*route.flank_points, *((name, "stop") for name in route.flank_signals)]
            if set(legs) & set(flank.protected_by(track, route, name))
        }
        for route in station.routes.values()
        if legs and set(legs) <= {step[:3] for step in route.path}
        if not route.aspect or route.aspect != station.signals[route.signal].at_sight
    ]
    by_all = set.intersection(*declared) if declared else ()
    return any(scene.shown[name] if state == "stop" else not scene.locked(name, state) for name, state in by_all)


def _next_main(scene, train):
    return scene.run_of(train).end


def _signals_ahead(scene, place):
    """Returns the places of the main signals along the way from this one, as the points lie."""
    places = []
    while place in scene.track.signal_at and len(places) <= FURTHEST:
        places.append(place)
        place = scene.track.run(place, scene.lie).end
    return places


def steps(scene):
    state = scene.state
    for train in sorted(state.trains, key=lambda train: train.trail):
        for name, numbers in _sightings(scene, _next_main(scene, train)):
            yield Step(name, _with(state, train, counts_on=train.counts_on | numbers))
        yield from _slide(scene, train)
    for place in scene.track.entries:
        for name, numbers in _sightings(scene, place):
            yield Step(name, state._replace(coming=state.coming | {(place, number) for number in numbers - {0}}))


def _with(state, train, **changes):
    return state._replace(trains=state.trains - {train} | {train._replace(**changes)}, fresh=False)


def _sightings(scene, place):
    """Yields each step of a driver whose next signal stands at this place, with the signals that he then counts on."""
    places = _signals_ahead(scene, place)
    names = [scene.track.signal_at[each] for each in places]
    inviting = {n for n, name in enumerate(names) if scene.running(name) and scene.may_pass(name, places[n])}
    if 0 not in inviting or all(movement.place != place for movement in scene.movements):
        return
    track = f" from {place[0]}" if len(scene.station.signals[names[0]].places) > 1 else ""
    yield f"sight {names[0]}{track}", inviting & {0, *_foretold(scene, names)}
    for name, distant in scene.station.distants.items():
        if (name, "clear") in scene.facts and names[0] == _first_main(scene.track, distant):
            yield f"sight {name}{track}", inviting & {names.index(main) for main in distant.mains if main in names}


def _foretold(scene, names):
    """Returns the numbers of the signals that the aspect of the first one promises not to be at stop."""
    for promise in scene.station.promises:
        if promise.signal == names[0] and promise.aspect in scene.shown[names[0]]:
            speaks_of_next = any(part == "next" for facts in promise.condition for part, _ in facts)
            if speaks_of_next and not holds(promise.condition, scene.facts | {("next", "stop")}):
                return [1]
    return []


def _first_main(track, distant):
    """Returns the main signal of a distant that none of the others leads to, or on a ring the first that is named."""
    signals = track.station.signals
    later = {name: track.beyond(signals[name].places) for name in distant.mains}
    first = [
        name
        for name in distant.mains
        if all(later[other].isdisjoint(signals[name].places) for other in distant.mains if other != name)
    ]
    return (first or distant.mains)[0]


def _slide(scene, train):
    place = scene.ahead_of(train)
    name = scene.track.signal_at.get(place)
    if not name or len(train.trail) > 2:
        return
    named = f"{name} from {place[0]}" if len(scene.station.signals[name].places) > 1 else name
    if train.slid:
        yield Step(f"setback {named}", _with(scene.state, train, slid=None, arriving=None, counts_on=frozenset()))
    elif 0 in train.counts_on and not scene.shown[name] and scene.track.circuits.begins_at(place):
        beyond = scene.station.section(place[1])
        if (beyond, "empty") in scene.facts and not given_away(scene, [place]):
            yield Step(f"slide {named}", _with(scene.state, train, slid=place[1]))


def after_expiry(scene, signals):
    """Returns the state in which drivers no longer count on these signals, or on those beyond them."""

    def limit(place):
        named = [scene.track.signal_at[each] in signals for each in _signals_ahead(scene, place)]
        return named.index(True) if True in named else FURTHEST + 1

    state = scene.state
    for train in scene.state.trains:
        first = limit(_next_main(scene, train))
        if train.counts_on and not (train.slid and first == 0):
            state = _with(state, train, counts_on=frozenset(number for number in train.counts_on if number < first))
    return state._replace(coming=frozenset((place, number) for place, number in state.coming if number < limit(place)))
