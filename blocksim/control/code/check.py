"""Proves that written C is the program, and that its steps are those of the interlocking that was proved.

The C is read back into a logic of its own, and the conditions of the machines are copied into that. The solver is then
asked whether any pair that should be equal can differ, in any state at all. The inputs are variables of the state.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from blocksim.control.code.reader import Reading, ReadMove
from blocksim.control.code.syntax import Unreadable
from blocksim.control.code.text import Identifiers
from blocksim.control.program import Move, Program
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Effect
from blocksim.machine.logic import FALSE, TRUE, Logic

A = TypeVar("A")
B = TypeVar("B")


class Mismatch(Exception):
    """The C is not shown to be what it should be."""


def check_code(files: Mapping[str, str], program: Program, proved: Machine) -> None:
    """Raises Mismatch unless the C equals the program. `proved` is the interlocking alone, compiled afresh."""
    try:
        reading = Reading(files)
    except Unreadable as error:
        raise Mismatch(str(error)) from None
    comparison = _Comparison(reading, program)
    comparison.with_program()
    comparison.with_interlocking(proved)


def _demand(is_right: bool, what: str) -> None:
    if not is_right:
        raise Mismatch(f"{what} differs")


def _pairs(read: Sequence[A], meant: Sequence[B], what: str) -> Iterator[tuple[A, B]]:
    _demand(len(read) == len(meant), f"the number of {what}")
    return zip(read, meant, strict=True)


class _Copy:
    """Copies the literals of a machine into the logic of a reading. Variables go by their order."""

    def __init__(self, machine: Machine, reading: Reading) -> None:
        self._gates, self._logic = machine.logic.gates, reading.logic
        self._copies = {TRUE: TRUE, **dict(zip(machine.variables, reading.variables.values(), strict=False))}

    def __call__(self, literal: int) -> int:
        copies, pending = self._copies, [abs(literal)]
        while pending:
            node = pending.pop()
            if node in copies:
                continue
            if missing := [abs(term) for term in self._gates[node] if abs(term) not in copies]:
                pending += [node, *missing]
            else:
                copies[node] = self._logic.all(copies[x] if x > 0 else -copies[-x] for x in self._gates[node])
        return copies[literal] if literal > 0 else -copies[-literal]

    def flag(self, variable: int) -> int:
        return self(variable) if variable else FALSE

    def effects(self, action: Action) -> list[Effect]:
        return [Effect(self(effect.when), tuple(map(self, effect.makes))) for effect in action.effects]


def _updates(logic: Logic, effects: Iterable[Effect]) -> dict[int, int]:
    """Returns the value after a step of each variable that it may change. One that is both set and cleared is set."""
    whens: dict[int, list[int]] = defaultdict(list)
    for effect in effects:
        for literal in effect.makes:
            whens[literal].append(effect.when)
    return {
        variable: logic.any([*whens[variable], logic.all([variable, -logic.any(whens[-variable])])])
        for variable in sorted(set(map(abs, whens)))
    }


def _outcome(makes: Iterable[int]) -> dict[int, bool]:
    """Returns what literals leave behind, if they are made to hold one after another."""
    return {abs(literal): literal > 0 for literal in makes}


class _Comparison:
    """One reading, held against what it should be."""

    def __init__(self, reading: Reading, program: Program) -> None:
        self._reading, self._program, self._logic = reading, program, reading.logic
        self._solver = Solver(reading.logic)
        self._copy = _Copy(program.machine, reading)
        self._taken: dict[tuple[str, Action], None] = {}
        """Each step of the C with the action in whose place a move takes it."""

    def _prove_equal(self, read: int, meant: int, what: str) -> None:
        _demand(read == meant or not self._solver.can_hold([self._logic.differ(read, meant)]), what)

    def _prove_step(self, name: str, guard: int, effects: list[Effect], leaving_out: set[int], what: str) -> None:
        step = self._reading.steps[name]
        self._prove_equal(step.guard, guard, f"the guard of {what}")
        read, meant = _updates(self._logic, step.effects), _updates(self._logic, effects)
        for variable in (read.keys() | meant.keys()) - leaving_out:
            self._prove_equal(read.get(variable, variable), meant.get(variable, variable), f"an effect of {what}")

    def with_program(self) -> None:
        reading, program, copy = self._reading, self._program, self._copy
        _demand(len(reading.variables) == len(program.machine.variables), "the number of variables")
        _demand(reading.most_reflexes == program.most_reflexes, "the limit on reflexes")
        _demand((reading.rehearsing, reading.restless) == (copy(program.rehearsing), copy(program.restless)), "a flag")
        for number, (read, reflex) in enumerate(_pairs(reading.reflexes, program.reflexes, "reflexes"), start=1):
            self._compare_move(read, reflex, f"reflex {number}")
        for found, timer in _pairs(reading.timers, program.timers, "timers"):
            what = f'the timer "{timer.name}"'
            _demand((found.milliseconds, found.restart) == (timer.milliseconds, copy.flag(timer.restart)), what)
            self._compare_move(found.move, timer.move, what)
        self._compare_commands()
        self._compare_outputs()
        for name, action in self._taken:
            self._prove_step(name, copy(action.guard), copy.effects(action), set(), f'"{action.step}"')

    def _compare_move(self, read: ReadMove, move: Move, what: str) -> None:
        when = self._copy(move.when)
        self._prove_equal(read.when, when, f"a condition of {what}")
        self._prove_equal(self._logic.all([when, read.only_while]), when, f"the WHILE around {what}")
        _demand(_outcome(read.makes) == _outcome(map(self._copy, move.makes)), f"an effect of {what}")
        _demand(bool(read.step) == bool(move.action), f"a step of {what}")
        if move.action:
            self._taken[read.step, move.action] = None

    def _compare_commands(self) -> None:
        reading, commands, identifiers = self._reading, self._program.commands, Identifiers()
        names = {key: identifiers.new("IL_DO_", key) for key in commands}
        _demand(reading.command_names == [*names.values()], "the name of a command")
        _demand((reading.power_up, reading.all_stand) == (names["lost"], names["standing"]), "the start")
        _demand(reading.longest_line == max(len(each.line.encode()) for each in commands.values()), "the longest line")
        for (line, attempts), key in _pairs(reading.commands, [*commands], "commands"):
            what = f'"{key}"'
            _demand(line == key.encode(), f"the line {what}")
            for read, attempt in _pairs(attempts, commands[key].attempts, f"attempts of {what}"):
                _demand(bool(read.goal) == bool(attempt.goal), f"the rehearsal of {what}")
                self._prove_equal(read.goal or TRUE, self._copy(attempt.goal or TRUE), f"the goal of {what}")
                for read_stage, stage in _pairs(read.stages, attempt.stages, f"stages of {what}"):
                    for read_move, move in _pairs(read_stage, stage, f"moves of {what}"):
                        self._compare_move(read_move, move, what)

    def _compare_outputs(self) -> None:
        reading, outputs, identifiers = self._reading, self._program.outputs, Identifiers()
        names = [identifiers.new("IL_OUT_", f"{output.verb} {output.part}") for output in outputs]
        _demand(reading.output_names == names, "the name of an output")
        for read, output in _pairs(reading.outputs, outputs, "outputs"):
            line = f"{output.verb} {output.part}"
            what = f'the output "{line}"'
            at_start = output.at_start if output.at_start in dict(output.words) else ""
            _demand((read.line, read.at_start) == (line.encode(), at_start.encode()), what)
            _demand((read.is_signal, read.again) == (output.verb == "show", self._copy.flag(output.again)), what)
            for (text, found), (word, literal) in _pairs(read.words, output.words, f"words of {what}"):
                _demand(text == word.encode(), f"a word of {what}")
                self._prove_equal(found, self._copy(literal), f'the word "{word}" of {what}')

    def with_interlocking(self, proved: Machine) -> None:
        """Proves that the supervision has added to the steps only holds and effects that are about its own flags."""
        machine, copy = self._program.machine, _Copy(proved, self._reading)
        own = len(proved.variables)
        _demand([*machine.variables.values()][:own] == [*proved.variables.values()], "a variable of the interlocking")
        flags = set([*self._reading.variables.values()][own:])
        originals = dict(_pairs(machine.actions + machine.unproved, proved.actions + proved.unproved, "steps"))
        for name, action in self._taken:
            original, what = originals[action], f'"{action.step}" as it was proved'
            added = self._logic.all(self._copy(literal) for literal, _ in action.holds[len(original.holds) :])
            _demand(action.step == original.step and self._logic.support(added) <= flags, what)
            self._prove_step(name, self._logic.all([copy(original.guard), added]), copy.effects(original), flags, what)

        # Only steps may change the interlocking, but for the emergency release, whose timers free the track.
        relays = (*proved.interlocking.awaiting.values(), *proved.interlocking.arrived.values())
        released = {-copy(relay) for relay in relays}
        attempts = (attempt for _, attempts in self._reading.commands for attempt in attempts)
        moves = [*self._reading.reflexes, *(move for attempt in attempts for stage in attempt.stages for move in stage)]
        made = {literal for move in moves for literal in move.makes}
        made |= {literal for timer in self._reading.timers for literal in timer.move.makes} - released
        _demand(set(map(abs, made)) <= flags, "what changes the interlocking besides its steps")
