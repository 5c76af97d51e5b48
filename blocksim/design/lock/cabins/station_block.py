"""The station block (Bahnhofsblock): route levers, Befehl, Zustimmung and Fahrstraßenfestlegung.

No rod reaches from one post to another. So a route has a lever in each post that it needs anything of, and a pair of
fields ties that lever to the route lever of its own cabin. Two routes are locked against each other wherever both have
one.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from blocksim.base.messages import pgettext
from blocksim.design.control_table.designed import new_route
from blocksim.design.control_table.lever_settings import are_opposed
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.cabins.aspects import german_aspect
from blocksim.design.lock.cabins.districts import Districts
from blocksim.design.lock.cabins.post_draft import PostDraft
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.statements import excludes, line_end_after, needs
from blocksim.station.apparatus import Lever, Stated
from blocksim.station.conditions import Condition, Is, all_of, any_of, atoms
from blocksim.station.pulls import pulls
from blocksim.station.track import APPROACHED, Boundary, RailContact, Signal

_ROUTE_LEVER = Lever("", kind="route", title=pgettext("title", "route lever"))
_COMMAND_LEVER = Lever("", kind="route", title=pgettext("title", "command lever"))
_CONSENT_LEVER = Lever("", kind="route", title=pgettext("title", "consent lever"))

Group = tuple[ControlRow, ...]
"""Rows of one cabin that exclude each other, and so can share two-way levers and a Festlegefeld."""


class StationBlock:
    """Adds the station block to the posts.

    `onto_lines` has the rows that lead onto a block section, each with the pieces of that line.
    """

    def __init__(
        self,
        table: ControlTable,
        districts: Districts,
        onto_lines: Mapping[ControlRow, Collection[str]],
        draft: DesignDraft,
        posts: Mapping[str, PostDraft],
        new_line: Callable[[str], str],
    ) -> None:
        self._table, self._station, self._districts = table, table.station, districts
        self._onto_lines, self._draft, self._posts, self._new_line = onto_lines, draft, posts, new_line
        self._levers: dict[ControlRow, dict[str, Is]] = defaultdict(dict)
        """For each row, the position of its lever in each post that has one."""
        self.contacts: list[RailContact] = []
        self.routed = [row for rows in table.rows_from.values() if self._needs_routes(rows) for row in rows]
        """The rows that get a route. The signal of a mere block post has none, and is worked by its lever alone."""
        self._groups = self._grouped()
        posts_of = self._posts_with_levers()
        for group in self._groups:
            self._add_levers(group, posts_of)
        self.turned = {row: self._own_lever(row) for row in table.rows}
        """For each row, the position of the lever that sets it in its own cabin."""
        for group in self._groups:
            for row in group:
                self._add_fields(row)
        for group in self._groups:
            self._add_route_locking(group)
        self._add_exclusions()

    # Which rows get what.

    def _needs_routes(self, rows: list[ControlRow]) -> bool:
        (row, *further), cabin = rows, self._districts.cabin(rows[0])
        if further or row.route or self._table.to_be_locked(row) or cabin in self._districts.office_of:
            return True
        return bool(self._conflicts_within(row)) or (row.can_change and row not in self._onto_lines)

    def _conflicts_within(self, row: ControlRow) -> list[ControlRow]:
        """Returns the rows of the same station that conflict with a row."""
        districts, cabin = self._districts, self._districts.cabin(row)
        others = self._table.conflicts[row]
        return [other for other in others if districts.are_one_station(cabin, districts.cabin(other))]

    def _grouped(self) -> list[Group]:
        """Returns the rows from each signal that has several, and those from single signals to the same place."""
        groups: dict[object, list[ControlRow]] = defaultdict(list)
        for row in self.routed:
            is_single = len(self._table.rows_from[row.signal]) == 1
            destination = (self._districts.cabin(row), row.way.boundaries[-1], row.signal.shunt)
            groups[destination if is_single else row.signal].append(row)
        return [tuple(rows) for rows in groups.values()]

    def _posts_with_levers(self) -> dict[ControlRow, list[str]]:
        """Returns for each row its own cabin, those whose points it needs, and its office.

        Where two rows that conflict have no post in common, the first asks for the consent of the other's cabin.
        """
        districts = self._districts
        found = {row: list(districts.needs(row)) for row in self.routed}
        for row, posts in found.items():
            office = districts.office_of.get(posts[0])
            if office and office not in posts and not row.signal.shunt:
                posts.append(office)
        for row, posts in found.items():
            for other in self._conflicts_within(row):
                if set(posts).isdisjoint(found[other]):
                    posts.append(districts.cabin(other))
        return found

    # Levers.

    def _add_levers(self, group: Group, posts_of: Mapping[ControlRow, list[str]]) -> None:
        """Adds levers for the rows of a group in each post. Two rows share a lever, which goes either way."""
        cabin = self._districts.cabin(group[0])
        for row in group:
            if lever := self._users_lever(row):
                self._levers[row][cabin] = lever
        for post in dict.fromkeys(post for row in group for post in posts_of[row]):
            rows = [row for row in group if post in posts_of[row] and post not in self._levers[row]]
            letter, model = ("k", _ROUTE_LEVER) if post == cabin else ("z", _CONSENT_LEVER)
            if post != cabin and self._is_commanded_by(group[0], post):
                letter, model = "b", _COMMAND_LEVER
            for pair in _in_pairs(rows):
                names = [_own(row.name) for row in pair]
                positions = tuple(names) if len(pair) == 2 else model.positions
                name = self._posts[post].add_lever(letter + _stem(pair, group), replace(model, positions=positions))
                for row, position in zip(pair, positions, strict=True):
                    self._levers[row][post] = Is(name, position)

    def _is_commanded_by(self, row: ControlRow, post: str) -> bool:
        return not row.signal.shunt and self._districts.office_of.get(self._districts.cabin(row)) == post

    def _users_lever(self, row: ControlRow) -> Is | None:
        """Returns the lever by which the plan sets the route of a row, if it does."""
        when = row.route.when if row.route else None
        if not isinstance(when, Is) or when.part not in self._station.levers or when.state == "normal":
            return None
        return None if self._is_set_by_signal(row) else when

    def _is_set_by_signal(self, row: ControlRow) -> bool:
        """Tells whether the plan counts the route of a row as set only once its signal's lever is pulled."""
        named = {atom.part for atom in atoms(row.route.when)} if row.route and row.route.when else set()
        return any(lever.part in named for lever in self.signal_levers(row.signal))

    def _own_lever(self, row: ControlRow) -> Is:
        return self._levers[row].get(self._districts.cabin(row)) or self.signal_levers(row.signal)[0]

    def signal_levers(self, signal: Signal) -> list[Is]:
        """Returns the positions of the levers that clear a signal."""
        return list(dict.fromkeys(pull.lever for pull in pulls(self._station, signal)))

    # Fields and locks.

    def _add_fields(self, row: ControlRow) -> None:
        """Lets each lever of a row lock the points of its post, and ties those of other posts to the route lever."""
        cabin, name = self._districts.cabin(row), _own(row.name)
        points = self._districts.needs(row)
        for post, lever in self._levers[row].items():
            self._posts[post].add_lock(needs(lever, points.get(post, ())))
        for post, lever in sorted(self._levers[row].items(), key=lambda each: not self._is_commanded_by(row, each[0])):
            if post == cabin:
                continue
            letter, kind = ("B", "Befehls") if self._is_commanded_by(row, post) else ("Z", "Zustimmungs")
            line = self._new_line(f"L{letter}{name}")
            for at, short, half, own in ((post, "a", "abgabe", lever), (cabin, "e", "empfang", self.turned[row])):
                self._posts[at].add_field(
                    f"{letter}{short}{name}", kind + half, line, own, title=f"{kind}{half} {name}"
                )

    def _add_route_locking(self, group: Group) -> None:
        """Adds the Festlegefelder of a group, and lets each signal need the lever of one of its routes."""
        post, own_signals = self._posts[self._districts.cabin(group[0])], dict.fromkeys(row.signal for row in group)
        pulled = any_of(lever for signal in own_signals for lever in self.signal_levers(signal))
        for rows in (sharing := self._sharing_contacts(group)):
            turned = any_of(self.turned[row] for row in rows)
            contact = self.contact_at(map(self.clearing_point, rows), _stem(rows, group))
            title = f"Fahrstraßenfestlegung {'/'.join(_own(row.name) for row in rows)}"
            signalled = pulled if len(sharing) == 1 else all_of([pulled, turned])
            post.add_field(f"Ff{_stem(rows, group)}", "Festlegefeld", turned, signalled, contact, title=title)
        for signal in own_signals:
            any_route = any_of(self.turned[row] for row in self._table.rows_from[signal])
            post.add_lock(needs(any_of(self.signal_levers(signal)), [any_route]))

    def _sharing_contacts(self, group: Group) -> list[list[ControlRow]]:
        """Divides a group so that the Festlegefeld of a route is freed by no other train, nor too soon by its own."""

        def frees_too_soon(row: ControlRow, held: ControlRow) -> bool:
            place = self.clearing_point(row)
            if place in held.way.boundaries:
                return place != self.clearing_point(held)
            return any(not self._table.are_apart(held, other) for other in self.passing(place))

        shares: list[list[ControlRow]] = []
        for row in group:
            fitting = (own for own in shares if not any(frees_too_soon(row, x) or frees_too_soon(x, row) for x in own))
            if share := next(fitting, None):
                share.append(row)
            else:
                shares.append([row])
        return shares

    def passing(self, place: Boundary) -> list[ControlRow]:
        """Returns the rows that lead over a boundary."""
        return [row for row in self._table.rows if place in row.way.boundaries]

    def clearing_point(self, row: ControlRow) -> Boundary:
        """Returns the boundary into the last piece of a row, or onto the line once its gates are passed."""
        line = self._onto_lines.get(row, ())
        past_gear = max((row.pieces.index(need.piece) + 1 for need in row.gear if need.piece in row.pieces), default=0)
        beyond = row.way.boundaries[past_gear:]
        return next((boundary for boundary in beyond if boundary[1] in line), row.way.boundaries[-1])

    def contact_at(self, boundaries: Iterable[Boundary], named_after: str) -> str:
        """Returns the name of a rail contact at just these boundaries, which is a new one unless there is one."""
        places = tuple(dict.fromkeys(boundaries))
        known = (own for own in (*self._station.every(RailContact), *self.contacts) if set(own.places) == set(places))
        if not (contact := next(known, None)):
            contact = RailContact(self._draft.names.fresh(f"K{_own(named_after)}"), places)
            self.contacts.append(contact)
        return contact.name

    def _add_exclusions(self) -> None:
        """Locks rows that cannot go together against each other in each post, unless points there do that already."""
        points = {row: self._districts.needs(row) for row in self.routed}
        excluded: dict[tuple[str, Is], list[Is]] = defaultdict(list)
        for row, other in combinations(self.routed, 2):
            if not self._table.are_apart(row, other):
                continue
            for post in [post for post in self._levers[row] if post in self._levers[other]]:
                one, two = self._levers[row][post], self._levers[other][post]
                if one.part != two.part and not _need_otherwise(
                    row, other, points[row].get(post, []), points[other].get(post, [])
                ):
                    excluded[post, one].append(two)
        for (post, lever), others in excluded.items():
            self._posts[post].add_lock(excludes(lever, others))

    # What stands outside the posts.

    def routes(self) -> Iterator[Stated | str]:
        """Yields the new routes, and the locks that tie the user's own to their levers and aspects."""
        for row in self.routed:
            if not row.route:
                end = line_end_after(self._station, row)
                title = f"{row.signal.name} → {end.name if end else row.pieces[-1]}"
                route = replace(new_route(row), title=title, when=self.turned[row], aspect=german_aspect(row))
                yield self._draft.written(route, by=True)
            elif row.name in self._station.levers and [own.name for own in self.routed].count(row.name) == 1:
                self._draft.give_lever(row.name, self.turned[row].part, self.turned[row].state)
            elif row.route.when != self.turned[row]:
                yield needs(row.is_set, self._table.to_be_locked(row))
                if not self._is_set_by_signal(row):
                    yield needs(self.turned[row], [row.is_set])
        for signal in self._table.rows_from:
            yield from signals.aspect_locks(self._table, signal, lambda row: [self.turned[row]], german_aspect)

    def in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        """Returns conditions of which any says that a row is in use, as `assumptions.InUse` has it."""
        found: list[Condition] = [self.turned[row]]
        if row not in self.routed or row in self._onto_lines:  # Its lever comes free before the train is through.
            found.append(Is(row.pieces[-1], APPROACHED))
        ahead = self._table.signal_before_overlap(row)
        return [*found, Is(ahead, APPROACHED)] if for_overlap and ahead else found


def _own(name: str) -> str:
    return name.rpartition(".")[2]


def _stem(rows: list[ControlRow], group: Group) -> str:
    """Returns "a" for the routes a1 and a2 if they are all of their group, and otherwise "a1a2"."""
    names = [_own(row.name) for row in rows]
    stem, *further = {name.rstrip("0123456789_") for name in names}
    return stem if stem and not further and 1 < len(rows) == len(group) else "".join(names[:2])


def _in_pairs(rows: list[ControlRow]) -> list[list[ControlRow]]:
    return [rows[index : index + 2] for index in range(0, len(rows), 2)]


def _need_otherwise(row: ControlRow, other: ControlRow, needs: list[Is], others_needs: list[Is]) -> bool:
    """Tells whether two rows need some points of one post in different positions."""
    lies = {need.part: need.state for need in needs}
    differ = any(lies.get(need.part, need.state) != need.state for need in others_needs)
    return differ and are_opposed(row.setting, other.setting)
