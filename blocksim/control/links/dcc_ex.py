"""The link to a DCC-EX command station, over a serial port or TCP.

It greets the station until that answers, sets it up, waits for track power, lists the sensors, and is then at work.
Whatever goes wrong sends it back to one of these stages. Until it is at work, no signal clears and no points move.
"""

import re
import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.control.connections.sensors import Sensors
from blocksim.control.links.dcc_ex_addresses import (
    ADDRESSES,
    address_of,
    check,
    sensor_definition,
    settings_of,
    warnings,
)
from blocksim.control.links.dcc_ex_messages import Message, MessageReader, TrackPower, number
from blocksim.control.links.dcc_ex_outputs import Outputs
from blocksim.control.links.dcc_ex_queue import PROMPT, CommandQueue
from blocksim.control.links.places import Place, place_of
from blocksim.control.links.serial_ports import Channel, SerialPort, TcpPort, forget_what_was_driven
from blocksim.control.program import Change
from blocksim.control.runner import Runner

__all__ = ["ADDRESSES", "DccExLink", "check", "warnings"]

TCP_PORT = 2560
_QUIET = 0.1
"""The seconds that are left for answers to earlier greetings, so that none is taken for the answer to a command."""
_SETTLING = 0.3
"""The seconds that detectors get after power comes on. A newly defined sensor is inactive at first, too."""
_LONGEST_PAUSE = 10.0
"""The most seconds between two greetings. They grow rarer, since a bootloader stays for as long as it is talked to."""
_GRAVE_ALARMS = ("late", "moved", "wrong", "restless")


class _Stage(Enum):
    AWAY = auto()
    GREETING = auto()
    SETTING_UP = auto()
    UNPOWERED = auto()
    REFUSED = auto()
    LISTING = auto()
    AT_WORK = auto()
    CLOSING = auto()


def tcp_address(target: str) -> Place | None:
    """Returns the host and port that a target names, or None if it names a serial port."""
    if "/" in target or "\\" in target or re.fullmatch(r"COM\d+", target, re.IGNORECASE):
        return None
    return place_of(target, TCP_PORT)


