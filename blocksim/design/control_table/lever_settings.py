"""The positions of levers that a way allows. One lever may work several points, so ways are compared by these."""

from collections.abc import Iterable, Mapping

from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.pulls import lever_positions

LeverSetting = Mapping[str, frozenset[str]]
"""For each lever that matters, the positions that would do."""


def narrowed(station: Station, setting: LeverSetting, lie: Is) -> LeverSetting | None:
    """Returns the setting in which some points lie so as well, or None if there is none."""
    lever, positions = lever_positions(station, lie)
    left = setting.get(lever, positions) & positions
    return {**setting, lever: left} if left else None


def can_lie_together(station: Station, lies: Iterable[Is]) -> bool:
    """Returns whether the levers can stand so that all these points lie as given."""
    allowed: dict[str, frozenset[str]] = {}
    for lie in lies:
        lever, positions = lever_positions(station, lie)
        allowed[lever] = allowed.get(lever, positions) & positions
    return all(allowed.values())


def are_opposed(one: LeverSetting, other: LeverSetting) -> bool:
    """Returns whether two settings need some lever in different positions."""
    return any(one[lever].isdisjoint(other[lever]) for lever in one.keys() & other.keys())
