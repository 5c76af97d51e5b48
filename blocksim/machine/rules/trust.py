"""What the model takes on trust. No statement asks for these assumptions, and none can be set aside."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.rules.roads import worked_by_trains
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.figures import Figures
from blocksim.station.gear import OverlapTimer, SectionalRelease, TimedRelease, Token
from blocksim.station.state_words import with_noun
from blocksim.station.track import LevelCrossing, Piece, Signal

WHOLE_TRAIN = gettext(
    "a token or staff is given up only once the whole train, with its tail, is seen to have left the line"
)
LONG_ENOUGH = gettext("the timer of a timed release is long enough for a train to stop")
WARNING = gettext("the warning of an automatic crossing is long enough for the road to clear")
TREADLE = gettext("a rail contact tells that a train passes a signal, where no track circuit can")
OWN_DETECTOR = gettext("a piece of a section that apparatus asks about has a train detector of its own")

SHORTEST_TIMER = 10
"""A timer that runs for fewer seconds than this is hardly long enough for any train."""


class Trust(NamedTuple):
    """What is taken on trust of one part. The `demand` says it in words, and a `doubt` what speaks against it."""

    title: str
    demand: str
    part: Part
    doubt: str = ""

    def doubted(self, text: str) -> str:
        """Returns a text about the part, followed by the doubt if there is one."""
        return text + " (" + self.doubt + ")" if self.doubt else text


def taken_on_trust(machine: Machine) -> dict[str, list[Trust]]:
    """Returns under each title what is taken on trust in this station."""
    found: dict[str, list[Trust]] = defaultdict(list)
    for kind in (_of_tokens, _of_timers, _of_crossings, _of_treadles, _of_pieces):
        for trust in kind(machine):
            found[trust.title].append(trust)
    return dict(found)


def every_assumption(machine: Machine) -> tuple[str, ...]:
    """Returns the titles of the station's assumptions that are in force, and then of what is taken on trust."""
    return tuple(dict.fromkeys([*machine.rule_book, *taken_on_trust(machine)]))


def _of_tokens(machine: Machine) -> Iterator[Trust]:
    for token in machine.station.every(Token):
        if token.line:
            demand = gettext(
                "{token} stays with its train until all of it has left {names}",
                token=with_noun(token),
                names=listed(token.line),
            )
            yield Trust(WHOLE_TRAIN, demand, token)


def short_timers(station: Station) -> dict[str, Figures]:
    """Returns the line that gives the duration of each timer that runs for less than `SHORTEST_TIMER`."""
    stated = {name: line for line in station.figures if line.kind == "duration" for name in line.subjects}
    return {
        name: line
        for name, line in stated.items()
        if isinstance(station.named.get(name), TimedRelease | OverlapTimer) and line.figures[0].value < SHORTEST_TIMER
    }


def _of_timers(machine: Machine) -> Iterator[Trust]:
    short = short_timers(machine.station)
    doubts = {
        name: gettext("but it runs for only {duration}", duration=line.figures[0].text) for name, line in short.items()
    }
    for release in machine.station.every(TimedRelease):
        demand = gettext(
            "{release} runs until a train that has seen {names} clear has stopped",
            release=release.name,
            names=listed(release.signals, "or"),
        )
        yield Trust(LONG_ENOUGH, demand, release, doubts.get(release.name, ""))
    for timer in machine.station.every(OverlapTimer):
        demand = gettext(
            "{timer} runs until the train before {signal} has stopped", timer=timer.name, signal=timer.signal
        )
        yield Trust(LONG_ENOUGH, demand, timer, doubts.get(timer.name, ""))


def _of_crossings(machine: Machine) -> Iterator[Trust]:
    for crossing in machine.station.every(LevelCrossing):
        if worked_by_trains(machine, crossing):
            demand = gettext("{crossing} is closed and clear before the fastest train is there", crossing=crossing.name)
            yield Trust(WARNING, demand, crossing)


def _of_treadles(machine: Machine) -> Iterator[Trust]:
    """Leaves out the signals of which only people and rules ask whether they are passed. That takes no contact."""
    station = machine.station
    told = {atom.part for _, atom in station.apparatus_atoms() if atom.state == "passed"}
    told.update(name for release in station.every(TimedRelease) for name in release.signals)
    asked = {atom.part for atom in station.atoms() if atom.state == "passed"}
    may_tell_any = bool(station.fitted(SectionalRelease) or station.every(OverlapTimer))
    for signal in (station.part(name, Signal) for name in machine.interlocking.treadles):
        if signal.name not in asked or signal.name in told or signal.replaced or may_tell_any:
            yield Trust(TREADLE, gettext("there is a rail contact at signal {signal}", signal=signal.name), signal)


def _of_pieces(machine: Machine) -> Iterator[Trust]:
    for atom in machine.interlocking.inputs:
        piece = machine.station.named[atom.part]
        if atom.state == "occupied" and isinstance(piece, Piece) and piece.within:
            demand = gettext(
                "a train in {piece} is told from one elsewhere in {section}", piece=piece.name, section=piece.within
            )
            yield Trust(OWN_DETECTOR, demand, piece)
