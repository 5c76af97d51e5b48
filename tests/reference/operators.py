"""The steps of operators, and the locks that refuse them."""

from reference import block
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
    """Whether a repetition lock, a locking bar or a bolt keeps a lever from going to this position."""
    station, state = scene.station, scene.state
    if position != "normal" and block.bars_pull(station, state.instruments, lever):
        return True
    if not scene.occupied.isdisjoint(station.bars.get(lever, ())):
        return True
    for points, bolt in station.bolts.items():
        if station.worked_by[points] == lever and bolt in state.levers:
            return True
        if bolt == (lever, position) and points in state.moving:
            return True
    return False


def _thrown(scene, lever, position):
    station, state = scene.station, scene.state
    if position != "normal":
        state = state._replace(instruments=block.after_pull(station, state.instruments, lever))
    moving = state.moving | {piece for piece in station.slow_points if station.worked_by[piece] == lever}
    levers = state.levers ^ {(lever, scene.levers[lever]), (lever, position)}
    return state._replace(levers=levers, moving=moving, fresh=False)


def _locks_allow(scene, state):
    """Whether the locks allow the move by hand that leads to this state."""
    after = scene.facts - scene.apparatus | scene.apparatus_of(state)
    return not any(_refuses(scene, lock, after) for lock in scene.station.locks)


def _refuses(scene, lock, after):
    def forbids(facts):
        return holds(lock.subject, facts) and holds(lock.object, facts) == (lock.kind == "excludes")

    if lock.kind == "holds":
        held, position = lock.object[0][0]
        left = {state for part, state in scene.facts - after if part == held}
        return holds(lock.subject, scene.facts) and (position in left if position else bool(left))
    if block.is_dog_on_own_mover(scene.station, lock):
        return holds(lock.subject, scene.facts) and holds(lock.object, after - scene.facts)
    return forbids(after) and not forbids(scene.facts)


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
    """Yields the steps that take a release key out of its lock, or put it into one."""
    state = scene.state
    for name, place in sorted(state.keys):
        if place == "carried":
            moves = {f"insert {name} in {lock}": lock for lock in scene.station.release_keys[name].places}
        else:
            moves = {f"take {name} from {place}": "carried"}
        for step, new in moves.items():
            after = state._replace(keys=state.keys ^ {(name, place), (name, new)})
            if _locks_allow(scene, after):
                yield Step(step, after)
