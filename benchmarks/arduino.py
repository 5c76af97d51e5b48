"""Measures sketches under simavr: their flash and RAM beside the estimate, and the time of a scan.

It needs gcc, gcc-avr, arduino-core-avr and libsimavr-dev. Stations that are named are measured on a Mega instead.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.arduino import Arduino, build
from support.arduino.samples import frame, oval, unwired, wired_throughout

import blocksim
from blocksim.control.code.arduino.size import sketch_size
from blocksim.control.code.arduino.tables import Tables
from blocksim.control.code.arduino.wiring import wiring_of

WIRINGS = {"lines alone": None, "shift registers": False, "I2C chips": True}


def work_inputs(board, connections):
    """Has each input say each of its words, and returns the longest scan."""
    board.figures()
    sensors = {sensor.input: sensor for sensor in connections.sensors}
    for input in connections.program.inputs:
        for word in (*input.words[1:], input.words[0]):
            if input not in sensors:
                board.say(input.line(word))
                continue
            for own, wire in sensors[input].wires.items():
                board.ground(wire.address, own == word)
            board.run(25)
            board.skip(250)
            board.run(25)
    return board.figures().worst_scan


def ask_for_ways(board, program):
    """Asks for each way in turn, and returns the longest scan."""
    board.figures()
    for signal, exits in program.ways.items():
        for exit in exits:
            board.say(f"way {signal} to {exit}")
            board.say(f"cancel {signal}")
            board.skip(200_000)
            board.run(20)
    return board.figures().worst_scan


def measure(name, station, board_name, wiring_name):
    chips = WIRINGS[wiring_name]
    connections = unwired(station) if chips is None else wired_throughout(station, chips)
    wiring = wiring_of(connections, board_name)
    estimate = sketch_size(connections.program, Tables(wiring), wiring.board)
    try:
        firmware = build(connections, board_name)
    except blocksim.InputError as error:
        print(f"| {name} | {wiring.board.title} | {wiring_name} | {error.diagnostics[0].message} |")
        return
    with Arduino(firmware, connections) as board:
        board.answer()
        board.run(500)
        board.say("standing")
        scans = [work_inputs(board, connections), ask_for_ways(board, connections.program)]
        board.run(50)
        scans.insert(0, 50_000 / board.figures().scans)
        board.say("lost")
        last = board.figures()
    sizes = [f"{firmware.flash:,} ({estimate.flash:,})", f"{firmware.ram + last.stack:,} ({estimate.ram:,})"]
    times = [f"{microseconds / 1000:.1f}" if microseconds else "" for microseconds in (*scans, last.worst_scan)]
    print("|", " | ".join([name, wiring.board.title, wiring_name, *sizes, *times]), "|", flush=True)


def main():
    print("| Station | Board | Wiring | Flash | RAM | At rest | An input | A way | `lost` |")
    print("|---|---|---|---|---|---|---|---|---|")
    stations = [(Path(file).stem, blocksim.load(file), "mega") for file in sys.argv[1:]]
    for name, station, board_name in stations or [("The oval", oval(), "uno"), ("40 levers", frame(40), "mega")]:
        for wiring_name in WIRINGS:
            measure(name, station, board_name, wiring_name)


if __name__ == "__main__":
    main()
