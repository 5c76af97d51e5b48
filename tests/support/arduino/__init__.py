"""Builds sketches as the Arduino IDE does, and runs them under libsimavr, on the board that `board.c` models."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path
from shutil import which
from typing import NamedTuple

from blocksim.control.code.arduino.sketch import sketch_files
from blocksim.control.code.writer import write_code

CORE = Path("/usr/share/arduino/hardware/arduino/avr")
HAS_TOOLS = bool(which("avr-gcc") and which("gcc") and CORE.is_dir() and Path("/usr/include/simavr").is_dir())
TOOLS = "gcc, gcc-avr, arduino-core-avr and libsimavr-dev"

_PROCESSORS = {"uno": ("atmega328p", "standard"), "nano": ("atmega328p", "eightanaloginputs")}
_PROCESSORS["mega"] = ("atmega2560", "mega")
_UNO_PINS = "D0 D1 D2 D3 D4 D5 D6 D7 B0 B1 B2 B3 B4 B5 | C0 C1 C2 C3 C4 C5"
_MEGA_PINS = (
    "E0 E1 E4 E5 G5 E3 H3 H4 H5 H6 B4 B5 B6 B7 J1 J0 H1 H0 D3 D2 D1 D0 A0 A1 A2 A3 A4 A5 A6 A7 C7 C6 C5 C4 C3 C2 C1 C0 "
    "D7 G2 G1 G0 L7 L6 L5 L4 L3 L2 L1 L0 B3 B2 B1 B0 | F0 F1 F2 F3 F4 F5 F6 F7 K0 K1 K2 K3 K4 K5 K6 K7"
)
UNDRIVEN = 2


def _run(*command, folder=None):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    return done.stdout


@cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="blocksim-arduino-")


def _flags(board):
    processor, variant = _PROCESSORS[board]
    flags = f"-mmcu={processor} -DF_CPU=16000000L -Os -flto -ffunction-sections -fdata-sections".split()
    return [*flags, f"-I{CORE}/cores/arduino", f"-I{CORE}/variants/{variant}"]


@cache
def _core(board):
    """Builds those files of the core that a sketch is linked with. The IDE leaves the others in their archive."""
    folder = Path(tempfile.mkdtemp(dir=_scratch().name))
    sources = [CORE / "cores/arduino" / name for name in ("main.cpp", "wiring.c", "wiring_digital.c", "hooks.c")]
    _run("avr-gcc", *_flags(board), "-w", "-c", *sources, folder=folder)
    return sorted(folder.glob("*.o"))


@cache
def _simulator():
    program = Path(_scratch().name, "board")
    _run("gcc", "-O2", "-o", program, Path(__file__).with_name("board.c"), "-lsimavr")
    return program


class Firmware(NamedTuple):
    board: str
    image: Path
    flash: int
    ram: int
    """This is without the stack."""
    clock: int
    """The address of the count that `millis` returns."""


def compile_sketch(sketch, board):
    """Builds the sketch in a folder, which must give no warning."""
    folder, flags = Path(tempfile.mkdtemp(dir=_scratch().name)), _flags(board)
    _run("avr-gcc", *flags, "-std=gnu11", "-Wall", "-c", *sketch.glob("*.c"), folder=folder)
    dialect = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics", "-Wall", "-x", "c++"]
    _run("avr-g++", *flags, *dialect, "-c", sketch / f"{sketch.name}.ino", *sketch.glob("*.cpp"), folder=folder)
    linked, image = folder / "sketch.elf", folder / "sketch.bin"
    _run("avr-gcc", *flags, "-Wl,--gc-sections", "-o", linked, *sorted(folder.glob("*.o")), *_core(board), "-lm")
    _run("avr-objcopy", "-O", "binary", "-j", ".text", "-j", ".data", linked, image)
    text, data, bss = map(int, _run("avr-size", linked).splitlines()[1].split()[:3])
    clock = next(line.split()[0] for line in _run("avr-nm", linked).splitlines() if "timer0_millis" in line)
    return Firmware(board, image, text + data, data + bss, int(clock, 16) & 0xFFFF)


def build(connections, board):
    """Writes and builds a sketch, without the proof and the check that export makes first."""
    sketch = Path(tempfile.mkdtemp(dir=_scratch().name), "layout")
    sketch.mkdir()
    for name, text in (write_code(connections.program).files | sketch_files(connections, board, sketch.name)).items():
        (sketch / name).write_text(text, encoding="utf-8")
    return compile_sketch(sketch, board)


class Figures(NamedTuple):
    worst_scan: int
    """In microseconds."""
    scans: int
    stack: int
    resets: int


class Arduino:
    """A simulated board, with the chips that the connections name. Wires have their addresses, times are in ms."""

    def __init__(self, firmware, connections=None):
        self._firmware = firmware
        command = [_simulator(), _PROCESSORS[firmware.board][0], firmware.image]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._heard = b""
        is_mega = firmware.board == "mega"
        self._pins = {
            f"{letter}{number}": 8 * "ABCDEFGHJKL".index(name[0]) + int(name[1])
            for letter, names in zip("DA", (_MEGA_PINS if is_mega else _UNO_PINS).split("|"), strict=True)
            for number, name in enumerate(names.split())
        }
        self.sda, self.scl = (self._pins[name] for name in (("D20", "D21") if is_mega else ("A4", "A5")))
        if connections:
            self._fit_chips(connections)

    def _fit_chips(self, connections):
        addresses = [wire.address for wire in (*connections.input_wires(), *connections.output_wires())]
        for kind, setting in (("165", "shift-in"), ("595", "shift-out")):
            if bits := [int(address[4:]) for address in addresses if address.startswith(kind)]:
                pins = [self._pins[name] for name in connections.settings[setting][:3]]
                self.order(f"{kind}s", *pins, max(bits) // 8 * 8 + 8)
        for chip in {int(address[3:5], 16) for address in addresses if address.startswith(("mcp", "pca"))}:
            self.order("bus", self.sda, self.scl)
            self.order("power", chip)
            self.order("chip", chip, 1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate(timeout=60)

    def order(self, *words):
        print(*words, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, "the simulated processor has crashed"
        return answer.strip()

    def run(self, milliseconds):
        """Lets time pass, and returns the lines that were told meanwhile."""
        self._heard += bytes.fromhex(self.order("run", round(1000 * milliseconds)))
        *lines, self._heard = self._heard.split(b"\n")
        return [line.decode() for line in lines]

    def skip(self, milliseconds):
        """Puts the board's clock forward, which is much quicker than to simulate a long wait."""
        self.order("add", self._firmware.clock, milliseconds)

    def send(self, data):
        self.order("send", data.hex())

    def answer(self):
        """Returns the lines up to the end of an answer."""
        lines = []
        for _ in range(2000):
            lines += self.run(1)
            if any(line == "ok" or line.startswith("refused") for line in lines):
                return lines
        raise AssertionError(f"no answer after {lines}")

    def say(self, line):
        self.send(f"{line}\n".encode())
        return self.answer()

    def ground(self, address, is_grounded=True):
        """Closes the contact between an input and ground, or opens it."""
        if address.startswith("165"):
            self.order("165=", address[4:], int(is_grounded))
        elif address.startswith("mcp"):
            self.order("ground", int(address[3:5], 16), _expander_pin(address), int(is_grounded))
        else:
            self.order("pin", self._pins[address], 0 if is_grounded else UNDRIVEN)

    def level(self, address):
        """Returns 0, 1, UNDRIVEN, or the microseconds of the pulses on a channel of a PCA9685."""
        if address.startswith("595"):
            return int(self.order("595?", address[4:]))
        if not address.startswith(("mcp", "pca")):
            return int(self.order("pin?", self._pins[address]).split()[0])
        registers = bytes.fromhex(self.order("chip?", int(address[3:5], 16)))
        if address.startswith("mcp"):
            side, bit = divmod(_expander_pin(address), 8)
            return UNDRIVEN if registers[side] >> bit & 1 else registers[0x14 + side] >> bit & 1
        on, off = (int.from_bytes(registers[at + 4 * int(address[6:]) :][:2], "little") for at in (6, 8))
        if registers[0] & 0x10 or off & 0x1000:
            return 0
        return 1 if on & 0x1000 else round((off - on) * (registers[0xFE] + 1) / 25)

    def pulses(self, pin):
        """Returns how often a pin has gone high, and for how many microseconds it last was."""
        return tuple(map(int, self.order("pin?", self._pins[pin]).split()[1:]))

    def figures(self):
        """Returns what has been measured. Scans are counted since this was last asked."""
        return Figures(*map(int, self.order("figures?").split()))


def _expander_pin(address):
    return 8 * "AB".index(address[6]) + int(address[7])
