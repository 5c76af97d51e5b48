"""The office and the two cabins of a new station, after Boda's Abb. 94.

For each end, office and cabin have three fields that go together: 1 for the entry, 2 for the exit and 3 for the route.
"""

from collections.abc import Iterable, Iterator
from typing import Literal

from blocksim.base.messages import pgettext
from blocksim.design.new_design.station_end import StationEnd
from blocksim.design.new_design.track import ladder_lies
from blocksim.language import writer
from blocksim.language.writer import FULL
from blocksim.station.apparatus import (
    EARTH,
    Field,
    Fraction,
    Joint,
    Key,
    KeyLock,
    Lever,
    Lock,
    RepetitionLock,
    Sign,
    Slide,
    Stated,
)
from blocksim.station.conditions import Condition, Is, any_of

INDUCTOR = "c"
PUSH_ROD = pgettext("title", "extended push rod")


def office(west: StationEnd, east: StationEnd) -> str:
    """Returns the statement of the station office."""
    body = [line for end in (west, east) for line in (*FULL.statements(_in_office(end)), "")]
    locks = [
        _lock(f"k{one}", "excludes", f"k{other}") for one, other in zip(west.routes_in, east.routes_in, strict=True)
    ]
    locks.append(_one_of(f"T{end.letter}{number}" for end in (west, east) for number in (1, 2, 3)))
    return writer.post_block("Office", [*body, *FULL.statements(locks)])


def cabin(end: StationEnd) -> str:
    """Returns the statement of the cabin at one end."""
    body = FULL.statements(_cabin_fields())
    body += _cabin_levers(end)
    body += FULL.statements([*_points_locks(end), *_signal_locks(end), *_cabin_wiring(end)])
    keys = ["T1", "T2", "T3"]
    if end.block_wires:
        body += ["", *FULL.statements(_line_block(end, *end.block_wires))]
        keys += ["Ta", "Te"]
    return writer.post_block(end.cabin, [*body, FULL.statement(_one_of(keys))], pgettext("title", "Cabin"))


def _in_office(end: StationEnd) -> Iterator[Stated]:
    """Yields all that the office has for one end."""
    x, side = end.letter, end.cabin.lower()
    entry, leave, route = (f"{x}{number}" for number in (1, 2, 3))
    slide_in, slide_out, slide, route_key = f"S{end.inward}", f"S{end.outward}", f"S{x}", f"T{route}"
    yield _field(entry, f"entry, {side}", "red", blocked=False)
    yield _field(leave, f"exit, {side}", "red", blocked=False)
    yield _field(route, f"route, {side}", "white", blocked=True)
    for field in (entry, leave, route):
        yield from _key(f"T{field}", field, f"u{field}")
    yield from _route_levers(end)
    yield Slide(slide_in, _bare(_levers_of(end.routes_in)))
    yield Slide(slide_out, _bare(_levers_of(end.routes_out)))
    yield Slide(slide, _bare([slide_in, slide_out]))
    yield _one_of(_levers_of(end.routes))
    yield _lock(Is(entry, "rod down"), "needs", slide_in)
    yield _lock(Is(leave, "rod down"), "needs", slide_out)
    yield _lock(Is(route, "rod up"), "holds", slide)
    yield _lock(Is(route_key, "down"), "holds", slide, title=PUSH_ROD)
    yield _lock(Is(route_key, "down"), "needs", Is(entry, "rod up"), Is(leave, "rod up"))
    yield KeyLock("", "electric", route_key, (f"K{x}",))
    yield Joint(f"b{x}")
    yield _field_sign(f"u{entry}", f"L{x}1", entry)
    yield _field_sign(f"u{leave}", f"L{x}2", leave)
    yield _field_sign(f"u{route}", f"b{x}", route)
    yield from _route_signs(end, f"b{x}")


def _cabin_fields() -> Iterator[Stated]:
    yield _field("m1", "entry", "red", blocked=True)
    yield _field("m2", "exit", "red", blocked=True)
    yield _field("m3", "route", "white", blocked=False)
    for number in (1, 2, 3):
        yield from _key(f"T{number}", f"m{number}", f"u{number}")


def _cabin_levers(end: StationEnd) -> list[str]:
    """Returns the statements for the cabin's levers, and for the slides that they move."""
    home, exits = f"k{end.home}", _exit_levers(end)
    positions = ("main", "diverging") if end.has_choice else ("reversed",)
    slides = [
        Slide("Routes", _bare(_levers_of(end.routes))),
        Slide("Exits", _bare(exits)),
        Slide("Signals", _bare([home, "Exits"])),
    ]
    return [
        FULL.together([Lever(f"w{number}", title="points") for number in range(len(end.tracks))]),
        *FULL.statements([*_route_levers(end, "route"), Lever(home, positions, title="signal")]),
        FULL.together([Lever(name, title="signal") for name in exits]),
        *FULL.statements(slides),
    ]


