"""Writes a complete design in Boda's manner: a starting point for users, and the benchmark.

Each station is written out in full, so that each can be changed by itself.
"""

from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, counted

MAX_TRACKS = 48
MAX_PLATFORMS = 1000

_HEAD = """\
# A double line through {stations}, with {tracks} each. Each station has an office and two cabins.
#
# Station block, after Boda's Abb. 94: the office turns a route lever and blocks its signal field, which frees the
# cabin's. The cabin sets the points, turns the same route's lever and blocks the route field. Only now can the
# signal clear, and only once. After the train the cabin restores the signal and blocks its signal field; the
# train has released the office's key, and the office frees the route.
#
# Line block: the cabin blocks its start field behind a departure, and the next station gives it back with its end
# field when the train has passed the home signal.
#
# Routes a come in from the west and b leave to the west; f come in from the east and n leave to the east.
station "{stations} with {tracks}"
"""
_STRICT = """\
# Beyond each signal lies an overlap (Durchrutschweg) that no other route uses. A fixed signal shuts off each departure
# line against anything that comes the wrong way.
require all
"""
_TRAINS = (
    "train passenger: length 200 m, speed 90 km/h, braking 0.5 m/s2, mass 300 t, effort 9000 kg, power 1060 kW",
    "train goods: length 500 m, speed 55 km/h, braking 0.2 m/s2, mass 900 t, effort 12000 kg, power 1060 kW",
)


class _Side(NamedTuple):
    """One end of a station. `wires` are those of its line block, outward and inward, if it has a neighbour."""

    cabin: str
    inward: str
    outward: str
    approach: str
    departure: str
    wires: tuple[str, str] | None
    strict: bool

    def overlap(self, track: int) -> str:
        """The section beyond the exit signal of a track, or for 0 beyond the home signal."""
        return f"over{self.cabin[0]}{track}"

    @property
    def letter(self) -> str:
        return self.cabin[0].lower()

    @property
    def home(self) -> str:
        return self.inward.upper()


def starter(tracks: int, stations: int, strict: bool = False) -> str:
    if not (1 <= tracks <= MAX_TRACKS and stations >= 1 and tracks * stations <= MAX_PLATFORMS):
        message = f"a design has 1 to {MAX_TRACKS} tracks a station, and at most {MAX_PLATFORMS:,} in all"
        raise InputError(Diagnostic("too-large", message))
    lines = [_HEAD.format(stations=counted(stations, "station"), tracks=counted(tracks, "track"))]
    lines += [_STRICT] * strict
    lines += ["end FromWest FromEast entry", "end ToWest ToEast exit", f"section up0 down{stations}"]
    lines += ["track FromWest up0", f"track FromEast down{stations}"]
    for gap in range(1, stations):
        lines += [f"section up{gap} down{gap}", f"line Lup{gap} Ldown{gap}"]
    for number in range(1, stations + 1):
        before, first, last = number - 1, number == 1, number == stations
        wires = None if first else (f"Ldown{before}", f"Lup{before}")
        west = _Side("West", "a", "b", f"up{before}", "ToWest" if first else f"down{before}", wires, strict)
        wires = None if last else (f"Lup{number}", f"Ldown{number}")
        east = _Side("East", "f", "n", f"down{number}", "ToEast" if last else f"up{number}", wires, strict)
        body = _station(range(1, tracks + 1), (west, east))
        lines += [
            "",
            f"place S{number} is Station{number}",
            f"define station Station{number} {{",
            *_indented(body),
            "}",
        ]
    for gap in range(1, stations):
        lines += _line_block(f"S{gap}.East", f"S{gap + 1}.West", f"Lup{gap}")
        lines += _line_block(f"S{gap + 1}.West", f"S{gap}.East", f"Ldown{gap}")
    open_line = " ".join(f"up{gap} down{gap + 1}" for gap in range(stations))
    lines += ["", "# For `blocksim traffic` only.", f"measure {open_line}: length 4 km", *_TRAINS]
    return "\n".join(lines) + "\n"


