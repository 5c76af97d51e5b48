"""A snapshot of the running interlocking as the page gets it in JSON."""

from collections.abc import Iterable
from math import ceil

from blocksim.base.messages import gettext, pgettext
from blocksim.control.program import Program
from blocksim.control.rehearsal.link import HARM
from blocksim.control.supervision.drives import travel_timer
from blocksim.machine.core import Machine
from blocksim.panel.complaints import OrderButton
from blocksim.panel.language import all_translated
from blocksim.panel.live.watch import Snapshot
from blocksim.panel.machine_cache import free_to_hand
from blocksim.simulation.traffic.signal_choices import legs_as_set
from blocksim.station.conditions import Is
from blocksim.station.gear import AtSight
from blocksim.station.state_words import state_word
from blocksim.station.track import Piece, Points, Route, Signal
from blocksim.station.ways import Leg
from blocksim.views.drawing.state_keys import Viewer

_WORDED = ("alarms", "harms", "points", "trains", "timers", "log")
"""The keys of the readout under which there are messages."""


class Readout:
    """Turns snapshots into what the page shows."""

    def __init__(self, program: Program, machine: Machine) -> None:
        self._machine = machine
        self._station = machine.station
        self._viewer = Viewer(machine)
        self._circuits = {sensor.part for sensor in program.inputs if sensor.kind == "track"}
        self._detected = {sensor.part for sensor in program.inputs if sensor.kind == "detection" and sensor.is_needed}
        self._calling_on = {(name, line.aspect) for line in self._station.fitted(AtSight) for name in line.signals}
        self._last: tuple[Snapshot, dict[str, object]] | None = None
        self._serial = 0

    def of(self, snapshot: Snapshot, seen: int | None = None) -> dict[str, object]:
        """Returns all that the page shows, or only the timers if it has `seen` the present serial number.

        Its words are in the current language.
        """
        timeless = snapshot._replace(now=0)
        if not self._last or self._last[0] != timeless:
            self._serial += 1
            self._last = timeless, self._whole(snapshot)
        due = sorted(snapshot.timers.items(), key=lambda timer: timer[1])
        timers = [(name, f"{ceil((time - snapshot.now) / 1000)} s") for name, time in due]
        shown = ({} if seen == self._serial else self._last[1]) | {"timers": timers}
        return {key: all_translated(value) if key in _WORDED else value for key, value in shown.items()}

    def _whole(self, snapshot: Snapshot) -> dict[str, object]:
        points = [self._points(part, snapshot) for part in self._station.every(Points)]
        view = {key: value for key, value in self._viewer.view(snapshot.state).items() if not key.startswith("r:")}
        view |= self._locked(snapshot) | self._signals(snapshot) | self._unknown(snapshot)
        view |= {f"p:{name}": "moving" for name, _, _, is_astray in points if is_astray}
        view |= {f"t:{train.head[0]}>{train.head[1]}": "on" for train in snapshot.trains}
        ringing = [part for (verb, part), word in snapshot.told.items() if (verb, word) == ("indicate", "ringing")]
        view |= {f"p:{bell}": "ringing" for bell in ringing}
        return {
            "serial": self._serial,
            "error": "",
            "view": {key: value for key, value in view.items() if value},
            "free": free_to_hand(self._machine, snapshot.state),
            "ringing": ringing,
            "harms": [gettext("HARM: {story}.", story=story) for story in snapshot.harms],
            "alarms": self._alarms(snapshot),
            "points": points,
            "trains": [(train.number, train.head[1], train.status) for train in snapshot.trains],
            "connected": snapshot.is_connected,
            "log": [(time, news, news.startswith(HARM)) for time, news in snapshot.register],
        }

    def _holds(self, literal: int, snapshot: Snapshot) -> bool:
        return self._machine.logic.holds(literal, snapshot.state)

    def _points(self, points: Points, snapshot: Snapshot) -> tuple[str, str, str, bool]:
        """Returns the name of points, how they are called for and detected, and whether they may lie otherwise."""
        machine, name = self._machine, points.name
        positions = (Is(name, position) for position in points.positions)
        called = next(
            (position.state for position in positions if self._holds(machine.stands(position), snapshot)),
            "normal",
        )
        detected = snapshot.heard.get(("detection", name))
        if detected or name in self._detected:
            shown = state_word(detected) if detected else pgettext("detection", "unknown")
            return name, state_word(called), shown, detected != called
        is_on_the_way = snapshot.told.get(("drive", name)) != called or travel_timer(name) in snapshot.timers
        return name, state_word(called), gettext("no detection"), is_on_the_way

    def _locked(self, snapshot: Snapshot) -> dict[str, str]:
        """Returns the keys of the routes that are set, and of the track that still awaits its train."""
        machine, legs = self._machine, []
        for route in self._station.every(Route):
            if self._holds(machine.literal_of(route.name, "set"), snapshot):
                legs += machine.layout.way_of(route).legs
        for joint, relay in machine.interlocking.awaiting.items():
            if self._holds(relay, snapshot):
                section = machine.movements.section(joint)
                ahead = legs_as_set(machine, joint, snapshot.state)
                legs += [leg for leg in ahead if machine.movements.section(leg.entry) == section]
        return _lit(legs, "locked")

    def _signals(self, snapshot: Snapshot) -> dict[str, str]:
        """Returns the keys of the signals as they are really shown, which may be less than the locking allows."""
        keys = {}
        for signal in self._station.every(Signal):
            name, word = signal.name, snapshot.told["show", signal.name]
            is_clear = word != ("caution" if signal.announces else "stop")
            calls_on = is_clear and not signal.shunt and (name, word) in self._calling_on
            keys[f"p:{name}"] = word
            keys[f"s:{name}"] = "on" if is_clear and not calls_on else ""
            keys[f"a:{name}"] = "on" if calls_on else ""
            for place in signal.places if is_clear else ():
                legs = list(legs_as_set(self._machine, place, snapshot.state, signal.shunt))
                if legs and (len(signal.places) == 1 or self._machine.layout.ends_movement(legs[-1].exit, True)):
                    keys |= _lit(legs, "on")
        return keys

    def _unknown(self, snapshot: Snapshot) -> dict[str, str]:
        silent = {name for name in self._circuits if ("track", name) not in snapshot.heard}
        return {
            f"o:{piece.name}": "unknown" for piece in self._station.every(Piece) if {piece.name, piece.section} & silent
        }

    def _alarms(self, snapshot: Snapshot) -> list[tuple[str, list[OrderButton]]]:
        """Returns each alarm as a sentence, with the buttons that answer it."""
        alarms: list[tuple[str, list[OrderButton]]] = []
        if count := sum(("track", name) not in snapshot.heard for name in self._circuits):
            sentence = gettext(
                "No report from {silent} of {all} track circuits: they count as occupied.",
                silent=count,
                all=len(self._circuits),
            )
            alarms.append((sentence, []))
        for (verb, part), word in snapshot.told.items():
            if verb == "alarm" and word != "off":
                buttons = [OrderButton(gettext("All trains stand"), "do", "standing")] if word == "waiting" else []
                alarms.append((_alarm_sentence(part, word), buttons))
        return alarms


def _alarm_sentence(alarm: str, word: str) -> str:
    """Returns the sentence for the word of an alarm, whose name ends in that of its part."""
    name = alarm.split()[-1]
    match word:
        case "waiting":
            return gettext("No points are driven yet, since a train may still be running from before.")
        case "late":
            return gettext("{part} has not arrived. Look at it, and ask for the way again.", part=name)
        case "moved":
            return gettext("{part} has left its position, though nothing drove it.", part=name)
        case "given up":
            return gettext("The way from {signal} was not set in time. Ask again.", signal=name)
        case "wrong":
            return gettext("Lever {lever} does not stand as the interlocking has it. Put it back.", lever=name)
        case "running":
            return gettext("The emergency release of {section} is running.", section=name)
        case "restless":
            return gettext("The relays do not come to rest, so all signals are at stop.")
    return f"{alarm}: {word}"


def _lit(legs: Iterable[Leg], value: str) -> dict[str, str]:
    return {f"r:{leg.piece}>{neighbour}": value for leg in legs for neighbour in (leg.origin, leg.to)}
