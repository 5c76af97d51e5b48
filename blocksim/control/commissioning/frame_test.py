"""Leads a tester through a test sheet at a real frame, and holds the switches of its levers against the sheet."""

from collections.abc import Iterator, Sequence

from blocksim.base.diagnostics import Diagnostic, InputError, counted, listed
from blocksim.control.commissioning.bench import Bench
from blocksim.control.commissioning.typed_lines import listen
from blocksim.control.links.lines import Say
from blocksim.control.program import Change, Input, key_of
from blocksim.control.runner import Runner
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.sheet import in_words
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform, play
from blocksim.simulation.engine.settling import settle
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step

HELP = 'Only the locks of the levers are worked. Enter ends a line that no switch ends; or say "stuck" or "quit".'


def steps_of(frame: Frame, lines: Sequence[Instruction]) -> list[Instruction]:
    """Returns the lines that a tester has to take or try, once the whole sheet has run on the station."""
    for played in play(Engine(frame.machine, watch=False), lines):
        if played.failure:
            message = f"the sheet does not fit the station: {played.failure}"
            raise InputError(Diagnostic("other-sheet", message, played.instruction.at, "export the sheet again"))
    return [line for line in lines if line.kind in ("step", "refused")]


class FrameTest:
    """One of the runner's links. The station is simulated alongside, and works the electric locks of the levers."""

    def __init__(self, frame: Frame, sheet: list[Instruction], bench: Bench, typed: Iterator[str], say: Say) -> None:
        self._frame, self._sheet, self._bench, self._typed, self._say = frame, sheet, bench, typed, say
        self._engine = Engine(frame.machine, watch=False)
        settle(self._engine)
        self._switches = {input.part: input for input in bench.program.inputs if input.kind == "lever"}
        self._done = 0
        self._is_in_step = False
        """Whether the frame stood as the station does when the present line was given."""
        self._last_said = ""
        self.faults: list[str] = []

    @property
    def is_complete(self) -> bool:
        return self._done == len(self._sheet)

    # As a link

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._bench.watch = self._report
        example = [f'Without a link, report each switch as in "lever {name} normal".' for name in self._switches][:1]
        self._say([HELP, *(example if len(runner.links) == 1 else [])])
        runner.call(self._go_on)
        listen(runner, self._typed, self._command)

    def send(self, changes: list[Change]) -> None:
        pass

    def resynchronise(self) -> None:
        pass

    def close(self) -> None:
        done = f"{self._done:,} of {counted(len(self._sheet), 'line')} done, with {counted(len(self.faults), 'fault')}."
        unseen = [lever.number for name, lever in self._frame.levers.items() if name not in self._switches]
        on_trust = [f"With no switch, {listed(unseen, most=len(unseen))} were taken on your word."] if unseen else []
        self._say([*self.faults, done, *on_trust])

    # The sheet

    @property
    def _step(self) -> Step:
        step = self._sheet[self._done].step
        assert step
        return step

    def _command(self, line: str) -> None:
        word = key_of(line)
        if self._runner.is_stopped:
            return
        if word.startswith(("lever ", "report ")):  # With plain lines, the switches report at the same keyboard.
            self._runner.carry_out(line)
        elif word == "quit":
            self._runner.stop()
        elif word not in ("next", "stuck") or not self._is_in_step:
            self._say([HELP if self._is_in_step else self._last_said])
        elif self._sheet[self._done].kind == "refused":
            self._finish_line()
        elif word == "stuck":
            self._fault("it is locked, though it should be free")
            self._runner.stop()
        elif self._step.part in self._switches:
            self._say([f"The switch of {self._frame.levers[self._step.part].number} has not moved."])
        else:
            self._finish_line()

    def _report(self, input: Input, word: str) -> None:
        if input.kind != "lever" or self._runner.is_stopped:
            return
        if self._is_in_step and input.part == self._step.part and word == self._step.position:
            if self._sheet[self._done].kind == "step":
                self._finish_line()
                return
            self._fault("it has moved, though it must be locked")
            self._done += 1
        elif self._is_in_step and self._is_locked_against(input.part, word):
            self._fault(f"{self._frame.levers[input.part].number} has moved too, though it must be locked")
        self._go_on()

    def _is_locked_against(self, lever: str, position: str) -> bool:
        if position not in self._frame.levers[lever].positions or position == self._position(lever):
            return False
        throws = (action.step for action in self._frame.table.locks.throws() if action.step.part == lever)
        return not any(step.position == position and self._engine.action_for(step) for step in throws)

    def _position(self, lever: str) -> str:
        """Returns how a lever stands in the simulated station."""
        frame, state = self._frame, self._engine.state
        return next(
            x for x in frame.levers[lever].positions if frame.machine.logic.holds(frame.stands(lever, x), state)
        )

    def _finish_line(self) -> None:
        if self._sheet[self._done].kind == "step":
            perform(self._engine, self._step)
        self._done += 1
        self._go_on()

    def _fault(self, words: str) -> None:
        line = self._sheet[self._done]
        self.faults.append(
            f"FAULT at line {self._done + 1}, {in_words(self._frame, self._step).lower()}: {words} ({line.at})"
        )
        self._say(self.faults[-1:])

    def _go_on(self) -> None:
        """Gives the next line, once every switch agrees with the station."""
        astray = {
            name: f"{self._frame.levers[name].number} {self._position(name)}"
            for name, input in self._switches.items()
            if self._bench.reported.get(input) != self._position(name)
        }
        self._is_in_step = not astray
        self._work_locks(astray)
        if astray:
            self._say_once(f"Waiting for {listed(astray.values(), most=12)}.")
        elif self.is_complete:
            self._runner.stop()
        else:
            is_tried = self._sheet[self._done].kind == "refused"
            words = in_words(self._frame, self._step, is_tried) + (": it must not move" if is_tried else "")
            self._say_once(f"{self._done + 1}. {words}")

    def _say_once(self, text: str) -> None:
        if text != self._last_said:
            self._last_said = text
            self._say([text])

    def _work_locks(self, astray: dict[str, str]) -> None:
        """Frees each lever that the station lets move, and each that has to be put right."""
        free = {action.step.part for action in self._frame.table.locks.throws() if self._engine.action_for(action.step)}
        wanted = (
            Change("lock", name, "free" if name in free or name in astray else "locked") for name in self._switches
        )
        told = set(self._bench.told())
        if changes := [change for change in wanted if change not in told]:
            for change in changes:
                self._bench.hold(change)
            for link in self._runner.links:
                link.send(changes)