def _indented(lines: list[str]) -> list[str]:
    return [line and f"  {line}" for line in lines]


def _routes(side: _Side, tracks: range) -> list[str]:
    return [f"{letter}{track}" for letter in (side.inward, side.outward) for track in tracks]


def _station(tracks: range, sides: tuple[_Side, _Side]) -> list[str]:
    lines = [f"section {' '.join(f'track{track}' for track in tracks)}"]
    lines.append(f"measure {lines[0].removeprefix('section ')}: length 700 m")
    for side in sides:
        lines += ["", *_throat(side, tracks)]
    office = [line for side in sides for line in (*_office(side, tracks), "")]
    office += [f"lock ka{track} excludes kf{track}" for track in tracks]
    office.append(f"lock one of {', '.join(f'T{side.letter}{n}' for side in sides for n in (1, 2, 3))}")
    lines += ["", "post Office {", *_indented(office), "}"]
    for side in sides:
        lines += ["", f'post {side.cabin} "Cabin" {{', *_indented(_cabin(side, tracks)), "}"]
    for side in sides:
        lines += ["", *_operations(side, tracks), "", *_assumptions(side, tracks)]
    return lines


def _lie(track: int, tracks: range) -> list[tuple[int, str]]:
    """How the points of the ladder lie for a track. Track 1 is the main line."""
    if len(tracks) == 1 or track == 1:
        return [(1, "+")] * (len(tracks) > 1)
    return [(1, "-"), *((n, "+") for n in range(2, track)), *[(track, "-")] * (track < len(tracks))]


def _throat(side: _Side, tracks: range) -> list[str]:
    points, cabin, last = side.cabin[0], side.cabin, len(tracks)
    near = {track: side.overlap(track) if side.strict else f"track{track}" for track in tracks}
    entry = side.overlap(0) if side.strict else side.approach
    ladder = [f"{points}{n}" for n in range(last)] + [near[last]]
    at = {track: ladder[min(track, last - 1)] for track in tracks}
    lines = [f"points {points}0 tip {ladder[1]} normal {entry} reversed {side.departure} by {cabin}.w0"]
    for n in range(1, last):
        normal, reverse = (near[n], ladder[n + 1]) if n == 1 else (ladder[n + 1], near[n])
        lines.append(f"points {ladder[n]} tip {ladder[n - 1]} normal {normal} reversed {reverse} by {cabin}.w{n}")
    if side.strict:
        at = near
        lines += _overlaps(side, tracks)
    lines.append(f"measure {' '.join(ladder[:-1])}: length 40 m")
    if last > 2:
        lines.append(f"measure {' '.join(ladder[2:-1])}: speed 40 km/h")
    aspects = f"main when {cabin}.k{side.home} main, diverging when {cabin}.k{side.home} diverging"
    working = f"shows {aspects}" if last > 1 else f"by {cabin}.k{side.home}"
    beyond = entry if side.strict else f"{points}0"
    lines.append(f"signal {side.home} from {side.approach} to {beyond} {working} replaced by train")
    for track in tracks:
        name = f"{side.outward.upper()}{track}"
        lines.append(f"signal {name} from track{track} to {at[track]} by {cabin}.k{name} replaced by train")
    for track in tracks:
        aspect = f" aspect {'main' if track == 1 else 'diverging'}" * (last > 1)
        name = f"{side.inward}{track}"
        lines.append(
            f"route {name} from {side.home} to track{track}{aspect} when {cabin}.k{name} and {cabin}.m3 blocked"
        )
    for name in (f"{side.outward}{track}" for track in tracks):
        lines.append(
            f"route {name} from {name.upper()} to {side.departure} when {cabin}.k{name} and {cabin}.m3 blocked"
        )
    behind = ", ".join([f"{points}0 to {side.departure}", *(f"{at[track]} to track{track}" for track in tracks)])
    lines.append(f'rail contact K{side.letter} "clear of the points" from {behind}')
    if side.wires:
        lines.append(f'rail contact K{side.home} "past the home signal" from {entry} to {points}0')
    wires = " ".join(f"l{route}" for route in _routes(side, tracks))
    return [*lines, f"line L{side.letter}1 L{side.letter}2 {wires}"]


