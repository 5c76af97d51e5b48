"""Stations with connections for an Arduino."""

import tempfile
from itertools import count
from pathlib import Path

import blocksim
from blocksim.control.connections.model import wired_words, words_of
from blocksim.control.connections.reader import SENSOR_TABLES, read_connections
from blocksim.control.supervision.build import build_program

HEAD = 'format = 1\nlink = "arduino"\n'


def connected(station, text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wiring.toml")
        path.write_text(text, encoding="utf-8")
        return read_connections(path, station)


def frame(levers=40):
    """Returns a frame of four levers to a junction: its points, a bolt, and a signal for each way."""
    lines = []
    for first in range(1, levers + 1, 4):
        points, bolt, main, branch = range(first, first + 4)
        lines += [f"end In{first} entry; end M{first} B{first} exit", f"section s{first} m{first} b{first}"]
        lines += [f"track In{first} s{first}; track m{first} M{first}; track b{first} B{first}"]
        lines += [f"lever {points} {bolt} {main} {branch}"]
        lines += [f"points P{first} tip s{first} normal m{first} reversed b{first} by {points}"]
        lines += [f"signal S{first} from s{first} to P{first} by {main} or {branch}"]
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
        servos = iter(["D9", "D10", "D11", "D12", *(f"A{n}" for n in range(8))])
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


FORK = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
