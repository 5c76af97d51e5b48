"""Reviews of small random stations, held against a plain enumeration of their states."""

from functools import cache
from itertools import combinations
from random import Random

import pytest
from support import reachable
from support.random_layouts import random_layout

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.design.review.lock_pieces import without
from blocksim.design.review.movements import movements_of
from blocksim.design.review.review import review_station
from blocksim.machine.compile import compile_interlocking, compile_station

FULL = ("flank", "overlap", "approach", "clear-line")
LIMIT = 6000


def random_frame(random):
    """Levers with all kinds of locks and a rule book. Its rules say what some of the locks forbid."""

    def states(count):
        return [f"{lever} {random.choice(['reversed'] * 3 + ['normal'])}" for lever in random.sample("abcde", count)]

    lines = ["lever a b c d", "lever e positions left right"]
    for number in range(random.randint(3, 7)):
        first, second, third = states(3)
        kind = random.choice(["needs", "excludes", "excludes", "holds"])
        lines.append(
            random.choice(
                [
                    f"lock {first} {kind} {second}",
                    f"lock {first} {kind} {second}, {third}",
                    f"lock {first} {kind} {second} when {third}",
                    f"lock one of {first}, {second}, {third}",
                ]
            )
        )
        if kind == "excludes":
            lines.append(f'never "rule {number}": {first} and {second}')
    for number in range(random.choice([0, 0, 1, 2])):
        lines.append(f'assume "custom {number}": reverse {random.choice("abcd")} only when {states(1)[0]}')
    return "\n".join(lines)


def with_further_locks(random):
    text = random_layout(random).text()
    pairs = list(combinations(blocksim.loads(text).levers, 2))
    chosen = random.sample(pairs, min(2, len(pairs)))
    return text + "".join(f"\nlock {one} reversed excludes {other} reversed" for one, other in chosen)


def check(station):
    review = review_station(station, Clock())
    titles = frozenset(assumption.title for assumption in station.assumptions)

    @cache
    def broken(gone, required=(), disregarded=()):
        if "fail-safe" in required:
            machine = compile_interlocking(without(station, gone), required)
        else:
            machine = compile_station(without(station, gone), titles.difference(disregarded), required=required)
        return reachable(machine, LIMIT)[1] & {rule.name for rule in machine.rules if rule.safety}

    def is_spare(gone):
        unbound = [(FULL, dropped) for dropped in (*((title,) for title in titles), tuple(titles))]
        terms = [((), ()), (FULL, ()), ((*FULL, "long-train"), ()), (("fail-safe",), ()), *unbound]
        return all(broken(gone, *each) <= broken((), *each) for each in terms)

    assert review.is_decided
    for lock in review.locks:
        if lock.verdict in ("needless", "principle", "not shown"):
            assert is_spare((lock.catch,)), lock
        else:
            terms = lock.hazards, lock.disregarded
            assert lock.rule in broken((lock.catch,), *terms) - broken((), *terms), lock
            assert lock.verdict == "needed" or broken((lock.catch,)) <= broken(()), lock
    assert is_spare(tuple(review.together))
    for lock in review.locks:
        if lock.verdict == "needless" and lock.catch not in review.together:
            assert not is_spare((*review.together, lock.catch)), lock
    check_pairs(station, review.pairs)
    return review


def check_pairs(station, pairs):
    machine = compile_station(station)
    goals = {movement.name: machine.literal(movement.signalled) for movement in movements_of(machine, Clock())[0]}
    states = reachable(machine, LIMIT)[0]
    signalled = [{name for name, goal in goals.items() if machine.logic.holds(goal, state)} for state in states]
    assert pairs.together <= len({frozenset(two) for names in signalled for two in combinations(names, 2)})
    for pair in pairs.found:
        assert not any(names.issuperset(pair.movements) for names in signalled)
        assert all(any(name in names for names in signalled) for name in pair.movements)


@pytest.mark.parametrize("seed", range(15))
def test_frames(seed):
    check(blocksim.loads(random_frame(Random(seed))))


@pytest.mark.parametrize("seed", [11, 23, 28, 50, 66])
def test_stations_with_track(seed):
    check(blocksim.loads(with_further_locks(Random(seed))))