def _overlaps(side: _Side, tracks: range) -> list[str]:
    sections = " ".join(side.overlap(track) for track in (0, *tracks))
    lines = [f"section {sections}", f"measure {sections}: length 100 m", f"track {side.approach} {side.overlap(0)}"]
    lines += [f"track track{track} {side.overlap(track)}" for track in tracks]
    return lines + [f"signal Stop{side.cabin} from {side.departure} to {side.cabin[0]}0 fixed"] * bool(side.wires)


def _office(side: _Side, tracks: range) -> list[str]:
    x, routes = side.letter, _routes(side, tracks)
    return [
        f'field {x}1 "entry, {side.cabin.lower()}" free window red',
        f'field {x}2 "exit, {side.cabin.lower()}" free window red',
        f'field {x}3 "route, {side.cabin.lower()}" blocked window white',
        *(f"key T{x}{n} blocks {x}{n} works u{x}{n}" for n in (1, 2, 3)),
        *(f"lever k{route} works o{route}" for route in routes),
        f"slide S{side.inward} moved by {', '.join(f'k{route}' for route in routes[: len(tracks)])}",
        f"slide S{side.outward} moved by {', '.join(f'k{route}' for route in routes[len(tracks) :])}",
        f"slide S{x} moved by S{side.inward}, S{side.outward}",
        f"lock one of {', '.join(f'k{route}' for route in routes)}",
        f"lock {x}1 rod down needs S{side.inward}",
        f"lock {x}2 rod down needs S{side.outward}",
        f"lock {x}3 rod up holds S{x}",
        f'lock "extended push rod" T{x}3 down holds S{x}',
        f"lock T{x}3 down needs {x}1 rod up, {x}2 rod up",
        f"electric key lock on T{x}3 after K{x}",
        f"joint b{x}",
        f"(u{x}1) L{x}1 {x}1 E/c",
        f"(u{x}2) L{x}2 {x}2 E/c",
        f"(u{x}3) b{x} {x}3 E/c",
        *(f"(o{route}) l{route} -/b{x}" for route in routes),
    ]


def _cabin(side: _Side, tracks: range) -> list[str]:
    x, routes, home = side.letter, _routes(side, tracks), f"k{side.home}"
    exits = [f"k{side.outward.upper()}{track}" for track in tracks]
    lines = [
        'field m1 "entry" blocked window red',
        'field m2 "exit" blocked window red',
        'field m3 "route" free window white',
        *(f"key T{n} blocks m{n} works u{n}" for n in (1, 2, 3)),
        f'lever {" ".join(f"w{n}" for n in range(len(tracks)))} "points"',
        *(f'lever k{route} "route" works o{route}' for route in routes),
        f'lever {home} "signal"' + " positions main diverging" * (len(tracks) > 1),
        f'lever {" ".join(exits)} "signal"',
        f"slide Routes moved by {', '.join(f'k{route}' for route in routes)}",
        f"slide Exits moved by {', '.join(exits)}",
        f"slide Signals moved by {home}, Exits",
        f"lock one of {', '.join(f'k{route}' for route in routes)}",
    ]
    for letter, throat in ((side.inward, "+"), (side.outward, "-")):
        for track in tracks:
            lie = ", ".join(f"w{n}{way}" for n, way in [(0, throat), *_lie(track, tracks)])
            lines.append(f"lock k{letter}{track} needs {lie}")
    lines.append(f"lock {home}{' main' * (len(tracks) > 1)} needs k{routes[0]}")
    if len(tracks) > 1:
        lines.append(f"lock {home} diverging needs {' or '.join(f'k{route}' for route in routes[1 : len(tracks)])}")
    lines += [f"lock {lever} needs k{side.outward}{track}" for track, lever in zip(tracks, exits, strict=True)]
    lines += [
        f"lock {home} needs m1 rod up",
        "lock Exits needs m2 rod up",
        "lock Signals needs m3 rod down",
        'lock "extended push rod" Signals excludes T3 down',
        "lock m3 rod down needs Routes",
        f"repetition lock on {', '.join([home, *exits])} until m3 blocked",
        "joint b",
        f"(u1) L{x}1 m1 E/c",
        f"(u2) L{x}2 m2 E/c",
        "(u3) b m3 E/c",
        *(f"(o{route}) l{route} -/b" for route in routes),
    ]
    if side.wires:
        lines += [
            "",
            'field a "start" free window white',
            'field e "end" blocked window white',
            "key Ta blocks a works ua",
            "key Te blocks e works ue",
            "lock Exits needs a rod up",
            f"lock Te down excludes {home}",
            f"mechanical key lock on Ta after {', '.join(exits)}",
            f"electric key lock on Te after K{side.home}",
            f"repetition lock on {', '.join(exits)} until a blocked",
            f"(ua) {side.wires[0]} a E/c",
            f"(ue) {side.wires[1]} e E/c",
        ]
    return [*lines, f"lock one of T1, T2, T3{', Ta, Te' * bool(side.wires)}"]


