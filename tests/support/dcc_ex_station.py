"""A stand-in for a DCC-EX command station. A test holds it to an exchange that was recorded with firmware 5.6.0."""

import re
import threading
from dataclasses import dataclass

VERSION = "<iDCC-EX V-5.6.0 / MEGA / STANDARD_MOTOR_SHIELD G-master-202605011818Z>"


@dataclass
class Turnout:
    kind: str
    numbers: list
    is_thrown: bool


class CommandStation:
    """`say` is given what it sends. `low` has the pins that are held low, and `commands` all that it was sent."""

    def __init__(self):
        self.say = lambda data: None
        self.low, self.commands, self.longest_burst = set(), [], 0
        self.is_deaf = self.is_mute = False
        self._lock = threading.RLock()
        self._stored = ({}, {})
        self._forget()

    def _forget(self):
        turnouts, sensors = self._stored
        self.turnouts = {number: Turnout(kind, numbers, kind == "DCC") for number, (kind, numbers) in turnouts.items()}
        self.sensors, self._active = dict(sensors), set()
        self.pins, self.accessories, self.aspects, self.servos, self._speeds = {}, {}, {}, {}, {}
        self.has_power = self.is_paused = False
        self._rest, self._burst = "", 0

    def restart(self, is_announced=True):
        with self._lock:
            self._forget()
            if is_announced:
                self._send("<* Scanning I2C bus for devices...", "  No I2C Devices found", "*>")
                self._send("<= A MAIN>", *self._power(), "<= B PROG>", *self._power(), '<@ 0 1 "Lic GPLv3">')
                self._send(VERSION, *self._power())
            self._scan()

    def hold(self, pin, is_low):
        with self._lock:
            (self.low.add if is_low else self.low.discard)(pin)
            self._scan()

    def receive(self, data):
        """Sensors are scanned only after all that came at once, so one that is new is still listed as inactive."""
        with self._lock:
            if self.is_deaf:
                return
            *commands, self._rest = (self._rest + data.decode()).split(">")
            for command in commands:
                self.commands.append(command + ">")
                self._burst = 0 if command == "<#" else self._burst + len(command) + 1
                self.longest_burst = max(self.longest_burst, self._burst + len("<#>"))
                self.throttle(command + ">")
            self._scan()

    def throttle(self, command):
        """Carries out a command from anywhere."""
        with self._lock:
            words = [int(word) if re.fullmatch(r"-?\d+", word) else word for word in command[2:-1].split()]
            self._send(*self._answer(command[1], words))

    def _answer(self, letter, words):
        match letter, *words:
            case ["#"]:
                return ["<# 50>"]
            case ["s"]:
                return [VERSION, *self._power(), *self._turnout_states(), *self._sensor_states()]
            case ["="]:
                return ["<= A MAIN>", "<= B PROG>"]
            case ["0" | "1", *_]:
                self.has_power = letter == "1"
                return ["<p1 A>", "<p0 B>", "<p1 MAIN>"] if words and self.has_power else self._power()
            case ["T" | "J", *_]:
                return self._answer_on_turnouts(letter, words)
            case ["S", number, pin, _]:
                self.sensors.pop(number, None)
                self._active.discard(number)
                self.sensors[number] = pin
                return ["<O>"]
            case ["S"]:
                return [f"<Q {number} {pin} 1>" for number, pin in reversed(self.sensors.items())]
            case ["Q"]:
                return self._sensor_states()
            case ["E"]:
                self._stored = ({n: (t.kind, t.numbers) for n, t in self.turnouts.items()}, dict(self.sensors))
                return [f"<e {len(self.turnouts)} {len(self.sensors)} 0>"]
            case ["t" | "!", *_]:
                return self._answer_on_locomotives(letter, words)
        return [] if self._set_output(letter, words) else ["<X>"]

    def _set_output(self, letter, words):
        """Decoders hear nothing while the track has no power."""
        match letter, *words:
            case ["a", address, 0 | 1 as value]:
                self.accessories.update({address: value} if self.has_power else {})
            case ["a", decoder, 0 | 1 | 2 | 3 as output, 0 | 1 as value]:
                self._set_output("a", [4 * decoder + output - 3, value])
            case ["A", address, aspect] if address <= 2044 and 0 <= aspect <= 31:
                self.aspects.update({address: aspect} if self.has_power else {})
            case ["z", pin]:
                self.pins[abs(pin)] = pin > 0
            case ["z", pin, position, _]:
                self.servos[pin] = position
            case _:
                return False
        return True

    def _answer_on_turnouts(self, letter, words):
        match letter, *words:
            case ["T"] if self.turnouts:
                return self._turnout_states()
            case ["T", number] if self.turnouts.pop(number, None):
                return ["<O>"]
            case ["T", number, "DCC" | "VPIN" | "SERVO" as kind, *numbers]:
                turnout = self.turnouts.setdefault(number, Turnout(kind, numbers, kind == "DCC"))
                if kind == "SERVO":  # The firmware moves a servo as it is defined.
                    self._move(turnout)
                return ["<O>"]
            case ["T", number, 0 | 1 | "C" | "T" as state] if turnout := self.turnouts.get(number):
                was_thrown, turnout.is_thrown = turnout.is_thrown, state in (1, "T")
                self._move(turnout)
                return [f"<H {number} {turnout.is_thrown:d}>"] if was_thrown != turnout.is_thrown else []
            case ["T", number, "X"] if turnout := self.turnouts.get(number):
                decoder, output = divmod(turnout.numbers[0] + 3, 4)
                return [f"<H {number} {kind}{decoder} {output} {turnout.is_thrown:d}>" for kind in ("DCC ", "")]
            case ["J", "T"]:
                return [f"<jT {' '.join(map(str, self.turnouts))}>"]
            case ["J", "T", number]:
                turnout = self.turnouts.get(number)
                return [f'<jT {number} {"CT"[turnout.is_thrown]} "">' if turnout else f"<jT {number} X>"]
        return ["<X>"]

    def _move(self, turnout):
        place = turnout.numbers[0]
        if turnout.kind == "DCC":
            self._set_output("a", [place, int(turnout.is_thrown)])
        elif turnout.kind == "VPIN":
            self.pins[place] = not turnout.is_thrown
        else:
            self.servos[place] = turnout.numbers[1 if turnout.is_thrown else 2]

    def _answer_on_locomotives(self, letter, words):
        match letter, *words:
            case ["t", locomotive, speed, _]:
                self._speeds[locomotive] = speed
                return [f"<l {locomotive} 0 {129 + speed} 0>"]
            case ["!"]:
                return [f"<l {locomotive} 0 129 0>" for locomotive in self._speeds]
            case ["!", "P" | "R" as word]:
                self.is_paused = word == "P"
        return ["<!PAUSED>" if self.is_paused else "<!RESUMED>"]

    def _power(self):
        return (
            ["<p1 A>", "<p1 B>", "<p1>", "<p1 MAIN>", "<p1 PROG>"] if self.has_power else ["<p0 A>", "<p0 B>", "<p0>"]
        )

    def _turnout_states(self):
        return [f"<H {number} {turnout.is_thrown:d}>" for number, turnout in self.turnouts.items()]

    def _sensor_states(self):
        return [f"<{'Q' if number in self._active else 'q'} {number}>" for number in reversed(self.sensors)]

    def _scan(self):
        """No expander is fitted, so pins from 100 on are never active."""
        for number, pin in self.sensors.items():
            if (pin in self.low and pin < 100) != (number in self._active):
                self._active ^= {number}
                self._send(f"<{'Q' if number in self._active else 'q'} {number}>")

    def _send(self, *lines):
        if lines and not self.is_mute:
            self.say("".join(f"{line}\n" for line in lines).encode())
