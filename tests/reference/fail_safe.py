"""The hazard `fail-safe`, as docs/hazards.md has it, and the steps of the interlocking alone."""

from reference import block, crossings
from reference.flank import positions_away, sides
from reference.hazards import breaks_promise_of_signals, is_passed_by_route, lies
from reference.state import Step
from reference.station import closure


def reports(scene):
    """Yields the steps by which the inputs change."""
    station, state, circuits = scene.station, scene.state, scene.track.circuits
    felt = {piece for pieces in station.bars.values() for piece in pieces}
    for name in sorted(circuits.detected | station.asked_about() | felt):
        shows = "empty" if name in state.reported else "occupied"
        yield Step(f"report {name} {shows}", state._replace(reported=state.reported ^ {name}))
    for name in station.rail_contacts:
        after = state._replace(reported=state.reported ^ {name})
        if name in state.reported:
            after = after._replace(instruments=block.after_contacts(station, state.instruments, {name}, scene.facts))
        yield Step(f"report {name} {'idle' if name in state.reported else 'pressed'}", after)
    for name, shown in sorted(state.detection):
        positions = {"open", "closed"} if name in station.level_crossings else {"normal", "reversed"}
        for new in sorted((positions | {"moving"}) - {shown}):
            yield Step(f"report {name} {new}", state._replace(detection=state.detection ^ {(name, shown), (name, new)}))
    for name, signal in station.signals.items():
        for place in filter(circuits.needs_contact, signal.places):
            yield Step(f"report {name} passed", state, crossed=place)
    for name, token in station.tokens.items():
        for end in token.ends:
            for verb, old, new in (("hand", end, "carried"), ("receive", "carried", end)):
                if (name, old) in state.keys:
                    yield Step(f"{verb} {name} {end}", state._replace(keys=state.keys ^ {(name, old), (name, new)}))


def drives_occupied_points(before, after):
    thrown = {piece for piece, _ in after.called - before.called}
    return any(_shows_occupied(after, piece) for piece in thrown)


def _shows_occupied(scene, piece):
    return scene.track.circuits.of(piece) in scene.showing


def signal_stays_clear(scene):
    distants = [distant for name, distant in scene.station.distants.items() if (name, "clear") in scene.facts]
    announced = {name for distant in distants for name in distant.mains}
    if not all(map(scene.running, announced)) or breaks_promise_of_signals(scene):
        return True
    return any(
        not _may_be_clear(scene, name, running=scene.running(name) or name in announced)
        for name in scene.station.signals
        if scene.shown[name] or name in announced
    )


def _threatens(scene, side, shunt):
    """Whether the inputs show a danger beyond a leg that a way does not use."""
    station, track = scene.station, scene.track

    def is_plain(place):
        return station.kinds.get(place[1]) == "section"

    def goes_on(place):
        is_open = place[::-1] in track.threatened and place[::-1] not in track.any_signal_at
        return is_open and place[1] in station.kinds and not positions_away(track, place)

    empty = [piece for points, pieces in station.fouling if (points, pieces[0]) == side for piece in pieces]
    met = [] if shunt else closure([side], lambda place: track.onward(place) if goes_on(place) else [])
    if "flank" in station.required:
        empty += [place[1] for place in met if goes_on(place) and station.kinds[place[1]] != "crossing"]
    else:
        near = closure([side], lambda place: track.onward(place) if is_plain(place) else [])
        met = [place for place in met if place in near and place[1] in station.traps]
    for place in met:
        if place[::-1] in track.threatened and place[::-1] not in track.signal_at and place[1] in station.kinds:
            away = positions_away(track, place)
            if away and scene.lie.isdisjoint((place[1], position) for position in away):
                return True
    return any(_shows_occupied(scene, piece) for piece in empty if station.section(piece) != station.section(side[0]))


def _may_be_clear(scene, name, running):
    station, track, signal = scene.station, scene.track, scene.station.signals[name]
    runs = [track.run(place, scene.called, discs=signal.shunt) for place in signal.places]
    runs = [run for run in runs if not run.blocked]
    routes = [route for own, route in station.routes.items() if route.signal == name and (own, "set") in scene.facts]
    has_routes = any(route.signal == name for route in station.routes.values())
    if has_routes and not routes and not is_passed_by_route(scene, name):
        return False
    legs = [(*place, to) for run in runs for place in run.places if (to := track.lies_for(place, scene.called))]
    if any(_threatens(scene, side, signal.shunt) for leg in legs for side in sides(track, leg)):
        return False
    needed = [lie for route in routes for lie in lies(route.overlap) + route.flank_points]
    needed += [lie for run in runs for lie in scene.called if lie[0] in run.pieces]
    if not runs or not scene.lie.issuperset(needed):
        return False
    for own, crossing in station.level_crossings.items():
        if (own, "closed") not in scene.facts and any(crossings.is_watched(scene, crossing, r.places) for r in runs):
            return False
    pieces = [place[1] for run in runs for place in run.places if track.circuits.is_joint(place)]
    pieces += [step[1] for route in routes for step in route.overlap]
    if "overlap" in station.required:
        pieces += [run.end[1] for run in runs if run.end in track.signal_at and track.circuits.is_joint(run.end)]
    return not running or not any(_shows_occupied(scene, piece) for piece in pieces)