def _exchange(title: str, sender: tuple[str, str, str], receiver: tuple[str, str], wire: str, given: str = "") -> str:
    post, key, coil = sender
    formulas = f"{post}: c {coil} {wire}; {receiver[0]}: {wire} {receiver[1]} E"
    return f'operation "{title}" by {post}.{key}{given} {{ {formulas} }}'


def _operations(side: _Side, tracks: range) -> list[str]:
    x, cabin = side.letter, side.cabin
    exchanges = [(1, "entry", f"L{x}1", ""), (2, "exit", f"L{x}2", "")]
    exchanges += [(3, f"route {r}", f"l{r}", f" with Office.k{r} and {cabin}.k{r}") for r in _routes(side, tracks)]
    lines = []
    for n, what, wire, given in exchanges:
        office, own = ("Office", f"T{x}{n}", f"{x}{n}"), (cabin, f"T{n}", f"m{n}")
        lines.append(_exchange(f"the office frees {cabin}'s {what}", office, own[::2], wire, given))
        lines.append(_exchange(f"{cabin} blocks its {what}", own, office[::2], wire, given))
    return lines


_LET_GO = 'assume "a key is let go once its field is blocked"'


def _line_block(sender: str, receiver: str, wire: str) -> list[str]:
    return [
        "",
        _exchange(f"{sender} blocks behind a train", (sender, "Ta", "a"), (receiver, "e"), wire),
        _exchange(f"{receiver} gives the line back", (receiver, "Te", "e"), (sender, "a"), wire),
        f"{_LET_GO}: crank {receiver} only when not ({receiver}.Te down and {receiver}.e blocked)",
    ]


def _assumptions(side: _Side, tracks: range) -> list[str]:
    x, cabin = side.letter, side.cabin
    held = f"Office.T{x}3 down and Office.{x}3 blocked or {cabin}.T3 down and {cabin}.m3 blocked"
    lines = [f"{_LET_GO}:", f"  crank Office, crank {cabin} only when not ({held})"]
    for track in tracks:
        pull = f"set {cabin}.k{side.home} {'main' if track == 1 else 'diverging'}"
        step = pull if len(tracks) > 1 else f"reverse {cabin}.k{side.home}"
        empty = f"{cabin}.k{side.inward}{track} normal or track{track} empty"
        empty += f" and over{'E' if cabin == 'West' else 'W'}{track} empty" * side.strict
        lines.append(f'assume "the home signal is cleared only for an empty track": {step} only when {empty}')
    return lines
