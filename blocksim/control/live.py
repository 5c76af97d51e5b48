"""The interlocking at work: it answers lines, and lets time pass. It knows nothing of clocks and links."""

from bisect import bisect_right
from collections import defaultdict
from copy import copy
from typing import NamedTuple

from blocksim.base.diagnostics import with_likely_word
from blocksim.base.messages import changed, gettext
from blocksim.control.program import MAX_LINE, Attempt, Change, Command, Move, Output, Program, Stage, key_of
from blocksim.control.supervision.draft import milliseconds
from blocksim.machine.explain import Refused, holds_on
from blocksim.simulation.engine.engine import Engine
from blocksim.station.spelling import canonical
from blocksim.station.units import BadQuantity, quantity


class Answer(NamedTuple):
    """What has come of a line."""

    changes: list[Change]
    """Signals that fall come first, and those that clear come last."""
    refusal: str = ""
    """Why the line was refused, in one line. It is empty if the line was carried out."""

    def lines(self) -> list[str]:
        """Returns the lines of the protocol. Programs read them, so they are English in every language."""
        return [*map(str, self.changes), f"refused: {self.refusal}" if self.refusal else "ok"]


class LiveInterlocking:
    """A program with its state and its timers. Times are in milliseconds since the start."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.now = 0
        self._engine = Engine(program.machine, watch=False)
        self._holds = program.machine.logic.holds
        self._since: dict[int, int] = {}
        """For the number of each timer that is running, the time since which it has."""
        self._words = [output.at_start for output in program.outputs]
        self._reflexes = _FiledMoves(program, program.reflexes)
        self._timers = _FiledMoves(program, [timer.move for timer in program.timers])
        self._outputs_reading: dict[int, list[int]] = defaultdict(list)
        for number, output in enumerate(program.outputs):
            read = {x for _, literal in output.words for x in program.machine.logic.support(literal)}
            for variable in (*read, output.again):
                self._outputs_reading[variable].append(number)
        self._last_told: set[int] | None = None

    @property
    def state(self) -> set[int]:
        """The variables that are true."""
        return self._engine.state

    def copy(self) -> "LiveInterlocking":
        """Returns a twin in the same state, on which lines can be tried without effect on this one."""
        twin = copy(self)
        twin._engine = copy(self._engine)
        twin._engine.state = set(self.state)
        twin._since, twin._words = dict(self._since), list(self._words)
        return twin

    def start(self, standing: bool = False) -> Answer:
        """Powers up. `standing` confirms that all trains stand, so that points need not wait."""
        self._settle()
        for line in ("lost", "standing") if standing else ("lost",):
            self._carry_out(self.program.commands[line])
        return Answer(self._changes())

    def answer(self, line: str) -> Answer:
        """Carries out a line other than `wait`. One that is refused changes nothing."""
        if len(line.encode(errors="replace")) > MAX_LINE:
            return Answer([], gettext("the line is longer than {number} bytes", number=MAX_LINE))
        command = self.program.commands.get(key_of(line))
        refusal = self._carry_out(command) if command else _not_understood(self.program, line)
        return Answer(self._changes(), changed(refusal, _in_one_line) if refusal else "")

    def wait(self, time: str) -> Answer:
        """Lets a time such as `30 s` pass."""
        try:
            return Answer(self.advance(self.now + milliseconds(quantity("duration", time))))
        except BadQuantity as error:
            return Answer([], f"{error.cause}; {error.hint}")

    def advance(self, until: int) -> list[Change]:
        """Moves the clock on, makes the moves of the timers that are due on the way, and returns what has changed."""
        while self._since:
            due, number = min((since + self.program.timers[n].milliseconds, n) for n, since in self._since.items())
            if due > until:
                break
            self.now = due
            del self._since[number]
            self._make(self.program.timers[number].move)
            self._settle()
            self._look_at_timers()
        self.now = max(self.now, until)
        return self._changes()

    def timers(self) -> dict[str, int]:
        """Returns the name of each timer that is running, with the time at which it is due."""
        timers = self.program.timers
        return {timers[number].name: since + timers[number].milliseconds for number, since in self._since.items()}

    def told(self) -> list[Change]:
        """Returns the present word of each output that has one, in the order in which they are best sent."""
        pairs = zip(self.program.outputs, self._words, strict=True)
        return _in_order([(output, word) for output, word in pairs if word])

    # Commands

    def _carry_out(self, command: Command) -> str:
        """Returns why the command was refused, or nothing if it was not."""
        refusals = []
        for attempt in command.attempts:
            before = set(self.state)
            refusal = self._rehearse(attempt) if attempt.goal else ""
            self._engine.state = set(before)
            refusal = refusal or self._work(attempt.stages)
            if not refusal:
                self._look_at_timers()
                return ""
            self._engine.state = before
            refusals.append(refusal)
        return refusals[0]

    def _rehearse(self, attempt: Attempt) -> str:
        assert attempt.goal and attempt.objection
        self.state.add(self.program.rehearsing)
        self._settle()
        refusal = self._work(attempt.stages)
        return refusal or ("" if self._holds(attempt.goal, self.state) else attempt.objection(self.state))

    def _work(self, stages: tuple[Stage, ...]) -> str:
        for stage in stages:
            move = next(filter(self._is_possible, stage), None)
            if not move:
                assert stage[0].action
                step = stage[0].action.step
                return Refused(str(step), holds_on(self.program.machine, step, self.state)).in_one_line()
            self._make(move)
            self._settle()
        return ""

    # Moves

    def _is_possible(self, move: Move) -> bool:
        state = self._engine.state
        return self._holds(move.when, state) and (not move.action or self._holds(move.action.guard, state))

    def _make(self, move: Move) -> None:
        if move.action:
            self._engine.apply(move.action)
            self._engine.log.clear()
        for literal in move.makes:
            if literal > 0:
                self.state.add(literal)
            else:
                self.state.discard(-literal)

    def _settle(self) -> None:
        """Goes round the reflexes until none is possible."""
        reflexes, last = self.program.reflexes, -1
        for _ in range(self.program.most_reflexes):
            numbers = self._reflexes.worth_trying(self.state)
            turn = bisect_right(numbers, last)
            last = next((n for n in numbers[turn:] + numbers[:turn] if self._is_possible(reflexes[n])), -1)
            if last < 0:
                return
            self._make(reflexes[last])
        self.state.add(self.program.restless)

    def _look_at_timers(self) -> None:
        timers = self.program.timers
        pending = [number for number in self._timers.worth_trying(self.state) if self._is_possible(timers[number].move)]
        self._since = {
            number: self.now if timers[number].restart in self.state else self._since.get(number, self.now)
            for number in pending
        }
        self.state.difference_update(timer.restart for timer in timers)

    # Outputs

    def _changes(self) -> list[Change]:
        """Returns the outputs whose word has changed since this was last asked."""
        outputs, state = self.program.outputs, self.state
        if self._last_told is None:
            numbers = set(range(len(outputs)))
        else:
            numbers = {n for variable in state ^ self._last_told for n in self._outputs_reading.get(variable, ())}
        changed = []
        for number in sorted(numbers):
            output = outputs[number]
            word = next((word for word, literal in output.words if self._holds(literal, state)), "")
            if word and (word != self._words[number] or output.again in state):
                changed.append((output, word))
            self._words[number] = word
            state.discard(output.again)
        self._last_told = set(state)
        return _in_order(changed)


def _in_order(words: list[tuple[Output, str]]) -> list[Change]:
    """Returns the changes with signals at stop first and clear ones last, so that no points move under a clear one."""

    def rank(entry: tuple[Output, str]) -> int:
        output, word = entry
        if output.verb != "show":
            return 1
        return 0 if word == output.words[-1][0] else 2

    return [Change(output.verb, output.part, word) for output, word in sorted(words, key=rank)]


class _FiledMoves:
    """Moves filed under a variable that each needs to be true, since most of a large station is at rest at any time."""

    def __init__(self, program: Program, moves: list[Move]) -> None:
        logic, variables = program.machine.logic, program.machine.variables
        needs = [[x for x in logic.terms(_condition(program, move)) if x in variables] for move in moves]
        self._unfiled = [number for number, needed in enumerate(needs) if not needed]
        self._filed: dict[int, list[int]] = defaultdict(list)
        for number, needed in enumerate(needs):
            if program.rehearsing in needed:
                self._filed[program.rehearsing].append(number)
            elif needed:
                self._filed[max(needed)].append(number)

    def worth_trying(self, state: set[int]) -> list[int]:
        """Returns, in order, the numbers of the moves that may be possible."""
        return sorted([*self._unfiled, *(n for variable in self._filed.keys() & state for n in self._filed[variable])])


def _condition(program: Program, move: Move) -> int:
    return program.machine.logic.all([move.when, move.action.guard]) if move.action else move.when


def _in_one_line(text: str) -> str:
    return " ".join(text.split())


def _not_understood(program: Program, line: str) -> str:
    """Returns why a line is no command, with the nearest that is one."""
    verb, *rest = key_of(line).split() or [""]
    if verb in ("enter", "advance", "vacate", "run", "turn", "follow"):
        return gettext("trains and points move by themselves here; their detectors report")
    if verb in ("expire", "pick", "drop"):
        return gettext("timers and relays move by themselves here")
    if verb == "way" and rest:
        signal = next((name for name in program.machine.station.named if canonical(name) == rest[0]), "")
        if signal in program.ways:
            exits = ", ".join(program.ways[signal])
            return gettext("no such way; from {signal} one leads to {exits}", signal=signal, exits=exits)
        if signal:
            return gettext("levers alone set no way from {signal}; take the steps one by one", signal=signal)
    known = [command.line for command in program.commands.values()]
    in_full = (each for each in known if rest and each.startswith(f"{verb} ") and each.endswith(f".{' '.join(rest)}"))
    if full := next(in_full, ""):
        return gettext('this line is not understood; names are written in full, as in "{line}"', line=full)
    return with_likely_word(gettext("this line is not understood"), _in_one_line(line), known)
