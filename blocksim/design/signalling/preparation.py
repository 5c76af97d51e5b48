"""From the text of a station to the plan that is locked: set aside if asked, and with the signals that it needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.candidates import candidate_ways
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.design.lock.draft import WIDTH
from blocksim.design.signalling.anew import bare_station, set_aside
from blocksim.design.signalling.aspects import aspects_of, with_aspects
from blocksim.design.signalling.options import DesignOptions
from blocksim.design.signalling.placing import PlacedSignal, SignalPlacing, as_signal
from blocksim.design.signalling.running import Running, one_way_ends
from blocksim.language import writer
from blocksim.language.outline import Outline
from blocksim.language.printer import station_text
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import Edit, edited, end_of
from blocksim.language.syntax import Source, tokens
from blocksim.machine.compile import compile_station
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Piece, Signal

FEW_SIGNALS = 36
"""With more main signals, a caution aspect makes the proof of approach locking several times as long."""
_ASPECTS = (
    "The `shows` clauses give the usual aspects: caution while the next signal is at stop, or else the aspect for the "
    "road. On a ring, one signal always takes the next to be at stop. Edit them together with their promises."
)


@dataclass(frozen=True)
class PreparedPlan:
    """The text that is to be locked, and what was done to get it."""

    text: str
    signals: tuple[PlacedSignal, ...] = ()
    set_aside: tuple[str, ...] = ()
    """What the plan no longer has, in words."""
    advice: tuple[TrackAdvice, ...] = ()


def prepared(text: str, station: Station, options: DesignOptions, manner: str) -> PreparedPlan:
    """Returns the plan for the text of a station, which is to be locked in some manner."""
    running, anew = options.running, options.anew
    advice: list[TrackAdvice] = []
    if running == "one-way" and (anew or not station.all_locks):
        text, station, advice = _with_one_way_ends(text, station)
    given = station
    if anew:
        station = bare_station(station, with_duties=manner == "boda")
    placed: list[PlacedSignal] = []
    gaps: dict[Boundary, str] = {}
    if running:
        station, placed, gaps = _signalled(station, running, may_fix=anew)
    words = set_aside(given, station) if anew else []
    advice += _gaps(given, gaps)
    if anew:
        mains = [own for own in _with(station, placed).every(Signal) if not (own.shunt or own.fixed)]
        with_caution = len(mains) <= FEW_SIGNALS if options.caution is None else options.caution
        text = _written_anew(station, placed, words, _several_aspects(given, with_caution), given)
        if options.caution is None and _several_aspects(given, with_caution) != _several_aspects(given, True):
            cause = gettext(
                "with over {number} main signals, the imported ones show only stop and clear", number=FEW_SIGNALS
            )
            cure = gettext("--caution gives them that aspect too, in a longer proof")
            advice.append(TrackAdvice("", cause, cure, kind="chosen"))
    if placed:
        lines = [writer.with_comment(writer.write(as_signal(own)), f"{own.kind}: {own.why}") for own in placed]
        text = writer.document([[text.rstrip()], [writer.comment("Signals that were placed by blocksim."), *lines]])
    kept_at_stop = (own for own in given.every(Signal) if not own.fixed and station.part(own.name, Signal).fixed)
    return PreparedPlan(text, tuple(placed), tuple(words), (*advice, *map(_on_fixed, kept_at_stop)))


def _with_one_way_ends(text: str, station: Station) -> tuple[str, Station, list[TrackAdvice]]:
    """Returns the plan with `entry` or `exit` at each line end that is run one way, for the routes to go by."""
    ends = one_way_ends(station)
    edits, advice = [], []
    for statement in Outline(Source(text, station.files[0]), None, []).statements:
        names = [statement.scope.full(word) for word in tokens(statement.node)]
        if statement.node.data != "end" or statement.scope.prefix or ends.keys().isdisjoint(names):
            continue
        lines = (writer.write(ends.get(name) or station.named[name]) for name in names)
        start = tokens(statement.node, "END")[0].start_pos or 0
        edits.append(Edit(start, end_of(text, statement.node), "; ".join(lines)))
        for end in filter(None, map(ends.get, names)):
            if end.entry:
                cause = gettext("trains only come in at {end}, as its line is run one way", end=end.name)
            else:
                cause = gettext("trains only leave at {end}, as its line is run one way", end=end.name)
            cure = gettext('to have it the other way round, write "entry" or "exit" after it yourself')
            advice.append(TrackAdvice("", cause, cure, (end.name,), end.at, kind="chosen"))
    if edits:
        text = edited(text, edits)
        station = parse_station(text, station.files[0])
    return text, station, advice


def _signalled(
    station: Station, running: Running, may_fix: bool
) -> tuple[Station, list[PlacedSignal], dict[Boundary, str]]:
    """Returns the station, the signals to add to it, and the gaps that it lacks.

    A new signal that could get no route is a stop board instead, and the rest are placed again for what trains can
    then come to. If it `may_fix` them, the station's own such signals are fixed at stop.
    """
    names = FreshNames(station)
    boards: list[PlacedSignal] = []
    gaps: dict[Boundary, str] = {}
    while True:
        placing = SignalPlacing(_with(station, boards), running)
        gaps |= placing.gaps
        shut = set(_leading_nowhere(_with(station, [*boards, *placing.signals])))
        places = [own.place for own in placing.signals if own.name in shut]
        fixed = tuple(_fixed(part) if may_fix and part.name in shut else part for part in station.parts)
        if not places and fixed == station.parts:
            return station, [*placing.signals, *boards], gaps
        why = gettext("no way that leads on from here can be signalled")
        boards += [
            PlacedSignal(names.fresh(f"Z{n}"), "stop board", own, why) for n, own in enumerate(places, len(boards) + 1)
        ]
        station = replace(station, parts=fixed)


def _with(station: Station, signals: list[PlacedSignal]) -> Station:
    return replace(station, parts=(*station.parts, *map(as_signal, signals)))


def _leading_nowhere(station: Station) -> list[str]:
    """Returns the signals that can get no route, since a train could turn on each way and meet no signal again."""
    machine = compile_station(station, rules=False)
    unsignalled = UnsignalledTrack(machine)

    def leads_somewhere(signal: Signal) -> bool:
        ways = (way for place in signal.places for way in candidate_ways(machine.layout, place, signal.shunt)[0])
        return any(not any(map(unsignalled.stray, way.boundaries)) for way in ways)

    movable = (signal for signal in station.every(Signal) if signal.places and not signal.fixed)
    on_track = (signal for signal in movable if all(machine.layout.is_piece(to) for _, to in signal.places))
    return [signal.name for signal in on_track if not leads_somewhere(signal)]


def _fixed(part: Part) -> Part:
    return replace(part, fixed=True) if isinstance(part, Signal) else part


def _on_fixed(signal: Part) -> TrackAdvice:
    cause = gettext(
        "signal {signal} is kept at stop, since a train that passed it could come back with no signal",
        signal=signal.name,
    )
    cure = gettext("the other warnings say what the track beyond it lacks")
    return TrackAdvice("", cause, cure, (signal.name,), signal.at)


def _several_aspects(station: Station, with_caution: bool) -> dict[str, list[str]]:
    aspects = {signal.name: aspects_of(station, signal, with_caution) for signal in station.every(Signal)}
    return {name: names for name, names in aspects.items() if len(names) > 1}


def _written_anew(
    bare: Station, placed: list[PlacedSignal], words: list[str], aspects: dict[str, list[str]], old: Station
) -> str:
    """Returns the text of the bare station with its aspects, which may speak of the signals that are being placed."""
    aspects = {name: names for name, names in aspects.items() if not bare.part(name, Signal).fixed}
    new = tuple(map(as_signal, placed))
    station = with_aspects(_with(bare, placed), aspects, old)
    station = replace(station, parts=tuple(part for part in station.parts if part not in new))
    heading = f"Written anew by blocksim. It has set aside {listed(words)}." if words else "Written anew by blocksim."
    head = [writer.comment(heading, WIDTH), *([writer.comment(_ASPECTS, WIDTH)] if aspects else [])]
    return writer.document([head, [station_text(station).rstrip()]])


def _gaps(station: Station, gaps: dict[Boundary, str]) -> Iterator[TrackAdvice]:
    for (origin, to), why in gaps.items():
        section = station.part(origin, Piece).section
        cause = gettext(
            "{one} and {other} lie in one track circuit, {section}, so no signal can stand between them",
            one=origin,
            other=to,
            section=section,
        )
        # Translators: the purpose is a clause such as "so that a signal can stand on this ring".
        cure = gettext(
            "cut a gap between {one} and {other}, and give {one} a detector of its own, {purpose}",
            one=origin,
            other=to,
            purpose=why,
        )
        yield TrackAdvice("", cause, cure, (origin, to), station.named[origin].at, kind="needs-gap")
