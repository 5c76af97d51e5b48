"""What stands in for the interlocking while a layout is commissioned. Any link can work with it."""

from collections.abc import Callable

from blocksim.control.connections.model import words_of
from blocksim.control.live import Answer, LiveInterlocking
from blocksim.control.program import Change, Input, OutputVerb, Program, key_of
from blocksim.station.track import LevelCrossing, Piece


class Bench(LiveInterlocking):
    """Notes what the inputs report, and holds the outputs where they are put. It obeys no step, and has no timers."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.reported: dict[Input, str] = {}
        self.watch: Callable[[Input, str], None] = lambda input, word: None
        """Is told each change of what an input reports."""
        self._reports = {
            key_of(input.line(word)): (input, word) for input in program.inputs for word in (*input.words, "unknown")
        }
        self._at_rest: dict[tuple[OutputVerb, str], str] = {
            (output.verb, output.part): words_of(output)[0] for output in program.outputs if output.verb != "drive"
        }
        self._held = dict(self._at_rest)

    def start(self, standing: bool = False) -> Answer:
        return Answer(self.told())

    def answer(self, line: str) -> Answer:
        key = key_of(line)
        if key == "lost":
            fallen = [Change(*output, word) for output, word in self._at_rest.items() if self._held[output] != word]
            self.reported, self._held = {}, dict(self._at_rest)
            return Answer(fallen)
        if key in self._reports:
            input, word = self._reports[key]
            if self.reported.get(input, "unknown") != word or input.kind == "treadle":
                self.reported[input] = word
                self.watch(input, word)
        elif not (key.startswith("report ") and key in self.program.commands):
            return Answer([], "the layout is being commissioned, so no interlocking is running")
        return Answer([])

    def told(self) -> list[Change]:
        return [Change(*output, word) for output, word in self._held.items()]

    def hold(self, change: Change) -> None:
        self._held[change.verb, change.part] = change.word

    def objection_to(self, change: Change) -> str:
        """Returns why points or barriers must not move now, or nothing. Barriers can always come down."""
        if change.verb != "drive" or change.word == "closed":
            return ""
        station, circuit_of = self.program.machine.station, self.program.machine.track_circuits.of
        part = station.named[change.part]
        pieces = part.on if isinstance(part, LevelCrossing) else (part.name,)
        names = {name for piece in pieces for name in (piece, station.part(piece, Piece).section)}
        circuits = {circuit_of(name) for name in names} - {""}
        for input in self.program.inputs:
            if input.kind == "track" and (input.part in names or circuit_of(input.part) in circuits):
                word = self.reported.get(input, "unknown")
                if word != "empty":
                    return f"the track circuit {input.part} is {word}"
        return ""
