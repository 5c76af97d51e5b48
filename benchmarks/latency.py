"""From an input to its last output, over a local mosquitto. Run: python benchmarks/latency.py STATION.boda [SECONDS]

It starts `blocksim run --mqtt` and plays the layout. Each way is asked for in turn, and its points arrive. Then a
vehicle turns up beyond the signal, or the way is cancelled. A process that only echoes is timed in between. Timed
releases are cut short, so that no way has to wait for the last.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import cycle, product
from pathlib import Path

from measure import BLOCKSIM, hardware

import blocksim
from blocksim.control.connections.model import DEBOUNCE
from blocksim.control.equipment import usual_equipment
from blocksim.control.links.mqtt_topics import Topics, usual
from blocksim.control.supervision.build import build_program

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.mosquitto import Mosquitto, Node, until

QUIET = 0.015
"""The seconds for which nothing else is published after an input."""


def echo(port):
    node = Node(port, "echo/in", on_message=lambda _, payload: node.publish("track/echo", payload))
    sys.stdin.read()


class Layout:
    """Plays the detectors, and times the outputs."""

    def __init__(self, port, station):
        equipment = usual_equipment(station)
        self.station, self.connections = station, usual(build_program(station, equipment), equipment)
        self.times, self.outputs = defaultdict(list), []
        self.node = Node(port, on_message=self._hear)
        self.wires = {(each.input.kind, each.input.part): each.wires for each in self.connections.sensors}
        topics = Topics(self.connections)
        self.drives = {
            (message.topic, message.payload.decode()): (each.part, word)
            for each in self.connections.actuators
            if each.verb == "drive"
            for word in each.words
            for message in topics.messages(each, word)
        }

    def _hear(self, topic, payload):
        if topic.startswith(("track/signalmast/", "track/turnout/", "track/echo")):
            self.outputs.append((time.perf_counter(), topic, payload))

    def catch_up(self):
        """The refusal of `wait` comes behind all outputs of what was published before it."""
        self.node.last.pop("blocksim/answer", None)
        self.node.publish("blocksim/step", "wait")
        until(lambda: "time passes" in self.node.last.get("blocksim/answer", ""))

    def timed(self, kind, topic, payload):
        """Publishes an input and returns its outputs. One that has none is not timed."""
        self.outputs = []
        start = time.perf_counter()
        self.node.publish(topic, payload)
        time.sleep(QUIET)
        self.catch_up()
        if self.outputs:
            self.times[kind].append(1000 * (self.outputs[-1][0] - start))
        return [output[1:] for output in self.outputs]

    def come_to_rest(self):
        for sensor in self.connections.sensors:
            for word, wire in sensor.wires.items():
                if sensor.input.kind != "lever":
                    self.node.publish(wire.address, "ACTIVE" if word == sensor.input.words[0] else "INACTIVE")
        time.sleep(2 * DEBOUNCE)
        self.catch_up()

    def arrive(self, outputs):
        for part, position in (self.drives[output] for output in outputs if output in self.drives):
            wires = self.wires["detection", part]
            for word, wire in wires.items():
                if word != position:
                    self.node.publish(wire.address, "INACTIVE")
            self.catch_up()
            self.arrive(self.timed("Points are detected", wires[position].address, "ACTIVE"))

    def work(self, signal, exit, is_obstructed):
        self.timed("Bare echo", "echo/in", "x")
        self.arrive(self.timed("A way is asked for", "blocksim/step", f"way {signal} to {exit}"))
        self.timed("Bare echo", "echo/in", "x")
        beyond = self.station.named[self.station.named[signal].places[0][1]]
        if is_obstructed and (wires := self.wires.get(("track", beyond.section))):
            self.timed("Track is occupied", wires["occupied"].address, "ACTIVE")
            self.node.publish(wires["occupied"].address, "INACTIVE")
            time.sleep(DEBOUNCE + QUIET)
        self.timed("Bare echo", "echo/in", "x")
        self.timed("A way is cancelled", "blocksim/step", f"cancel {signal}")
        time.sleep(0.1)


def measured(folder, file, seconds, *settings):
    text = Path(file).read_text(encoding="utf-8")
    file = folder / "hurried.boda"
    timers = re.findall(r"^timed release (\S+)", text, flags=re.M)
    file.write_text(text + "".join(f"\nduration {name}: 0.05 s" for name in timers), encoding="utf-8")
    station = blocksim.load(file)
    broker = Mosquitto(folder, *settings)
    layout = Layout(broker.port, station)
    commands = (
        [sys.executable, __file__, "--echo", str(broker.port)],
        [*BLOCKSIM, "run", file, "--mqtt", broker.place, "--standing", "--log", folder / "run.log"],
    )
    quiet = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen(command, **quiet) for command in commands]
    try:
        until(lambda: layout.node.last.get("blocksim/state") == "running", 600)
        layout.come_to_rest()
        ways = [(signal, exit) for signal, exits in layout.connections.program.ways.items() for exit in exits]
        end = time.monotonic() + seconds
        for is_obstructed, way in cycle(product((True, False), ways)):
            layout.work(*way, is_obstructed)
            if time.monotonic() > end:
                break
    finally:
        for process in processes:
            process.terminate()
            process.wait()
        broker.kill()
    return layout.times


def main(file, seconds="120"):
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        times = measured(Path(folder), file, float(seconds), "set_tcp_nodelay true")
    times["All inputs"] = [each for kind, own in times.items() if kind != "Bare echo" for each in own]
    print(f"{'':22} {'number':>7} {'median':>9} {'99%':>9} {'most':>9}")
    for kind, own in times.items():
        own.sort()
        figures = (own[len(own) // 2], own[len(own) * 99 // 100], own[-1])
        print(f"{kind:22} {len(own):7}", *(f"{figure:6.2f} ms" for figure in figures))


if __name__ == "__main__":
    echo(int(sys.argv[2])) if sys.argv[1] == "--echo" else main(*sys.argv[1:])
