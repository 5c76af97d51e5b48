"""Writes a complete design in Boda's manner for `blocksim new`: a starting point for users, and the benchmark.

It is a double line through a row of stations. Each is written out in full, so that it can be changed by itself.
"""

from blocksim.base.diagnostics import Diagnostic, InputError, counted
from blocksim.design.new_design import posts, working
from blocksim.design.new_design.station_end import StationEnd
from blocksim.design.new_design.track import figures, measure, throat
from blocksim.language import writer
from blocksim.language.writer import FULL, write
from blocksim.station.apparatus import Line
from blocksim.station.design import Requirement, Track
from blocksim.station.track import End, Section

MAX_TRACKS = 48
MAX_PLATFORMS = 1000

_ABOUT = """\
A double line through {stations}, with {tracks} each. Each station has an office and two cabins.

Station block, after Boda's Abb. 94: the office turns a route lever and blocks its signal field, which frees the
cabin's. The cabin sets the points, turns the same route's lever and blocks the route field. Only now can the
signal clear, and only once. After the train the cabin restores the signal and blocks its signal field; the
train has released the office's key, and the office frees the route.

Line block: the cabin blocks its start field behind a departure, and the next station gives it back with its end
field when the train has passed the home signal.

Routes a come in from the west and b leave to the west; f come in from the east and n leave to the east."""
_ABOUT_STRICT = """\
Beyond each signal lies an overlap (Durchrutschweg) that no other route uses. A fixed signal shuts off each departure
line against anything that comes the wrong way."""
_TRAIN_FIGURES = ("length", "speed", "braking", "mass", "effort", "power")
_TRAINS = {
    "passenger": ("200 m", "90 km/h", "0.5 m/s2", "300 t", "9000 kg", "1060 kW"),
    "goods": ("500 m", "55 km/h", "0.2 m/s2", "900 t", "12000 kg", "1060 kW"),
}


def starter(tracks: int, stations: int, strict: bool = False) -> str:
    """Returns the text of a line of stations with so many tracks each. A `strict` one requires all hazards."""
    if not (1 <= tracks <= MAX_TRACKS and stations >= 1 and tracks * stations <= MAX_PLATFORMS):
        message = f"a design has 1 to {MAX_TRACKS} tracks a station, and at most {MAX_PLATFORMS:,} in all"
        raise InputError(Diagnostic("too-large", message))
    size = {"stations": counted(stations, "station"), "tracks": counted(tracks, "track")}
    paragraphs = [
        [writer.comment(_ABOUT.format(**size)), writer.station_title("{stations} with {tracks}".format(**size))]
    ]
    if strict:
        paragraphs.append([writer.comment(_ABOUT_STRICT), write(Requirement(("all",)))])
    paragraphs.append(_open_line(stations))
    for number in range(1, stations + 1):
        body = _station(*_ends(number, stations, range(1, tracks + 1), strict))
        definition = f"Station{number}"
        paragraphs.append([writer.place(f"S{number}", definition), writer.define_station(definition, body)])
    for gap in range(1, stations):
        paragraphs.append(working.line_block(f"S{gap}.East", f"S{gap + 1}.West", f"Lup{gap}"))
        paragraphs.append(working.line_block(f"S{gap + 1}.West", f"S{gap}.East", f"Ldown{gap}"))
    paragraphs.append(_traffic_figures(stations))
    return writer.document(paragraphs)


def _open_line(stations: int) -> list[str]:
    """Returns the line ends, and the sections and wires between stations. Trains run up from west to east."""
    lines = [
        FULL.together([End(name, exit=False) for name in ("FromWest", "FromEast")]),
        FULL.together([End(name, entry=False) for name in ("ToWest", "ToEast")]),
        FULL.together([Section("up0"), Section(f"down{stations}")]),
        write(Track(("FromWest", "up0"))),
        write(Track(("FromEast", f"down{stations}"))),
    ]
    for gap in range(1, stations):
        lines.append(FULL.together([Section(f"up{gap}"), Section(f"down{gap}")]))
        lines.append(FULL.together([Line(f"Lup{gap}"), Line(f"Ldown{gap}")]))
    return lines


def _ends(number: int, stations: int, tracks: range, strict: bool) -> tuple[StationEnd, StationEnd]:
    """Returns the west end and the east end of one station."""
    before = number - 1
    west = StationEnd("West", "a", "b", tracks, strict, approach=f"up{before}", departure="ToWest")
    if number > 1:
        west = west._replace(departure=f"down{before}", block_wires=(f"Ldown{before}", f"Lup{before}"))
    east = StationEnd("East", "f", "n", tracks, strict, approach=f"down{number}", departure="ToEast")
    if number < stations:
        east = east._replace(departure=f"up{number}", block_wires=(f"Lup{number}", f"Ldown{number}"))
    return west, east


def _station(west: StationEnd, east: StationEnd) -> list[str]:
    platforms = [f"track{track}" for track in west.tracks]
    lines = [FULL.together(list(map(Section, platforms))), write(measure(platforms, length="700 m"))]
    for end in (west, east):
        lines += ["", *throat(end)]
    lines += ["", posts.office(west, east)]
    for end in (west, east):
        lines += ["", posts.cabin(end)]
    for end in (west, east):
        lines += ["", *working.operations(end), "", *working.assumptions(end)]
    return lines


def _traffic_figures(stations: int) -> list[str]:
    open_line = [name for gap in range(stations) for name in (f"up{gap}", f"down{gap + 1}")]
    trains = (figures("train", [name], dict(zip(_TRAIN_FIGURES, own, strict=True))) for name, own in _TRAINS.items())
    return [
        writer.comment("For `blocksim traffic` only."),
        write(measure(open_line, length="4 km")),
        *map(write, trains),
    ]
