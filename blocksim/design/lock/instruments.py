"""The block fields of one signal in office and cabin: their formulas, and the signs that are derived from those."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from blocksim.design.control_table.rows import ControlRow
from blocksim.language import writer
from blocksim.language.reader import parse_station
from blocksim.machine.signs.deriving import derive
from blocksim.station.apparatus import EARTH, Chain, Field, Joint, Key, Lever, Line, Stated
from blocksim.station.conditions import Is
from blocksim.station.design import Formula, Operation
from blocksim.station.track import Signal

INDUCTOR = "c"


class RouteLever(NamedTuple):
    """The lever of one route, which office and cabin each have, with the contact that it works and its own line."""

    route: str
    lever: str
    line: str
    contact: str


class BlockField(NamedTuple):
    """A field that office and cabin each have, with the key that blocks it and the contact that the key works."""

    name: str
    key: str
    contact: str


@dataclass(frozen=True)
class SignalInstruments:
    """Boda's Abb. 93 for one signal. Office and cabin have the same parts under the same names."""

    signal: Signal
    office: str
    cabin: str
    signal_field: BlockField
    route_field: BlockField
    slide: str
    """It is moved by any of the route levers."""
    line: str
    """It joins the two signal fields."""
    joint: str
    """Here the route field meets the contacts of the route levers."""
    routes: tuple[RouteLever, ...]

    @staticmethod
    def named(
        number: int, rows: list[ControlRow], office: str, cabin: str, fresh: Callable[[str], str]
    ) -> "SignalInstruments":
        """Returns the instruments for the rows of a signal, under names that hide none of the user's."""

        def own(letters: str) -> str:
            return fresh(f"{letters}{number}")

        def per_route(letter: str) -> list[str]:
            if len(rows) == 1:
                return [own(letter)]
            return [fresh(f"{letter}{number}_{index}") for index in range(1, len(rows) + 1)]

        routes = map(RouteLever, [row.name for row in rows], per_route("k"), per_route("l"), per_route("o"))
        return SignalInstruments(
            rows[0].signal,
            office,
            cabin,
            signal_field=BlockField(own("ms"), own("Ts"), own("u")),
            route_field=BlockField(own("mr"), own("Tr"), own("t")),
            slide=own("Slide"),
            line=own("L"),
            joint=own("b"),
            routes=tuple(routes),
        )

    def lines(self) -> str:
        """Returns the statement that declares the lines between office and cabin."""
        return writer.FULL.together([Line(self.line), *(Line(route.line) for route in self.routes)])

    def fittings(self, post: str) -> list[str]:
        """Returns the statements for the fields, keys, levers and joint in the office or in the cabin."""
        in_office, name = post == self.office, self.signal.name
        signal, route = self.signal_field.name, self.route_field.name
        parts: list[Stated] = [
            Field(signal, blocked=not in_office, coils=(signal,), window="red", title=f"signal {name}"),
            Field(route, blocked=in_office, coils=(route,), window="white", title=f"routes from {name}"),
        ]
        for field in (self.signal_field, self.route_field):
            key = Key(field.key, (field.name,))
            parts += [key, *writer.worked_contacts(key, field.contact)]
        for own in self.routes:
            lever = Lever(own.lever, kind="route", title=own.route)
            parts += [lever, *writer.worked_contacts(lever, own.contact)]
        return writer.FULL.statements([*parts, Joint(self.joint)])

    def operations(self) -> Iterator[str]:
        """Yields the statements of what each key is to do."""
        forth, back = (self.office, self.cabin), (self.cabin, self.office)
        field, key, _ = self.signal_field
        sent: list[Chain] = [(INDUCTOR, field, self.line)]
        received: list[Chain] = [(self.line, field, EARTH)]
        yield _operation(f"the office frees {self.signal.name}", key, forth, sent, received)
        yield _operation(f"the cabin blocks {self.signal.name}", key, back, sent, received)
        field, key, _ = self.route_field
        for own in self.routes:
            turned = tuple(Is(f"{post}.{own.lever}", "") for post in forth)
            sent = [(INDUCTOR, field, self.joint), (self.joint, own.line)]
            received = [(own.line, self.joint), (self.joint, field, EARTH)]
            yield _operation(f"the cabin locks {own.route}", key, back, sent, received, turned)
            yield _operation(f"the office frees {own.route}", key, forth, sent, received, turned)

    @cached_property
    def signs(self) -> dict[str, list[str]]:
        """Returns the statements of the signs in each post.

        They are derived apart from the other signals' fields, so that no lever of those comes into these circuits.
        With one route alone, its lever could stand in for a key, and the wiring would suit no shared inductor. So they
        are then derived with a spare route, whose sign is left out.
        """
        spare = RouteLever("spare", "k0", "l0", "o0")
        model = replace(self, routes=(*self.routes, spare)) if len(self.routes) == 1 else self
        posts = (writer.post_block(post, model.fittings(post)) for post in (self.office, self.cabin))
        station = derive(
            parse_station(writer.document([[model.lines(), *posts, *model.operations()]])), plain=True
        ).station
        return {
            post.name: [writer.Writer(post.own).statement(sign) for sign in post.signs if spare.line not in sign.names]
            for post in station.posts
        }


def _operation(
    title: str, key: str, posts: tuple[str, str], sent: list[Chain], received: list[Chain], given: tuple[Is, ...] = ()
) -> str:
    """Returns the operation in which a key of the first post sends current to the second."""
    sender, receiver = posts
    formulas = [Formula(sender, chain) for chain in sent] + [Formula(receiver, chain) for chain in received]
    return writer.FULL.operation(Operation(title, f"{sender}.{key}", tuple(formulas), given), one_line=True)
