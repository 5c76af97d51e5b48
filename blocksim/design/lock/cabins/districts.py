"""Which cabin works what, which cabins make one station, and which office commands them."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.station.apparatus import Part
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.duties import working_posts
from blocksim.station.layout import Layout
from blocksim.station.track import LevelCrossing, Points, Signal
from blocksim.station.ways import reach


def cabins_of(station: Station) -> dict[str, str]:
    """Returns the cabin of each part that the plan gives one. A ground frame is no cabin, since nobody stays there."""
    ground_frames = {post.name for post in station.posts if post.ground_frame}
    return {part: post for part, post in working_posts(station).items() if post not in ground_frames}


def worked_parts(station: Station) -> list[Part]:
    """Returns the points, signals and level crossings that someone has to work."""
    signals = (signal for signal in station.every(Signal) if not signal.fixed)
    return [*station.every(Points), *signals, *station.every(LevelCrossing)]


def with_nearest_cabins(station: Station) -> tuple[dict[str, str], list[TrackAdvice]]:
    """Returns a cabin for every part. One that the plan leaves out goes to the nearest, with a word on that."""
    given, elsewhere = cabins_of(station), working_posts(station)
    neighbours = Layout(station).neighbours
    parts = worked_parts(station)
    # Points tell best whose district a piece of track lies in, so they come last and have the last word.
    at_piece = {_piece_of(station, part): given[part.name] for part in reversed(parts) if part.name in given}
    cabins, chosen = dict(given), defaultdict(list)
    for part in (part for part in parts if part.name not in elsewhere):
        if isinstance(part, Signal) and part.announces in cabins:
            cabins[part.name] = cabins[part.announces]
            continue
        near = reach([_piece_of(station, part)], lambda piece: neighbours.get(piece, ()))
        cabins[part.name] = next((at_piece[piece] for piece in near if piece in at_piece), next(iter(given.values())))
        chosen[cabins[part.name]].append(part.name)
    advice = [
        TrackAdvice(
            "",
            gettext("no post works {parts}, so the nearest does: {post}", parts=listed(names), post=cabin),
            gettext('to have it otherwise, name them after "works" in the line of a post'),
            tuple(names),
            station.named[names[0]].at,
            "chosen",
        )
        for cabin, names in chosen.items()
    ]
    return cabins, advice


def _piece_of(station: Station, part: Part) -> str:
    """Returns the piece of track that a part is, lies on or protects."""
    if isinstance(part, Signal) and part.announces:
        return _piece_of(station, station.named[part.announces])
    if isinstance(part, Signal) and part.places:
        return part.places[0][1]
    return part.on[0] if isinstance(part, LevelCrossing) and part.on else part.name


class Districts:
    """The posts of a station whose parts all have a cabin, as the rows of its control table need them."""

    def __init__(self, table: ControlTable, cabins: dict[str, str]) -> None:
        self._table, self._station, self._cabins = table, table.station, cabins
        self.office_of = {
            cabin: post.name for post in self._station.posts for cabin in (*post.commands, post.name) if post.commands
        }
        """The office of each post that has one, or is one."""
        together: nx.Graph[str] = nx.Graph()
        together.add_nodes_from(post.name for post in self._station.posts)
        together.add_edges_from([*self.office_of.items(), *self._sharing_routes(), *self._sharing_tracks()])
        self._station_of = {post: min(posts) for posts in nx.connected_components(together) for post in posts}

    def cabin(self, row: ControlRow) -> str:
        """Returns the post that works the signal of a row."""
        return self._cabins[row.signal.name]

    def needs(self, row: ControlRow) -> dict[str, list[Is]]:
        """Returns the points and gear that a row must lock, by the post that has them. Its own cabin comes first."""
        found: dict[str, list[Is]] = {self.cabin(row): []}
        posts = set(self._cabins.values())
        for need in self._table.to_be_locked(row):
            post = self._cabins.get(need.part) or self._station.post_of.get(need.part)
            found.setdefault(post if post in posts else self.cabin(row), []).append(need)
        return found

    def cabin_ahead(self, row: ControlRow) -> str:
        """Returns the post that works the signal at the end of a row, or nothing."""
        signal = self._table.machine.layout.signal_facing(row.way.exit)
        return self._cabins.get(signal.name, "") if signal else ""

    def are_one_station(self, one: str, other: str) -> bool:
        return self._station_of[one] == self._station_of[other]

    def _sharing_routes(self) -> Iterator[tuple[str, str]]:
        """Yields two posts wherever a signal of one leads over points of the other, or has them on its flank."""
        for row in self._table.rows:
            for lie in (*row.lies, *row.flank):
                if lie.part in self._cabins and lie.state != "stop":
                    yield self.cabin(row), self._cabins[lie.part]

    def _sharing_tracks(self) -> Iterator[tuple[str, str]]:
        """Yields two posts wherever a signal of one leads into several tracks that end at signals of the other."""
        for rows in self._table.rows_from.values():
            own = self.cabin(rows[0])
            for other in dict.fromkeys(filter(None, map(self.cabin_ahead, rows))):
                tracks = {row.way.exit for row in rows if self.cabin_ahead(row) == other}
                if len(tracks) > 1 and not (own in self.office_of and other in self.office_of):
                    yield own, other
