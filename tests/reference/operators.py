"""The steps of operators, and the locks that refuse them."""

from reference import block, release
from reference.state import Step
from reference.station import holds


def steps(scene):
    yield from (step for _, step in scene.lever_moves)
    for step in (*_block_steps(scene), *_key_steps(scene)):
        if scene.allows(step.name):
            yield step._replace(state=step.state._replace(fresh=False))


def lever_moves(scene):
    """Yields each lever that can be moved, with the step that moves it."""
    for lever, positions in scene.station.levers.items():
        for position in positions if scene.levers[lever] == "normal" else ["normal"]:
            name = {"normal": f"restore {lever}", "reversed": f"reverse {lever}"}.get(position)
            name = name or f"set {lever} {position}"
            if scene.allows(name, f"move {lever}") and not _gear_refuses(scene, lever, position):
                after = _thrown(scene, lever, position)
                if _locks_allow(scene, after):
                    yield lever, Step(name, after)


def _gear_refuses(scene, lever, position):
    """Whether a repetition lock, a locking bar, sectional release or a bolt refuses this move of a lever."""
    station, state = scene.station, scene.state
    if position != "normal" and block.bars_pull(station, state.instruments, lever):
        return True
    if not scene.occupied.isdisjoint(station.bars.get(lever, ())):
        return True
    worked = [piece for piece, by in station.worked_by.items() if by == lever]
    if station.sectional_release and any(release.holds_points(scene, piece) for piece in worked):
        return True
    for points, bolt in station.bolts.items():
        if station.worked_by[points] == lever and bolt in state.levers:
            return True
        if bolt == (lever, position) and (points, "moving") in scene.lie:
            return True
    return False


def _thrown(scene, lever, position):
    station, state = scene.station, scene.state
    if position != "normal":
        state = state._replace(instruments=block.after_pull(station, state.instruments, lever))
    moving = state.moving | {
        piece for piece in station.slow_points if station.worked_by[piece] == lever and not state.alone
    }
    levers = state.levers ^ {(lever, scene.levers[lever]), (lever, position)}
    return state._replace(levers=levers, moving=moving, fresh=False)


def _locks_allow(scene, state):
    """Whether the locks allow the move by hand that leads to this state. They act on blades and on levers alike."""
    others = scene.facts - scene.apparatus
    views = [(scene.facts, others | scene.apparatus_of(state))]
    if scene.station.slow_points or scene.station.level_crossings:
        views.append([others | scene.apparatus_of(each, as_called=True) for each in (scene.state, state)])
    return not any(_refuses(scene.station, lock, *view) for view in views for lock in scene.station.locks)


def _refuses(station, lock, before, after):
    def forbids(facts):
        return holds(lock.subject, facts) and holds(lock.object, facts) == (lock.kind == "excludes")

    if lock.kind == "holds":
        held, position = lock.object[0][0]
        if not holds(lock.subject, before):
            return False
        left = {state for part, state in before - after if part == held}
        return position in left if position else bool(left)
    if block.is_dog_on_own_mover(station, lock):
        return holds(lock.subject, before) and holds(lock.object, after - before)
    return forbids(after) and not forbids(before)


def _block_steps(scene):
    station, state, now = scene.station, scene.state, scene.state.instruments
    for post in station.posts:
        yield Step(f"crank {post}", state._replace(instruments=block.after_crank(station, now, post, scene.facts)))
    for name in station.keys:
        after = state._replace(instruments=now._replace(down=now.down ^ {name}))
        if name in now.down:
            yield Step(f"let go {name}", after)
        elif block.key_works(station, name, scene.facts) and _locks_allow(scene, after):
            yield Step(f"press {name}", after)


def _key_steps(scene):
    """Yields the steps that take a token or release key out, or put it in."""
    state = scene.state
    for name, place in sorted(state.keys):
        if token := scene.station.tokens.get(name):
            moves = {f"take {name} from {end}": end for end in token.ends if place == "home"}
            if place in token.ends and not token.staff:
                moves[f"insert {name} in {place}"] = "home"
        elif place == "carried":
            moves = {f"insert {name} in {lock}": lock for lock in scene.station.release_keys[name].places}
        else:
            moves = {f"take {name} from {place}": "carried"}
        for step, new in moves.items():
            after = state._replace(keys=state.keys ^ {(name, place), (name, new)})
            if _locks_allow(scene, after):
                yield Step(step, after)
