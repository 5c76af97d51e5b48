"""Gives the posts of a plan a lever for each thing that they work."""

from dataclasses import replace

from blocksim.base.messages import pgettext
from blocksim.design.control_table.designed import designed_table
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.lock.cabins.districts import Districts, worked_parts
from blocksim.design.lock.cabins.line_block import block_sections
from blocksim.design.lock.cabins.post_draft import PostDraft
from blocksim.design.lock.draft import DesignDraft
from blocksim.station.apparatus import Lever, Part
from blocksim.station.design import Station
from blocksim.station.track import Points, Signal

# The colours are the German ones.
_POINTS = Lever("", colour="blue", kind="points", title=pgettext("title", "points lever"))
_SIGNAL = Lever("", kind="signal", title=pgettext("title", "signal lever"))
_DISTANT = Lever("", colour="red", kind="distant", title=pgettext("title", "distant signal lever"))
_SHUNT = Lever("", colour="blue", kind="shunt", title=pgettext("title", "shunt signal lever"))
_GATES = Lever("", kind="gate", title=pgettext("title", "gate lever"))


def with_levers(text: str, station: Station, cabins: dict[str, str]) -> str:
    """Returns the text with the levers. Trains put back each signal that leads onto a block section."""
    draft = DesignDraft(text, station, FreshNames(station))
    posts = {post.name: PostDraft(post, draft) for post in station.posts}
    for part in worked_parts(station):
        if part.name in station.levers and part.name in cabins:
            model = replace(_model(part), positions=station.levers[part.name].positions)
            draft.give_lever(part.name, posts[cabins[part.name]].add_lever(_usual_name(part), model))
    table = designed_table(station, ())
    for signal in dict.fromkeys(
        row.signal for own in block_sections(table, Districts(table, cabins)) for row in own.rows
    ):
        if not signal.replaced:
            draft.make_replaced(signal.name)
    for post in posts.values():
        post.finish()
    return draft.text()


def _model(part: Part) -> Lever:
    if isinstance(part, Signal):
        return _DISTANT if part.announces else _SHUNT if part.shunt else _SIGNAL
    return _POINTS if isinstance(part, Points) else _GATES


def _usual_name(part: Part) -> str:
    """Returns `w1` for the points W1, and `hA` for the signal A."""
    own = part.name.rpartition(".")[2]
    if not isinstance(part, Points):
        return f"h{own}"
    return own.lower() if own[0].isupper() else f"w{own}"