def _points_locks(end: StationEnd) -> Iterator[Lock]:
    yield _one_of(_levers_of(end.routes))
    for routes, first_points in ((end.routes_in, "+"), (end.routes_out, "-")):
        for track, route in zip(end.tracks, routes, strict=True):
            lies = [(0, first_points), *ladder_lies(end, track)]
            yield _lock(f"k{route}", "needs", *(Is(f"w{number}", sign) for number, sign in lies))


def _signal_locks(end: StationEnd) -> Iterator[Stated]:
    home, exits = f"k{end.home}", _exit_levers(end)
    main_route, *diverging_routes = _levers_of(end.routes_in)
    yield _lock(Is(home, end.aspect(1)), "needs", main_route)
    if diverging_routes:
        yield _lock(Is(home, "diverging"), "needs", any_of(_bare(diverging_routes)))
    for lever, route in zip(exits, _levers_of(end.routes_out), strict=True):
        yield _lock(lever, "needs", route)
    yield _lock(home, "needs", Is("m1", "rod up"))
    yield _lock("Exits", "needs", Is("m2", "rod up"))
    yield _lock("Signals", "needs", Is("m3", "rod down"))
    yield _lock("Signals", "excludes", Is("T3", "down"), title=PUSH_ROD)
    yield _lock(Is("m3", "rod down"), "needs", "Routes")
    yield RepetitionLock("", _bare([home, *exits]), "m3")


def _cabin_wiring(end: StationEnd) -> Iterator[Stated]:
    yield Joint("b")
    yield _field_sign("u1", f"L{end.letter}1", "m1")
    yield _field_sign("u2", f"L{end.letter}2", "m2")
    yield _field_sign("u3", "b", "m3")
    yield from _route_signs(end, "b")


def _line_block(end: StationEnd, outward_wire: str, inward_wire: str) -> Iterator[Stated]:
    """Yields the start field (Anfangsfeld) and the end field (Endfeld) of a cabin, with their locks and wiring."""
    exits = _exit_levers(end)
    yield _field("a", "start", "white", blocked=False)
    yield _field("e", "end", "white", blocked=True)
    yield from _key("Ta", "a", "ua")
    yield from _key("Te", "e", "ue")
    yield _lock("Exits", "needs", Is("a", "rod up"))
    yield _lock(Is("Te", "down"), "excludes", f"k{end.home}")
    yield KeyLock("", "mechanical", "Ta", tuple(exits))
    yield KeyLock("", "electric", "Te", (f"K{end.home}",))
    yield RepetitionLock("", _bare(exits), "a")
    yield _field_sign("ua", outward_wire, "a")
    yield _field_sign("ue", inward_wire, "e")


# Brief ways to state the parts.


def _levers_of(routes: Iterable[str]) -> list[str]:
    return [f"k{route}" for route in routes]


def _exit_levers(end: StationEnd) -> list[str]:
    return [f"k{end.exit_signal(track)}" for track in end.tracks]


def _bare(names: Iterable[str]) -> tuple[Is, ...]:
    return tuple(Is(name, "") for name in names)


def _lock(
    subject: str | Is, kind: Literal["needs", "excludes", "holds"], *objects: str | Condition, title: str = ""
) -> Lock:
    """Returns a lock, in which a string stands for a bare name."""
    first, *others = (Is(term, "") if isinstance(term, str) else term for term in (subject, *objects))
    return Lock(kind, first, tuple(others), title=title)


def _one_of(names: Iterable[str]) -> Lock:
    return Lock("one of", None, _bare(names))


def _field(name: str, title: str, window: str, blocked: bool) -> Field:
    return Field(name, blocked, (name,), window=window, title=title)


def _key(name: str, field: str, contact: str) -> list[Stated]:
    key = Key(name, (field,))
    return [key, *writer.worked_contacts(key, contact)]


def _route_levers(end: StationEnd, title: str = "") -> Iterator[Stated]:
    for route in end.routes:
        lever = Lever(f"k{route}", title=title)
        yield lever
        yield from writer.worked_contacts(lever, f"o{route}")


def _field_sign(contact: str, wire: str, field: str) -> Sign:
    """Returns the usual wiring of a field: from its wire to earth, or to the inductor while its key is down."""
    return Sign((wire, field), right=Fraction(contact, (EARTH,), (INDUCTOR,)))


def _route_signs(end: StationEnd, joint: str) -> list[Sign]:
    """Returns the wiring by which each route lever joins its own line to the route field."""
    return [Sign((f"l{route}",), right=Fraction(f"o{route}", (), (joint,))) for route in end.routes]
