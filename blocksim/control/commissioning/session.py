"""The dialogue of commissioning. It is one of the runner's links, and reads what the user types."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.control.commissioning.bench import Bench
from blocksim.control.commissioning.detection import fault_of
from blocksim.control.commissioning.typed_lines import listen
from blocksim.control.connections.model import Wire, words_of
from blocksim.control.connections.sensors import RawState, Sensors
from blocksim.control.links.lines import Say
from blocksim.control.program import Change, Input
from blocksim.control.runner import Runner
from blocksim.station.spelling import as_known

SHOWN_FOR = 10.0
"""The seconds after which a signal, lock or lamp that is being tried goes back to rest by itself."""

HELP = [
    "No interlocking is running, so let no train run. Each input is shown as it changes.",
    'Enter or "next" works the next output. "skip" passes over a part, and its name goes to it. "quit" ends.',
]
_RAW = {True: "active", False: "inactive", None: "unknown"}
_ALL = 10_000


class Commissioning:
    """Shows the inputs, works one output at a time, and keeps account of what has been tried."""

    def __init__(self, bench: Bench, sensors: Sensors, lines: Iterator[str], say: Say) -> None:
        self._bench, self._sensors, self._lines, self._say = bench, sensors, lines, say
        connections = sensors.connections
        self._has_wires = connections.link != "lines"
        self._wires: dict[str, tuple[str, str, Wire]] = {
            wire.address: (f"{sensor.input.kind} {sensor.input.part}", word, wire)
            for sensor in connections.sensors
            for word, wire in sensor.wires.items()
        }
        """For each address its part, and the word that it says while it is active."""
        self._wires |= {
            each.wire.address: (f"button {each.name}", "pressed", each.wire) for each in connections.buttons
        }
        self._rest = {(output.verb, output.part): words_of(output)[0] for output in bench.program.outputs}
        self._steps = list(self._plan())
        self._position = 0
        self._current: Change | None = None
        self._worked: set[Change] = set()
        self._seen: dict[str | Input, set[object]] = defaultdict(set)
        self._changed: list[str] = []
        """The addresses that have changed since the current step began."""
        self._has_quit = False
        self.faults: dict[Change, str] = {}
        sensors.watch, bench.watch = self._raw_state, self._report

    def _plan(self) -> Iterator[Change]:
        """Points go to normal first, since it is not known how they lie, and are left there."""
        for verb in ("drive", "show", "lock", "indicate", "alarm"):
            for output in self._bench.program.outputs:
                rest, *others = words_of(output)
                is_connected = self._sensors.connections.actuator_of(Change(output.verb, output.part, rest))
                if output.verb == verb and (is_connected if self._has_wires else verb != "alarm"):
                    words = [rest, *others, rest] if verb == "drive" else others
                    yield from (Change(output.verb, output.part, word) for word in words)

    # As a link

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._say([*HELP, self._prompt()])
        listen(runner, self._lines, self.command)

    def send(self, changes: list[Change]) -> None:
        pass

    def resynchronise(self) -> None:
        pass

    def close(self) -> None:
        self._say(self._summary())

    # Inputs

    def _raw_state(self, address: str, state: RawState) -> None:
        part, word, wire = self._wires[address]
        if self._seen[address]:
            self._changed.append(address)
        meaning = ""
        if state is not None:
            self._seen[address].add(state)
            meaning = f", so {word}" if state != wire.inverted else f", so not {word}"
        self._say([f"{part}: {address} is {_RAW[state]}{meaning}"])

    def _report(self, input: Input, word: str) -> None:
        if word != "unknown":
            self._seen[input].add(word)
        if not self._has_wires:
            self._say([f"{input.kind} {input.part}: {word}"])

    # Outputs

    def command(self, line: str) -> None:
        if self._has_quit:
            return
        word = line.strip()
        parts = [step.part for step in self._steps]
        name = as_known(word, parts)
        if name not in parts and word not in ("next", "skip", "quit"):
            self._say([did_you_mean(word, [*parts, "next", "skip", "quit"]) or HELP[1]])
            return
        self._finish_step()
        if word == "quit":
            self._has_quit = True
            self._runner.stop()
            return
        if name in parts:
            self._position = parts.index(name)
        elif word == "skip" and self._position < len(parts):
            skipped = self._steps[self._position][:2]
            while self._position < len(parts) and self._steps[self._position][:2] == skipped:
                self._position += 1
        elif self._position < len(parts):
            self._work(self._steps[self._position])
        self._say([self._prompt()])

    def _prompt(self) -> str:
        if self._position < len(self._steps):
            return f"next: {self._steps[self._position]}"
        return 'That was the last output. Work each input by hand, and then say "quit".'

    def _work(self, step: Change) -> None:
        if objection := self._bench.objection_to(step):
            self._say([f"refused: {objection}, so {step.part} is not driven"])
            return
        self._position += 1
        self._current, self._changed = step, []
        self._worked.add(step)
        self._tell(step)
        self._say([f"{step}: look that it is so"])
        if step.verb != "drive":
            self._runner.call_later(SHOWN_FOR, lambda: self._finish_step() if self._current is step else None)

    def _tell(self, change: Change) -> None:
        self._bench.hold(change)
        for link in self._runner.links:
            link.send([change])

    def _finish_step(self) -> None:
        """Judges the detection of points that were driven, and puts any other output back to rest."""
        step, self._current = self._current, None
        if step and step.verb == "drive":
            self._judge(step)
        elif step:
            self._tell(step._replace(word=self._rest[step.verb, step.part]))

    def _judge(self, step: Change) -> None:
        own = f"detection {step.part}"
        changed = dict.fromkeys(self._wires[address][0] for address in self._changed)
        sensors = {sensor.input: sensor for sensor in self._sensors.connections.sensors}
        input = next(each for each in self._bench.program.inputs if each[:2] == ("detection", step.part))
        faults = []
        if input in sensors:
            faults.append(fault_of(sensors[input], step.word, self._sensors.states, own in changed))
        elif input.is_needed and (reported := self._bench.reported.get(input, "unknown")) != step.word:
            faults.append(f"the detection says {reported}")
        if others := [part for part in changed if part.startswith("detection ") and part != own]:
            faults.append(f"{listed(others)} changed meanwhile: the addresses may be mixed up")
        self.faults.pop(step, None)
        if fault := "; ".join(filter(None, faults)):
            self.faults[step] = fault
            self._say([f"FAULT after {step}: {fault}"])
        elif input.is_needed:
            self._say([f"{step.part} is detected {step.word}, as it should be"])

    def _summary(self) -> list[str]:
        if self._current and self._current.verb == "drive":
            self._judge(self._current)
        wires = self._wires.items()
        idle = [f"{part} ({address})" for address, (part, _, _) in wires if len(self._seen[address]) < 2]
        if not self._has_wires:
            inputs = (input for input in self._bench.program.inputs if input.is_needed)
            idle = [f"{each.kind} {each.part}" for each in inputs if len(self._seen[each]) < min(2, len(each.words))]
        left = dict.fromkeys(f"{step.verb} {step.part}" for step in self._steps if step not in self._worked)
        return [
            *(f"FAULT after {step}: {fault}" for step, fault in self.faults.items()),
            f"Outputs that were not worked in full: {listed(left, most=_ALL)}." if left else "Every output was worked.",
            f"Inputs that never changed: {listed(idle, most=_ALL)}." if idle else "Every input has changed.",
        ]
