"""Which post works each set of points, each signal and each level crossing."""

from blocksim.station.apparatus import Part
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import LevelCrossing, Points, Signal


def levers_of(station: Station, part: Part) -> list[str]:
    """Returns the levers that work points, a signal or a level crossing. One may be the part itself."""
    match part:
        case Points():
            return [lever_of(part)]
        case Signal():
            return list(dict.fromkeys(pull.lever.part for pull in pulls(station, part)))
        case LevelCrossing(when=None):
            return [part.name]
        case LevelCrossing(when=when) if when:
            return [atom.part for atom in atoms(when) if atom.part in station.levers]
    return []


def posts_by_levers(station: Station, part: Part) -> list[str]:
    """Returns the posts in which the levers of a part stand."""
    return list(dict.fromkeys(filter(None, map(station.post_of.get, levers_of(station, part)))))


def working_posts(station: Station) -> dict[str, str]:
    """Returns the post of each part that has one: the post that has its first lever, or that says it `works` it."""
    found = {name: post.name for post in station.posts for name in post.works}
    for part in station.parts:
        if posts := posts_by_levers(station, part):
            found.setdefault(part.name, posts[0])
    return found
