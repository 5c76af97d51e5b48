"""Designs the posts that a plan names: their levers first, and then all that locks those."""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import looking, signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.cabins.aspects import chosen_aspects
from blocksim.design.lock.cabins.districts import Districts, cabins_of, with_nearest_cabins, worked_parts
from blocksim.design.lock.cabins.levers import with_levers
from blocksim.design.lock.cabins.line_block import LineBlock, block_sections
from blocksim.design.lock.cabins.post_draft import PostDraft
from blocksim.design.lock.cabins.station_block import StationBlock
from blocksim.design.lock.draft import WIDTH, DesignDraft, Manner
from blocksim.design.lock.earlier_design import WITH_CABINS
from blocksim.design.lock.office import leave_fail_safe_open
from blocksim.language import writer
from blocksim.station.apparatus import Line
from blocksim.station.design import Station
from blocksim.station.duties import working_posts
from blocksim.station.pulls import pulls
from blocksim.station.track import Signal

ABOUT = (
    f"{WITH_CABINS} The office gives a command (Befehl), and any other cabin whose points are needed its consent "
    "(Zustimmung). The cabin turns its route lever, blocks the Festlegefeld and clears the signal. The train frees "
    "that field, and then all is given back. These are the lines between the posts."
)


def obstacle_to_cabins(station: Station) -> TrackAdvice | None:
    """Returns why the posts of a plan cannot be given instruments, if there is a reason."""
    ground_frames = working_posts(station).keys() - cabins_of(station).keys()
    cure = gettext("so the design has an office and a cabin of its own")
    for part in (*station.posts, *worked_parts(station)):
        if "." in part.name and (part in station.posts or station.placed_station_of(part.name)):
            cause = gettext("no instruments can be written into a definition, where {part} stands", part=part.name)
            return TrackAdvice("", cause, cure, (part.name,), part.at, "chosen")
        if isinstance(part, Signal) and part.places and (not pulls(station, part) or part.name in ground_frames):
            cause = gettext("no lever in a cabin clears signal {signal}", signal=part.name)
            return TrackAdvice("", cause, cure, (part.name,), part.at, "chosen")
    return None


def equipped_cabins(text: str, station: Station) -> tuple[str, Manner, list[TrackAdvice]]:
    """Returns the text with levers in its posts, the manner that locks those, and a word on what the plan left open."""
    cabins, advice = with_nearest_cabins(station)
    for post in station.posts:
        if not (post.parts or post.commands or post.name in cabins.values()):
            cause = gettext("post {post} works nothing, and gets no instruments", post=post.name)
            cure = gettext('if it is the office, write "commands" and its cabins after its name')
            advice.append(TrackAdvice("", cause, cure, (post.name,), post.at, "chosen"))
    return with_levers(text, station, cabins), partial(_design, cabins), advice


def keep_cabins(table: ControlTable, draft: DesignDraft) -> None:
    """Is the manner for posts that have their instruments from an earlier design: it adds nothing."""
    draft.without_route.update(row.name for row in table.rows)
    cause = gettext("the posts have their instruments already, so nothing is added")
    draft.advice.append(TrackAdvice("", cause, gettext("if the track has changed, use --anew"), kind="chosen"))
    leave_fail_safe_open(draft)


def _design(cabins: dict[str, str], table: ControlTable, draft: DesignDraft) -> None:
    lines: list[Line] = []

    def new_line(wish: str) -> str:
        lines.append(Line(draft.names.fresh(wish.replace(".", ""))))
        return lines[-1].name

    districts = Districts(table, cabins)
    posts = {post.name: PostDraft(post, draft) for post in table.station.posts}
    sections = block_sections(table, districts)
    onto_lines = {row: section.line for section in sections for row in section.rows}
    station_block = StationBlock(table, districts, onto_lines, draft, posts, new_line)
    line_block = LineBlock(table, districts, sections, station_block, posts, new_line)
    for post in posts.values():
        post.finish()
    draft.add(writer.comment(ABOUT, WIDTH), *writer.FULL.statements(lines))
    draft.paragraph("A train has cleared its route when its last axle has passed one of these.", station_block.contacts)
    draft.paragraph("Routes", station_block.routes())
    draft.without_route.update(row.name for row in table.rows if row not in station_block.routed)
    signals.work_distants(draft, trains_replace_signals=False)
    seen = looking.Looking(table, station_block.turned, line_block.out_of_sight, line_block.kept_from)
    rule_book = [*seen.rule_book(), *seen.gear_at_route_ends()]
    draft.paragraph(looking.ABOUT, [*rule_book, *line_block.assumptions, *line_block.agreements()])
    add_assumptions(table, draft, station_block.in_use)
    draft.advice += [*chosen_aspects(table), *dict.fromkeys(line_block.advice())]
    leave_fail_safe_open(draft)
