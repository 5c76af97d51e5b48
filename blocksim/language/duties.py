"""Holds what posts are said to work and to command against each other, and against their levers."""

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.station.apparatus import Post
from blocksim.station.design import Station
from blocksim.station.duties import posts_by_levers


def check_duties(station: Station, names: Names) -> None:
    """Notes an error for each part or cabin that would have two masters."""
    if names.errors:
        return
    masters: dict[tuple[str, str], Post] = {}
    for post in station.posts:
        for verb, own in (("works", post.works), ("commands", post.commands)):
            for name in own:
                first = masters.setdefault((verb, name), post)
                if first is not post:
                    names.fail("said-twice", f"post {first.name} {verb} {name} already", post.at, f"see {first.at}")
        for name in post.works:
            others = posts_by_levers(station, station.named[name])
            if others and post.name not in others:
                names.fail("foreign-part", f"the lever of {name} stands in {listed(others)}", post.at)
    for post in station.posts:
        if post.commands and (office := masters.get(("commands", post.name))):
            message = f"post {post.name} is an office, and so cannot be commanded by {office.name}"
            names.fail("wrong-kind", message, office.at, "let one office command all cabins of a station")
