"""Writes Boda's station block (Bahnhofsblock) for an imported frame: his Abb. 93, once for each signal.

The office frees a signal with a signal field. The cabin then locks the route with a route field, and only after that
can it clear the signal. The route stays locked until the office gives it back.
"""

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.imported_text import STYLE, bare
from blocksim.language.locks import MAX_ONE_OF
from blocksim.language.writer import FULL, comment, post_block, worked_contacts
from blocksim.station.apparatus import Contact, Field, Fraction, Joint, Key, Lever, Line, Lock, Sign, Slide, Stated
from blocksim.station.conditions import And, Is, Or, any_of
from blocksim.station.design import Claim, Formula, Operation


def station_block(of_signal: dict[str, list[str]], file: str) -> list[str]:
    """Returns the statements of the block, given the routes of each signal. Those with no signal are under ""."""
    groups = [(signal, routes) for signal, routes in of_signal.items() if signal]
    groups += [("", [route]) for route in of_signal.get("", ())]
    if 2 * len(groups) > MAX_ONE_OF or any(len(routes) > MAX_ONE_OF for _, routes in groups):
        message = f"a station block has at most {MAX_ONE_OF // 2} signals, and {MAX_ONE_OF} routes for each"
        raise InputError(Diagnostic("too-large", message, Location(file), "import it without that option"))
    blocks = [_SignalBlock(number, signal, routes) for number, (signal, routes) in enumerate(groups, 1)]
    keys = (bare(key) for block in blocks for key in (block.signal_key, block.route_key))
    one_key_at_a_time = FULL.statement(Lock("one of", None, tuple(keys)))
    office: list[str] = []
    cabin: list[str] = []
    between: list[str] = []
    for block in blocks:
        office += [*FULL.statements(block.in_office()), ""]
        cabin += [*FULL.statements(block.in_cabin()), ""]
        between += ["", *map(FULL.statement, block.on_frame())]
        between += [STYLE.operation(operation, one_line=True) for operation in block.operations()]
    return [
        "",
        comment("Boda's station block: the office frees a signal, and the cabin locks its route before it can clear."),
        *(FULL.together(block.wires()) for block in blocks),
        "",
        post_block("Office", [*office, one_key_at_a_time]),
        "",
        post_block("Cabin", [*cabin, one_key_at_a_time]),
        *between,
    ]


class _SignalBlock:
    """The apparatus for one signal. Its parts are numbered, and carry the names from the table as their titles."""

    def __init__(self, number: int, signal: str, routes: list[str]) -> None:
        self.number = number
        self.signal = signal
        self.what = f"signal {signal}" if signal else f"route {routes[0]}"
        self.routes = {f"{number}r{index}": route for index, route in enumerate(routes, 1)}
        """The routes, by the tag that ends the names of their line (l), knob (k) and contact (o)."""
        self.line = f"L{number}"
        self.signal_field = f"signal{number}f"
        self.route_field = f"route{number}f"
        self.signal_key = f"Ts{number}"
        self.route_key = f"Tr{number}"

    def wires(self) -> list[Line]:
        """Returns the line of the signal field, and a line for each route."""
        return [Line(self.line), *(Line(f"l{tag}") for tag in self.routes)]

    def _instrument(self, signal_is_blocked: bool) -> list[Stated]:
        """Returns the fields, keys and wiring that both posts have. At rest, one of the two fields is blocked."""
        signal_field, route_field = self.signal_field, self.route_field
        signal_key = Key(self.signal_key, (signal_field,))
        route_key = Key(self.route_key, (route_field,))
        signal_contact = f"u{self.number}"
        route_contact = f"t{self.number}"
        joint = f"b{self.number}"
        return [
            Field(signal_field, signal_is_blocked, (signal_field,), window="red", title=self.what),
            Field(route_field, not signal_is_blocked, (route_field,), window="white", title=f"routes of {self.what}"),
            signal_key,
            *worked_contacts(signal_key, signal_contact),
            route_key,
            *worked_contacts(route_key, route_contact),
            Joint(joint),
            Sign((self.line, signal_field), right=Fraction(signal_contact, ("E",), ("c",))),
            Sign((joint, route_field), right=Fraction(route_contact, ("E",), ("c",))),
            *(Sign((f"l{tag}",), right=Fraction(f"o{tag}", (), (joint,))) for tag in self.routes),
        ]

    def in_office(self) -> list[Stated]:
        """Returns what the office has: the instrument, and a knob for each route that moves a common slide."""
        stated = self._instrument(signal_is_blocked=False)
        for tag, route in self.routes.items():
            knob = Lever(f"k{tag}", title=f"route {route}")
            stated += [knob, *worked_contacts(knob, f"o{tag}")]
        knobs = tuple(bare(f"k{tag}") for tag in self.routes)
        slide = bare(f"S{self.number}")
        stated.append(Slide(slide.part, knobs))
        if len(knobs) > 1:
            stated.append(Lock("one of", None, knobs))
        return [
            *stated,
            Lock("needs", Is(self.signal_field, "rod down"), (slide,)),
            Lock("holds", Or((Is(self.route_field, "rod up"), Is(self.route_key, "down"))), (slide,)),
            Lock("needs", Is(self.route_key, "down"), (Is(self.signal_field, "rod up"),)),
        ]

    def in_cabin(self) -> list[Stated]:
        """Returns what the cabin has: the instrument, and a contact for each route."""
        contacts = [Contact(f"o{tag}", Is(route, "set")) for tag, route in self.routes.items()]
        return [*self._instrument(signal_is_blocked=True), *contacts]

    def on_frame(self) -> list[Stated]:
        """Returns the locks between the cabin's fields and the frame, and the rules that they are there to keep."""
        routes = tuple(map(bare, self.routes.values()))
        route_locked = Is(f"Cabin.{self.route_field}", "rod down")
        stated: list[Stated] = [Lock("needs", route_locked, (any_of(routes),)), Lock("holds", route_locked, routes)]
        if self.signal:
            freed = Is(f"Cabin.{self.signal_field}", "rod up")
            clear = Is(self.signal, "clear")
            unreleased = And((clear, Is(f"Office.{self.signal_field}", "free")))
            unlocked = And((clear, Is(f"Cabin.{self.route_field}", "free")))
            stated += [
                Lock("needs", Is(self.signal, "reversed"), (freed, route_locked, Is(f"Cabin.{self.route_key}", "up"))),
                Claim("never", f"{self.what} is clear without the office's release", unreleased),
                Claim("never", f"{self.what} is clear with its route field free", unlocked),
            ]
        return stated

    def operations(self) -> list[Operation]:
        """Returns the currents that must flow when the office frees the signal and the cabin locks the first route."""
        tag, route = next(iter(self.routes.items()))
        freeing = (
            Formula("Office", ("c", self.signal_field, self.line)),
            Formula("Cabin", (self.line, self.signal_field, "E")),
        )
        locking = (
            Formula("Cabin", ("c", self.route_field, f"l{tag}")),
            Formula("Office", (f"l{tag}", self.route_field, "E")),
        )
        given = (bare(f"Office.k{tag}"), Is(route, "set"))
        return [
            Operation(f"the office frees {self.what}", f"Office.{self.signal_key}", freeing),
            Operation(f"the cabin locks {route}", f"Cabin.{self.route_key}", locking, given),
        ]
