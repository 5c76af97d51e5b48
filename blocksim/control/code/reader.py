"""Reads what the written C means, without any help from the writer. It refuses whatever it does not know."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from blocksim.control.code.fixed_parts import HEADER, SOURCE
from blocksim.control.code.syntax import Form, Unreadable, Value, declarations_in
from blocksim.machine.elements import Effect
from blocksim.machine.logic import FALSE, TRUE, Logic

_CONSTANTS = {"VARIABLES", "CONDITIONS", "STEPS", "TIMERS", "DEPTH", "MOST_REFLEXES"}
_CONSTANTS |= {"REHEARSING", "RESTLESS", "POWER_UP", "ALL_STAND"}
_OWN_NAME = re.compile(
    r"(?:v|c|step|w|def|text|do|tell|IL_DO|IL_OUT)_\w+|definitions|reflexes|timers|commands|words|outputs"
)
"""No macro has such a name, so each means what it is declared to."""


class ReadStep(NamedTuple):
    guard: int
    effects: list[Effect]


class ReadMove(NamedTuple):
    when: int
    step: str
    """The name of the step that it takes, if any."""
    makes: tuple[int, ...]
    only_while: int = TRUE
    """The C passes it over unless this holds."""


class ReadAttempt(NamedTuple):
    stages: list[list[ReadMove]]
    goal: int | None


class ReadTimer(NamedTuple):
    move: ReadMove
    milliseconds: int
    restart: int


class ReadOutput(NamedTuple):
    line: bytes
    words: list[tuple[bytes, int]]
    is_signal: bool
    at_start: bytes
    again: int


class Reading:
    """The tables in the C, with their conditions as literals of a logic of their own. FALSE stands for no flag."""

    def __init__(self, files: Mapping[str, str]) -> None:
        """Raises Unreadable."""
        header, source = declarations_in(HEADER, files[HEADER]), declarations_in(SOURCE, files[SOURCE])
        self._arrays, self._constants = source.arrays, source.constants
        _demand(not header.arrays and [*header.constants] == ["IL_LONGEST_LINE"], "what the header declares")
        _demand(self._constants.keys() == _CONSTANTS, "the list of constants")
        match header.enumerations, source.enumerations:
            case [[*commands, "IL_COMMANDS"], [*outputs, "IL_OUTPUTS"]], [["NEVER", *names], words]:
                self.command_names, self.output_names = commands, outputs
            case _:
                raise Unreadable("the enumerations are not those expected")
        for name in (*commands, *outputs, *names, *words, *self._arrays):
            _demand(bool(_OWN_NAME.fullmatch(name)), name)
        self.longest_line = _number(header.constants["IL_LONGEST_LINE"])

        self.logic = Logic()
        self._read_names(names)
        self._words = dict(zip(words, map(self._text, self._array("words", "char *", len(words))), strict=True))
        self.reflexes = [move for value in self._until_end("reflexes") for move in self._reflexes(value)]
        self.timers = self._timers()
        self.commands = [(line, self._attempts(table)) for line, table in self._entries("commands", len(commands))]
        self.outputs = [self._output(line, table) for line, table in self._entries("outputs", len(outputs))]

        self.most_reflexes = _number(self._constants["MOST_REFLEXES"])
        self.rehearsing, self.restless = (self._variable(self._constants[x]) for x in ("REHEARSING", "RESTLESS"))
        self.power_up, self.all_stand = self._constants["POWER_UP"], self._constants["ALL_STAND"]

    # Arrays

    def _array(self, name: Value, kind: str, length: int | None = None) -> list[Value]:
        match self._arrays.get(_identifier(name)):
            case (found, Form("{}", values)) if found == kind and length in (None, len(values)):
                return values
        raise Unreadable(f"{name!r} is no array of the type and length expected")

    def _until_end(self, name: Value) -> list[Value]:
        *values, last = self._array(name, "cell")
        _demand(last == "END", f"the end of {name!r}")
        return values

    def _text(self, name: Value) -> bytes:
        match self._arrays.get(_identifier(name)):
            case ("char", bytes(text)) if b"\0" not in text:
                return text
        raise Unreadable(f"{name!r} is no text")

    def _entries(self, name: str, length: int) -> list[tuple[bytes, list[Value]]]:
        pairs = [_arguments(entry, "{}", 2) for entry in self._array(name, "entry", length)]
        return [(self._text(line), self._until_end(table)) for line, table in pairs]

    # Names and conditions

    def _read_names(self, names: list[str]) -> None:
        variables, conditions, steps = (_number(self._constants[x]) for x in ("VARIABLES", "CONDITIONS", "STEPS"))
        _demand(variables + conditions + steps == len(names), "the number of names")
        self.variables = {name: self.logic.variable() for name in names[:variables]}
        *tables, last = self._array("definitions", "cell *", conditions + steps + 1)
        _demand(last == "NULL", "the end of the definitions")
        self._definitions = dict(zip(names[variables:], tables, strict=True))
        self._step_names = set(names[variables + conditions :])
        self._meanings = {"NEVER": (FALSE, 0)} | {name: (literal, 0) for name, literal in self.variables.items()}
        self._open: set[str] = set()
        self._most_frames = _number(self._constants["DEPTH"])
        self.steps: dict[str, ReadStep] = {}
        for name, table in self._definitions.items():
            if name in self._step_names:
                effects = [self._effect(value) for value in self._until_end(table)[1:]]
                self.steps[name] = ReadStep(self._condition(name), effects)
            else:
                self._array(table, "cell", 1)
                self._condition(name)

    def _condition(self, value: Value) -> int:
        literal, frames = self._meaning(value)
        _demand(frames <= self._most_frames, "DEPTH")
        return literal

    def _meaning(self, value: Value) -> tuple[int, int]:
        """Returns the literal of a condition, and the frames that the C needs to work it out."""
        match value:
            case "ALWAYS":
                return TRUE, 0
            case str(name) | Form("POSSIBLE", [str(name)]):
                return self._named(name)
            case Form("NOT", [str(name) | Form("POSSIBLE", [str(name)])]):
                literal, frames = self._named(name)
                return -literal, frames
            case Form("ALL" | "ANY" as kind, terms):
                literals, depths = zip(*map(self._meaning, terms), strict=True)
                return self.logic.all(literals) if kind == "ALL" else self.logic.any(literals), 1 + max(depths)
        raise Unreadable(f"{value!r} is no condition")

    def _named(self, name: str) -> tuple[int, int]:
        if name not in self._meanings:
            _demand(name in self._definitions and name not in self._open, f"the definition of {name}")
            self._open.add(name)
            literal, frames = self._meaning(self._array(self._definitions[name], "cell")[0])
            self._meanings[name] = literal, 1 + frames
        return self._meanings[name]

    def _variable(self, value: Value) -> int:
        _demand(_identifier(value) in self.variables, f"{value!r}, which is no variable,")
        return self.variables[_identifier(value)]

    def _flag(self, value: Value) -> int:
        return FALSE if value == "NEVER" else self._variable(value)

    def _made(self, values: list[Value]) -> tuple[int, ...]:
        return tuple(
            -self._variable(*_arguments(value, "NOT", 1)) if isinstance(value, Form) else self._variable(value)
            for value in values
        )

    def _effect(self, value: Value) -> Effect:
        match value:
            case Form("WHEN", [condition, *made]):
                return Effect(self._condition(condition), self._made(made))
        return Effect(TRUE, self._made([value]))

    # Moves, timers, commands and outputs

    def _move(self, value: Value) -> ReadMove:
        terms = _arguments(value, "MOVE")
        for place, term in enumerate(terms):
            if term == "MAKE" or _is(term, "TAKE"):
                step = "" if term == "MAKE" else _identifier(*_arguments(term, "TAKE", 1))
                _demand(not step or step in self.steps, f"{step}, which is no step,")
                return ReadMove(
                    self.logic.all(map(self._condition, terms[:place])), step, self._made(terms[place + 1 :])
                )
        raise Unreadable("a move has neither TAKE nor MAKE")

    def _reflexes(self, value: Value) -> list[ReadMove]:
        match value:
            case Form("WHILE", [variable, *moves]):
                return [self._move(move)._replace(only_while=self._variable(variable)) for move in moves]
        return [self._move(value)]

    def _timers(self) -> list[ReadTimer]:
        values = self._until_end("timers")
        _demand(len(values) == 2 * _number(self._constants["TIMERS"]), "the number of timers")
        timers = []
        for head, move in zip(values[::2], values[1::2], strict=True):
            milliseconds, restart = _arguments(head, "TIMER", 2)
            _demand(_number(milliseconds) < 2**32 - 1, "the time of a timer")
            timers.append(ReadTimer(self._move(move), _number(milliseconds), self._flag(restart)))
        return timers

    def _attempts(self, values: list[Value]) -> list[ReadAttempt]:
        attempts = []
        for terms in _parted(values, "OR_ELSE"):
            has_goal = _is(terms[0], "TO_REACH")
            goal = self._condition(*_arguments(terms[0], "TO_REACH", 1)) if has_goal else None
            stages = _parted(terms[1:] if has_goal else terms, "THEN")
            attempts.append(ReadAttempt([[*map(self._move, stage)] for stage in stages], goal))
        return attempts

    def _output(self, line: bytes, values: list[Value]) -> ReadOutput:
        _demand(len(values) > 1, "an output without words")
        is_signal = _is(values[0], "SIGNAL")
        at_start, again = _arguments(values[0], "SIGNAL" if is_signal else "OUTPUT", 2)
        words = []
        for value in values[1:]:
            word, condition = _arguments(value, "WORD", 2)
            _demand(_identifier(word) in self._words, f"{word!r}, which is no word,")
            words.append((self._words[_identifier(word)], self._condition(condition)))
        _demand(len(set(self._words.values())) == len(self._words), "a word that is listed twice")
        _demand(at_start == "IL_NO_WORD" or _number(at_start) < len(words), "the word at the start")
        first = b"" if at_start == "IL_NO_WORD" else words[_number(at_start)][0]
        return ReadOutput(line, words, is_signal, first, self._flag(again))


def _demand(is_right: bool, what: str) -> None:
    if not is_right:
        raise Unreadable(f"{what} is not as expected")


def _is(value: Value, name: str) -> bool:
    return isinstance(value, Form) and value.name == name


def _arguments(value: Value, name: str, count: int | None = None) -> list[Value]:
    if isinstance(value, Form) and value.name == name and count in (None, len(value.arguments)):
        return value.arguments
    raise Unreadable(f"{name} is expected in place of {value!r}")


def _identifier(value: Value) -> str:
    if not isinstance(value, str):
        raise Unreadable(f"a name is expected in place of {value!r}")
    return value


def _number(value: Value) -> int:
    if not isinstance(value, int):
        raise Unreadable(f"a number is expected in place of {value!r}")
    return value


def _parted(values: list[Value], mark: str) -> list[list[Value]]:
    """Returns the runs of values between the marks. None may be empty."""
    runs: list[list[Value]] = [[]]
    for value in values:
        if value == mark:
            runs.append([])
        else:
            runs[-1].append(value)
    _demand(all(runs), f"the place of {mark}")
    return runs