class DccExLink:
    """Works a layout through the command station at `target`, which is a serial port or `HOST[:PORT]`."""

    def __init__(self, sensors: Sensors, target: str) -> None:
        self._sensors, self._connections = sensors, sensors.connections
        self._settings = settings_of(self._connections)
        self._tcp = tcp_address(target)
        connect = partial(TcpPort, *self._tcp) if self._tcp else partial(SerialPort, target, self._settings.baud)
        self._channel = Channel(target, connect)
        self._queue = CommandQueue(self._channel.write)
        self._reader, self._power, self._outputs = MessageReader(), TrackPower(), Outputs(self._connections)
        self._addresses = {address_of(wire).number: wire.address for wire in self._connections.input_wires()}
        self._listed: dict[str, bool] = {}
        """The sensors that have been heard of since the station was last asked for all."""
        self._shown_at: dict[str, float] = {}
        """When each signal was last sent an aspect."""
        self._stage = _Stage.AWAY
        self._stages_entered = 0
        self._has_worked = False
        self._may_switch_on = self._settings.power == "on"
        self._is_version_due = False
        self._last_note = ""

    # What the runner asks

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._channel.open(runner, self)
        runner.call_later(self._settings.timeout / 4, self._beat)

    def send(self, changes: list[Change]) -> None:
        if self._stage is _Stage.AT_WORK:
            self._shown_at.update((change.part, time.monotonic()) for change in changes if change.verb == "show")
            is_grave = any(change.verb == "alarm" and change.word in _GRAVE_ALARMS for change in changes)
            self._queue.put([*(self._stop_trains("alarm") if is_grave else ()), *self._outputs.entries(changes)])
        elif self._stage not in (_Stage.AWAY, _Stage.GREETING):
            self._queue.put(self._outputs.entries(self._harmless(changes)))

    def resynchronise(self) -> None:
        """The next heartbeat lists all sensors."""
        self._sensors.forget()
        self._channel.resume()

    def close(self) -> None:
        if self._stage not in (_Stage.AWAY, _Stage.GREETING):
            self._enter(_Stage.CLOSING)
            self._queue.drop_waiting()
            self._outputs = Outputs(self._connections)
            self._queue.put([*self._stop_trains("end"), *self._outputs.entries(self._all_at_stop())])
            self._channel.attend(lambda: not self._queue.under_way, self._settings.timeout)
        if self._stage is not _Stage.CLOSING or self._queue.under_way:
            self._note("has not confirmed that the signals are at stop")
        self._channel.close()

    # What the channel tells

    def opened(self) -> None:
        self._enter(_Stage.GREETING)
        self._reader = MessageReader()
        self._later(0 if self._tcp else self._settings.boot, self._greet)

    def received(self, data: bytes) -> None:
        for message in self._reader.read(data):
            self._hear(message)

    def flooded(self) -> None:
        self._begin_again("sends more than can be dealt with")

    def gone(self, cause: str) -> None:
        self._queue.give_up()
        self._fall_back(_Stage.AWAY, f"has gone away: {cause}")

    # Messages

    def _hear(self, message: Message) -> None:
        match message:
            case ("#", _) if self._stage is _Stage.GREETING:
                self._enter(_Stage.GREETING)
                self._later(_QUIET, self._set_up)
            case ("#", _):
                self._queue.answered()
            case _ if self._stage is _Stage.CLOSING:
                pass
            case ("i", name, *_) if name.startswith("DCC"):
                self._hear_version()
            case ("Q" | "q" as letter, sensor) if address := self._addresses.get(number(sensor)):
                self._listed[address] = letter == "Q"
                if self._stage is _Stage.AT_WORK:
                    self._sensors.set(address, letter == "Q")
            case ("H", turnout, "0" | "1" as value) if self._stage is _Stage.AT_WORK:
                self._hear_turnout(number(turnout), int(value))
            case ("p" | "=", *_):
                self._power.hear(message)
                if self._stage in (_Stage.UNPOWERED, _Stage.LISTING, _Stage.AT_WORK):
                    self._look_at_power()
            case ("X",) if self._queue.under_way and "<=>" not in self._queue.under_way:
                self._hear_refusal()

    def _hear_version(self) -> None:
        """The station tells its version when it is asked, and when it starts."""
        if self._is_version_due:
            self._is_version_due = False
        elif self._stage is _Stage.GREETING:
            self._enter(_Stage.GREETING)
            self._greet()
        else:
            self._begin_again("has restarted")

    def _hear_turnout(self, turnout: int, value: int) -> None:
        """The station only repeats what it was told, so this can show points to be wrong, but never to be right."""
        change = self._outputs.undone_by(turnout, value)
        if change:
            self._runner.journal.note(self._runner.live.now, f"someone else has set turnout {turnout} of {change.part}")
            if change.verb == "drive":
                self._runner.carry_out(f"report {change.part} disturbed")
            else:
                self.send([change])

    def _hear_refusal(self) -> None:
        if self._stage is not _Stage.REFUSED:
            commands = self._queue.under_way.removesuffix(PROMPT)
            self._fall_back(_Stage.REFUSED, f"has refused one of {commands or PROMPT}; is each turnout defined?")
            self._later(2 * self._settings.timeout, self._begin_again)

    # The stages

    def _greet(self, pause: float = 0.5) -> None:
        if pause > self._settings.timeout + 1 and not self._last_note:
            self._note("does not answer")
        if pause > self._settings.timeout + 1 and self._tcp:
            self._channel.reopen()
        self._channel.write(PROMPT)
        self._later(pause, partial(self._greet, min(2 * pause, _LONGEST_PAUSE)))

    def _set_up(self) -> None:
        self._enter(_Stage.SETTING_UP)
        self._power, self._outputs = TrackPower(), Outputs(self._connections)
        self._is_version_due = True
        self._queue.put(["<=><s>"])
        self._queue.put(self._stop_trains("alarm") if self._has_worked else ())
        self._queue.put(self._outputs.definitions())
        self.send(self._runner.live.told())
        self._queue.put(filter(None, map(sensor_definition, self._connections.input_wires())))
        if self._may_switch_on:  # Only once: whoever cuts the power later has a reason.
            self._queue.put(["<1 MAIN>"])
        self._queue.put([self._within_stage(self._look_at_power)])

    def _look_at_power(self) -> None:
        """Without power, detectors that sense current see no train, and decoders hear no command."""
        self._may_switch_on = self._is_version_due = False
        if not self._power.is_on and self._settings.power != "ignore":
            if self._stage is not _Stage.UNPOWERED:
                self._fall_back(_Stage.UNPOWERED, "has its track power off; all waits until that is switched on")
        elif self._stage in (_Stage.SETTING_UP, _Stage.UNPOWERED):
            self._enter(_Stage.LISTING)
            self._later(_SETTLING, self._list_sensors)

    def _list_sensors(self) -> None:
        self._listed = {}
        then = self._start_work if self._stage is _Stage.LISTING else self._miss_no_sensor
        self._queue.put(["<Q><T>" if self._outputs.has_set_turnouts else "<Q>", self._within_stage(then)])

    def _start_work(self) -> None:
        if self._has_worked:
            self._runner.carry_out("lost")
        else:
            forget_what_was_driven(self._runner)
        self._enter(_Stage.AT_WORK)
        self._has_worked = True
        self._note("is ready")
        if missing := [address for address in self._addresses.values() if address not in self._listed]:
            self._note(f"does not have {listed(missing, 'or')}; such inputs count as unknown")
        self.send(self._runner.live.told())
        for address, state in self._listed.items():
            self._sensors.set(address, state)

    def _miss_no_sensor(self) -> None:
        """Over TCP a restart is not announced, but it shows in the definitions that are gone."""
        if missing := [address for address in self._sensors.states if address not in self._listed]:
            self._begin_again(f"no longer lists {listed(missing, 'or')}")

    def _beat(self) -> None:
        """Asks for all states again, which also makes up for a message that was damaged on the way."""
        timeout = self._settings.timeout
        self._runner.call_later(timeout / 4, self._beat)
        if self._queue.under_way:
            if time.monotonic() - self._queue.sent_at > timeout:
                self._begin_again(f"has not answered for {timeout:g} s")
        elif self._stage is _Stage.AT_WORK:
            self._list_sensors()
        elif self._stage in (_Stage.UNPOWERED, _Stage.REFUSED):
            self._queue.put([""])

    # Losing the link

    def _begin_again(self, cause: str = "") -> None:
        """Goes back to greeting. In case the station still hears, it is first sent as many stops as it can hold."""
        if self._stage in (_Stage.AWAY, _Stage.CLOSING):
            return
        last: list[str] = []
        if self._stage is _Stage.AT_WORK:
            stops = self._outputs.entries(self._all_at_stop())
            last = [*self._stop_trains("alarm"), *(entry for entry in stops if isinstance(entry, str))]
        self._queue.give_up(last)
        self._reader = MessageReader()
        self._is_version_due = False
        self._fall_back(_Stage.GREETING, cause)
        self._later(_QUIET, self._greet)

    def _fall_back(self, stage: _Stage, cause: str) -> None:
        was_at_work = self._stage is _Stage.AT_WORK
        if self._stage is _Stage.CLOSING:
            self._enter(stage)
            return
        self._enter(stage)
        if not was_at_work:
            self._note(cause)
            return
        self._queue.drop_waiting()
        self._outputs = Outputs(self._connections)
        if stage in (_Stage.UNPOWERED, _Stage.REFUSED):
            self._queue.put(self._stop_trains("alarm"))
            self.send(self._all_at_stop())
        self._last_note = cause
        self._sensors.lose(f"DCC-EX on {self._channel.name} {cause}")

    # Small things

    def _all_at_stop(self) -> list[Change]:
        """Returns a stop for each signal, beginning with those that are clear and those that have just fallen."""
        signals = (actuator for actuator in self._connections.actuators if actuator.verb == "show")
        stops = [Change("show", signal.part, signal.words[0]) for signal in signals]
        told = set(self._runner.live.told())
        return sorted(stops, key=lambda stop: (stop in told, -self._shown_at.get(stop.part, 0.0)))

    def _harmless(self, changes: list[Change]) -> list[Change]:
        """Returns the changes that neither move points nor clear a signal."""
        stops = self._all_at_stop()
        return [change for change in changes if change in stops or change.verb not in ("show", "drive")]

    def _stop_trains(self, occasion: str) -> list[str]:
        if occasion not in self._settings.stop_trains:
            return []
        return ["<!P>" if self._settings.hold_trains else "<!>"]

    def _enter(self, stage: _Stage) -> None:
        self._stage = stage
        self._stages_entered += 1

    def _within_stage(self, work: Callable[[], object]) -> Callable[[], object]:
        """Returns a function that does the work, unless the present stage has been left by then."""
        entered = self._stages_entered
        return lambda: work() if entered == self._stages_entered else None

    def _later(self, seconds: float, work: Callable[[], object]) -> None:
        self._runner.call_later(seconds, self._within_stage(work))

    def _note(self, what: str) -> None:
        if what and what != self._last_note:
            self._last_note = what
            self._runner.journal.note(self._runner.live.now, f"DCC-EX on {self._channel.name} {what}")
