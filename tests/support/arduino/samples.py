"""Stations with connections for an Arduino."""

import re
import tempfile
from functools import cache
from itertools import count
from pathlib import Path

import blocksim
from blocksim.control.code.arduino.sketch import for_sketch
from blocksim.control.connections.model import Connections, wired_words, words_of
from blocksim.control.connections.reader import SENSOR_TABLES, read_connections
from blocksim.control.equipment import usual_equipment
from blocksim.control.supervision.build import build_program
from support import ROOT, run

HEAD = 'format = 1\nlink = "arduino"\n'


def connected(station, text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wiring.toml")
        path.write_text(text, encoding="utf-8")
        return for_sketch(read_connections(path, station))


def unwired(station):
    equipment = usual_equipment(station)
    return Connections("arduino", build_program(station, equipment), equipment)


def frame(levers=40):
    """Returns a frame of four levers to a junction: its points, a bolt, and a signal for each way."""
    lines = []
    for first in range(1, levers + 1, 4):
        points, bolt, main, branch = range(first, first + 4)
        lines += [f"end In{first} entry; end M{first} B{first} exit", f"section s{first} m{first} b{first}"]
        lines += [f"track In{first} s{first}; track m{first} M{first}; track b{first} B{first}"]
        lines += [f"lever {points} {bolt} {main} {branch}"]
        lines += [f"points P{first} tip s{first} normal m{first} reversed b{first} by {points}"]
        lines += [f"signal S{first} from s{first} to P{first} shows main when {main}, branch when {branch}"]
        lines += [f"lock {main} needs {points}+, {bolt}-", f"lock {branch} needs {points}-, {bolt}-"]
    return blocksim.loads("\n".join(lines))


def wired_throughout(station, chips):
    """Returns connections for all of a station: on I2C chips, or else on shift registers with servos on pins."""
    program = build_program(station)
    if chips:
        pins = (f"mcp2{n // 16}:{'AB'[n // 8 % 2]}{n % 8}" for n in count())
        inputs, lamps, servos = pins, pins, (f"pca4{n // 16}:{n % 16}" for n in count())
    else:
        inputs, lamps = (f"165:{n}" for n in count()), (f"595:{n}" for n in count())
        servos = iter(["D9", "D10", "D11", "D12", *(f"A{n}" for n in range(16))])
    lines = [] if chips else ['settings = { shift-in = ["D2", "D3", "D4"], shift-out = ["D5", "D6", "D7", "D8"] }']
    for input in program.inputs:
        if input.kind in SENSOR_TABLES and input.is_needed:
            lines.append(f'{SENSOR_TABLES[input.kind][0]}."{input.part}" = "{next(inputs)}"')
        elif input.is_needed:
            key = 'levers."{}".switch' if input.kind == "lever" else f'{_table(input.words)}."{{}}".detection'
            lines += [f'{key.format(input.part)}."{word}" = "{next(inputs)}"' for word in wired_words(input)]
    for output in program.outputs:
        words = words_of(output)
        if output.verb == "drive":
            values = ", ".join(f"{word} = {1200 + 300 * number}" for number, word in enumerate(words))
            servo = f'{{ address = "{next(servos)}", values = {{ {values} }} }}'
            lines.append(f'{_table(words)}."{output.part}".drive = {servo}')
        elif output.verb == "show" and len(words) > 1:
            lines += [f'signals."{output.part}".on."{word}" = "{next(lamps)}"' for word in words]
        elif output.verb in ("lock", "indicate"):
            key = f'levers."{output.part}".lock' if output.verb == "lock" else f'instruments."{output.part}"'
            lines.append(f'{key} = "{next(lamps)}"')
    return connected(station, HEAD + "\n".join([*lines, f'alarms.any = "{next(lamps)}"']))


def _table(words):
    return "barriers" if "closed" in words else "points"


@cache
def locked(track):
    """Returns a track plan with the locking that blocksim designs for it."""
    with tempfile.TemporaryDirectory() as folder:
        plan, design = Path(folder, "plan.boda"), Path(folder, "design.boda")
        plan.write_text(track, encoding="utf-8")
        assert run("lock", plan, "-o", design).exit_code == 0
        return blocksim.loads(design.read_text(encoding="utf-8"))


def oval():
    """Returns the station of the guide."""
    guide = (ROOT / "docs/guides/running.md").read_text(encoding="utf-8")
    return locked(re.search(r"```boda file=oval\S*\n(.*?)```", guide, re.DOTALL)[1])


FORK = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""

FORK_WIRING = """
track = {{ berth = "{0}", P = "{1}", main = "{2}", branch = {{ address = "{3}", inverted = true }} }}
points.P.detection = {{ normal = "{4}", reversed = "{5}" }}
buttons.A = {{ address = "{6}", entrance = "A" }}
buttons.branch = {{ address = "{7}", exit = "branch" }}
buttons.standing = {{ address = "{8}", press = "standing" }}
signals.A.on = {{ stop = "{9}", clear = "{10}" }}
alarms.any = {{ address = "{11}", flashing = true }}
"""
SERVO = '{{ address = "{}", values = {{ normal = 1200, reversed = 1800 }} }}'
_ON_PINS = [*(f"D{n}" for n in range(2, 9)), "A0", "A1", "D10", "D11", "D13"]
_ON_EXPANDER = [*(f"mcp20:A{n}" for n in range(7)), "mcp20:B0", "mcp20:B1"]
FORK_WIRINGS = {
    "pins": FORK_WIRING.format(*_ON_PINS) + f"points.P.drive = {SERVO.format('D9')}",
    "registers": FORK_WIRING.format(*(f"165:{n}" for n in range(3, 12)), "595:0", "595:9", "595:15")
    + 'settings = { shift-in = ["D2", "D3", "D4"], shift-out = ["D5", "D6", "D7", "D8"] }\n'
    + 'points.P.drive.on.normal = { address = "595:2", pulse = 0.1 }\n'
    + 'points.P.drive.on.reversed = { address = "595:3", pulse = 0.1 }',
    "chips": FORK_WIRING.format(*_ON_EXPANDER, "pca41:0", "mcp21:B7", "D13")
    + f"points.P.drive = {SERVO.format('pca41:15')}",
    "expanders": FORK_WIRING.format(*_ON_EXPANDER, "D2", "D3", "D13") + 'points.P.drive = "mcp21:A0"',
}
