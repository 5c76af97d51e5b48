"""A snapshot of the running interlocking as the page gets it in JSON."""

from collections.abc import Iterable
from math import ceil

from blocksim.control.program import Program
from blocksim.machine.core import Machine
from blocksim.panel.clicks import OrderButton
from blocksim.panel.live.watch import Snapshot
from blocksim.panel.machine_cache import free_to_hand
from blocksim.simulation.traffic.signal_choices import legs_as_set
from blocksim.station.conditions import Is
from blocksim.station.gear import AtSight
from blocksim.station.track import Piece, Points, Route, Signal
from blocksim.station.ways import Leg
from blocksim.views.drawing.state_keys import Viewer

_ALARMS = {
    "waiting": "No points are driven yet, since a train may still be running from before.",
    "late": "{} has not arrived. Look at it, and ask for the way again.",
    "moved": "{} has left its position, though nothing drove it.",
    "given up": "The way from {} was not set in time. Ask again.",
    "wrong": "Lever {} does not stand as the interlocking has it. Put it back.",
    "running": "The emergency release of {} is running.",
    "restless": "The relays do not come to rest, so all signals are at stop.",
}
"""The sentence for the word of each alarm."""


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
        """Returns all that the page shows, or only the timers if it has `seen` the present serial number."""
        timeless = snapshot._replace(now=0)
        if not self._last or self._last[0] != timeless:
            self._serial += 1
            self._last = timeless, self._whole(snapshot)
        due = sorted(snapshot.timers.items(), key=lambda timer: timer[1])
        timers = [(name, f"{ceil((time - snapshot.now) / 1000)} s") for name, time in due]
        return ({} if seen == self._serial else self._last[1]) | {"timers": timers}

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
            "alarms": self._alarms(snapshot),
            "points": points,
            "trains": [(train.number, train.head[1], train.status) for train in snapshot.trains],
            "connected": snapshot.is_connected,
            "log": snapshot.register,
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
            return name, called, detected or "unknown", detected != called
        is_on_the_way = snapshot.told.get(("drive", name)) != called or f"{name} travels" in snapshot.timers
        return name, called, "no detection", is_on_the_way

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
        alarms: list[tuple[str, list[OrderButton]]] = [(f"HARM: {story}.", []) for story in snapshot.harms]
        if count := sum(("track", name) not in snapshot.heard for name in self._circuits):
            alarms.append(
                (f"No report from {count} of {len(self._circuits)} track circuits: they count as occupied.", [])
            )
        for (verb, part), word in snapshot.told.items():
            if verb == "alarm" and word != "off":
                sentence = _ALARMS[word].format(part.split()[-1]) if word in _ALARMS else f"{part}: {word}"
                alarms.append(
                    (sentence, [OrderButton("All trains stand", "do", "standing")] if word == "waiting" else [])
                )
        return alarms


def _lit(legs: Iterable[Leg], value: str) -> dict[str, str]:
    return {f"r:{leg.piece}>{neighbour}": value for leg in legs for neighbour in (leg.origin, leg.to)}
