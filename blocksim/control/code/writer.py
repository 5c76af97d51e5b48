"""Writes the tables of a program in the notation that the head of `c/interlocking.c` explains."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.control.code.conditions import Conditions
from blocksim.control.code.fixed_parts import HEADER, SOURCE, around_station
from blocksim.control.code.text import WIDTH, Call, Identifiers, Remarked, Term, comment, has_remarks, laid_out, string
from blocksim.control.program import Attempt, Move, Output, Program
from blocksim.kernel.gates import gates_under
from blocksim.machine.elements import Action, Restraint
from blocksim.machine.logic import FALSE, TRUE

MOST_ENTRIES = 65_000
"""The commands, or outputs, that a station may have. They are numbered in 16 bits."""
MOST_WORDS = 126
"""The words that an output may have."""
LONGEST_TEXT = 4000
"""The bytes that a line may have. C promises no longer strings."""


class Code(NamedTuple):
    """The C of a program, and what it holds."""

    files: dict[str, str]
    """The text of `interlocking.h` and `interlocking.c`."""
    tables: dict[str, list[Term]]
    """The terms of each table of cells."""
    texts: list[str]
    names: int
    """The number of variables, named conditions and steps."""
    depth: int


def write_code(program: Program, basis: Sequence[str] = ()) -> Code:
    """Returns the C of a program, which nothing has checked yet. `basis` says what is proved, and what is assumed."""
    _refuse_too_large(program)
    return _Writer(program).code(basis)


def _refuse_too_large(program: Program) -> None:
    texts = [*program.commands, *(output.part for output in program.outputs)]
    texts += [word for output in program.outputs for word, _ in output.words]
    for count, most, what in (
        (max(len(program.commands), len(program.outputs)), MOST_ENTRIES, "commands or outputs"),
        (max(len(output.words) for output in program.outputs), MOST_WORDS, "aspects of one signal"),
        (max(len(text.encode()) for text in texts), LONGEST_TEXT, "bytes in one line"),
    ):
        if count > most:
            raise InputError(Diagnostic("too-large", f"the station has {count:,} {what}, and the C can hold {most:,}"))


def _moves_in(attempts: tuple[Attempt, ...]) -> Iterator[Move]:
    return (move for attempt in attempts for stage in attempt.stages for move in stage)


def _locks(action: Action) -> list[tuple[int, Restraint]]:
    return [(literal, restraint) for literal, restraint in dict.fromkeys(action.holds) if literal != TRUE]


def _effects(action: Action) -> dict[int, list[int]]:
    """Returns for each condition what an action makes hold under it, without what it makes hold anyway."""
    made: dict[int, list[int]] = {TRUE: []}
    for effect in sorted(action.effects, key=lambda effect: effect.when != TRUE):
        for literal in effect.makes:
            if effect.when != FALSE and literal not in made[TRUE] and literal not in made.get(effect.when, ()):
                made.setdefault(effect.when, []).append(literal)
    return made


def _source_of(restraint: Restraint) -> str:
    """Returns the file, line and text that a lock comes from. The folder is left out, as it differs between users."""
    at = restraint.at
    if not at.line:
        return restraint.text and f"else: {restraint.text}"
    return f"{PurePath(at.file).name}:{at.line}: {at.text or restraint.text}"


class _Writer:
    """The C of one program."""

    def __init__(self, program: Program) -> None:
        self._program, self._machine = program, program.machine
        self._title = f"The station: {self._machine.station.title or 'it has no title'}"
        identifiers = Identifiers()
        new = self._new = identifiers.new
        self._variables = {variable: new("v_", self._machine.label(variable)) for variable in self._machine.variables}
        self._commands = {key: new("IL_DO_", key) for key in program.commands}
        self._outputs = [new("IL_OUT_", f"{output.verb} {output.part}") for output in program.outputs]
        words = dict.fromkeys(word for output in program.outputs for word, _ in output.words)
        self._words = {word: new("w_", word) for word in words}

        self._attempts = list(dict.fromkeys(command.attempts for command in program.commands.values()))
        moves = [move for attempts in self._attempts for move in _moves_in(attempts)]
        moves += [*program.reflexes, *(timer.move for timer in program.timers)]
        taken = {move.action for move in moves}
        actions = [action for action in (*self._machine.actions, *self._machine.unproved) if action in taken]
        self._steps = {action: new("step_", str(action.step)) for action in actions}
        self._conditions = self._plan_conditions(identifiers, moves)

        self._lines: list[str] = []
        self._tables: dict[str, list[Term]] = {}
        self._texts: list[str] = []

    def _plan_conditions(self, identifiers: Identifiers, moves: list[Move]) -> Conditions:
        logic, outputs = self._machine.logic, self._program.outputs
        locks = [literal for action in self._steps for literal, _ in _locks(action)]
        used = [move.when for move in moves]
        used += [when for action in self._steps for when in _effects(action)]
        used += [attempt.goal for attempts in self._attempts for attempt in attempts if attempt.goal]
        used += [literal for output in outputs for _, literal in output.words]

        known, within_locks = dict(self._variables), gates_under(logic, [TRUE, *locks])
        for action, name in self._steps.items():
            if action.guard in logic.gates and action.guard not in within_locks:
                known.setdefault(action.guard, f"POSSIBLE({name})")
        titles: dict[int, str] = {}
        for atom, literal in self._machine.atoms.items():
            if abs(literal) in logic.gates and -literal not in titles:
                titles.setdefault(literal, f"{atom.part} {atom.state}")
        return Conditions(logic, identifiers, known, titles, used, locks)

    def code(self, basis: Sequence[str]) -> Code:
        definitions = self._conditions.definitions()
        self._write_names([name for name, _ in definitions])
        self._write_definitions(definitions)
        self._write_reflexes()
        self._write_timers()
        self._write_commands()
        self._write_outputs()
        depth = _Depths(self._tables).deepest()
        self._write_constants(len(definitions), depth)
        files = {}
        for name, lines in ((HEADER, self._header(basis)), (SOURCE, self._lines)):
            before, after = around_station(name)
            files[name] = before + "\n".join(lines).strip("\n") + "\n" + after
        names = len(self._variables) + len(definitions) + len(self._steps)
        return Code(files, self._tables, self._texts, names, depth)

    def _header(self, basis: Sequence[str]) -> list[str]:
        lines = [
            comment(self._title),
            *map(comment, basis),
            "",
            "/* The commands and reports. */",
            "enum {",
        ]
        lines += [f"    {self._commands[key]}, {comment(each.line)}" for key, each in self._program.commands.items()]
        lines += ["    IL_COMMANDS", "};", "", "/* The outputs, each with its words. */", "enum {"]
        for name, output in zip(self._outputs, self._program.outputs, strict=True):
            words = ", ".join(word for word, _ in output.words)
            lines.append(f"    {name}, {comment(f'{output.verb} {output.part}: {words}')}")
        longest = max(len(command.line.encode()) for command in self._program.commands.values())
        lines += ["    IL_OUTPUTS", "};", "", "/* The bytes of the longest command, as the station spells it. */"]
        return [*lines, f"enum {{ IL_LONGEST_LINE = {longest} }};"]

    # The forms of C

    def _heading(self, text: str) -> None:
        self._lines += ["", comment(f"---- {text} ----"), ""]

    def _array(self, declaration: str, terms: list[Term]) -> None:
        line = f"static const {declaration}[] FLASH = {{{', '.join(map(str, terms))}}};"
        if len(line) <= WIDTH and not has_remarks(terms):
            self._lines.append(line)
        else:
            self._lines += [f"static const {declaration}[] FLASH = {{", *laid_out(terms), "};"]

    def _table(self, name: str, terms: list[Term]) -> str:
        self._tables[name] = terms
        self._array(f"cell {name}", terms)
        return name

    def _text(self, text: str) -> str:
        name = self._new("text_", text)
        self._texts.append(text)
        self._lines.append(f"static const char {name}[] FLASH = {string(text)};")
        return name

    def _entries(self, name: str, entries: list[tuple[str, str]]) -> None:
        self._lines += ["", f"static const entry {name}[] FLASH = {{"]
        self._lines += [*(f"    {{{text}, {table}}}," for text, table in entries), "};"]

    # The interlocking

    def _write_names(self, conditions: list[str]) -> None:
        self._lines += [comment(self._title), "", "enum {", "    NEVER,"]
        self._lines.append("    /* The variables. Each is false at rest. */")
        for variable, name in self._variables.items():
            self._lines.append(f"    {name}, {comment(self._machine.label(variable))}")
        for heading, names in (("The named conditions.", conditions), ("The steps.", list(self._steps.values()))):
            if names:
                self._lines += [f"    {comment(heading)}", *laid_out([*names])]
                self._lines[-1] += ","
        self._lines.append("};")

    def _write_definitions(self, definitions: list[tuple[str, Term]]) -> None:
        self._heading("The steps of the interlocking, each with its locks")
        steps = []
        for action, name in self._steps.items():
            self._lines.append(comment(str(action.step)))
            steps.append(self._table(f"def_{name}", self._step(action)))
            self._lines.append("")
        self._heading("The named conditions")
        conditions = [self._table(f"def_{name}", [term]) for name, term in definitions]
        self._lines.append("")
        self._array("cell *const definitions", [*conditions, *steps, "NULL"])

    def _step(self, action: Action) -> list[Term]:
        locks: list[Term] = []
        for literal, restraint in _locks(action):
            term, source = self._conditions.in_full(literal), _source_of(restraint)
            locks.append(Remarked(source or restraint.kind, term))
        terms: list[Term] = [Call("ALL", locks) if locks else "ALWAYS"]
        for when, makes in _effects(action).items():
            made = [*map(self._conditions.term, makes)]
            terms += made if when == TRUE else [Call("WHEN", [self._conditions.term(when), *made])]
        return [*terms, "END"]

    # The supervision

    def _move(self, move: Move) -> Call:
        taking = Call("TAKE", [self._steps[move.action]]) if move.action else "MAKE"
        return Call("MOVE", [*self._conditions.terms(move.when), taking, *map(self._conditions.term, move.makes)])

    def _flag(self, variable: int) -> str:
        return self._variables[variable] if variable else "NEVER"

    def _write_reflexes(self) -> None:
        self._heading("The reflexes: moves that are made as soon as they are possible")
        terms: list[Term] = []
        for variable, moves in _runs(self._program):
            written: list[Term] = [*map(self._move, moves)]
            terms += [Call("WHILE", [self._variables[variable], *written])] if variable else written
        self._table("reflexes", [*terms, "END"])

    def _write_timers(self) -> None:
        self._heading("The timers")
        terms: list[Term] = []
        for timer in self._program.timers:
            head = Call("TIMER", [str(timer.milliseconds), self._flag(timer.restart)])
            terms += [Remarked(timer.name, head), self._move(timer.move)]
        self._table("timers", [*terms, "END"])

    def _write_commands(self) -> None:
        self._heading("The commands and reports")
        tables: dict[tuple[Attempt, ...], str] = {}
        entries = []
        for key, command in self._program.commands.items():
            text = self._text(key)
            if command.attempts not in tables:
                tables[command.attempts] = self._table(self._new("do_", key), self._command(command.attempts))
            entries.append((text, tables[command.attempts]))
        self._entries("commands", entries)

    def _command(self, attempts: tuple[Attempt, ...]) -> list[Term]:
        terms: list[Term] = []
        for attempt in attempts:
            if attempt.goal:
                terms.append(Call("TO_REACH", [self._conditions.term(attempt.goal)]))
            for stage in attempt.stages:
                terms += [*map(self._move, stage), "THEN"]
            terms[-1] = "OR_ELSE"
        return [*terms[:-1], "END"]

    def _write_outputs(self) -> None:
        self._heading("The outputs")
        self._lines += ["enum {", *laid_out([*self._words.values()]), "};"]
        self._array("char *const words", [*map(self._text, self._words)])
        self._lines.append("")
        entries = []
        for output in self._program.outputs:
            line = f"{output.verb} {output.part}"
            entries.append((self._text(line), self._table(self._new("tell_", line), self._output(output))))
        self._entries("outputs", entries)

    def _output(self, output: Output) -> list[Term]:
        words = [word for word, _ in output.words]
        at_start = str(words.index(output.at_start)) if output.at_start in words else "IL_NO_WORD"
        terms: list[Term] = [
            Call("SIGNAL" if output.verb == "show" else "OUTPUT", [at_start, self._flag(output.again)])
        ]
        terms += [Call("WORD", [self._words[word], self._conditions.term(literal)]) for word, literal in output.words]
        return [*terms, "END"]

    def _write_constants(self, conditions: int, depth: int) -> None:
        """Writes them before the tables, which use them."""
        program = self._program
        constants = {
            "VARIABLES": len(self._variables),
            "CONDITIONS": conditions,
            "STEPS": len(self._steps),
            "TIMERS": len(program.timers),
            "DEPTH": depth,
            "MOST_REFLEXES": program.most_reflexes,
            "REHEARSING": self._variables[program.rehearsing],
            "RESTLESS": self._variables[program.restless],
            "POWER_UP": self._commands["lost"],
            "ALL_STAND": self._commands["standing"],
        }
        place = self._lines.index("};") + 1
        self._lines[place:place] = [
            "",
            "enum {",
            *(f"    {name} = {value}," for name, value in constants.items()),
            "};",
        ]


def _runs(program: Program) -> Iterator[tuple[int, list[Move]]]:
    """Yields the reflexes in runs, each with a variable that all its moves need. A single move comes with 0."""
    logic, variables, reflexes = program.machine.logic, program.machine.variables, program.reflexes
    needs = [{term for term in logic.terms(move.when) if term in variables} for move in reflexes]
    start = 0
    while start < len(reflexes):
        shared, end = needs[start], start + 1
        while end < len(reflexes) and shared & needs[end]:
            shared, end = shared & needs[end], end + 1
        yield max(shared) if end > start + 1 else 0, reflexes[start:end]
        start = end


class _Depths:
    """Counts how many groups and named conditions the C has open at once, at most."""

    def __init__(self, tables: dict[str, list[Term]]) -> None:
        self._tables = tables
        self._of_name: dict[str, int] = {}

    def deepest(self) -> int:
        """Returns that number. The named conditions go first, since each of them builds on earlier ones."""
        names = sorted(self._tables, key=lambda name: not name.startswith("def_c_"))
        return max(1, *(self._of(term) for name in names for term in self._tables[name]))

    def _of(self, term: Term) -> int:
        if isinstance(term, Remarked):
            return self._of(term.term)
        if isinstance(term, Call):
            inner = max(map(self._of, term.arguments))
            return inner + 1 if term.name in ("ALL", "ANY") else inner
        name = term.removeprefix("POSSIBLE(").removesuffix(")")
        if name not in self._of_name:
            definition = self._tables.get(f"def_{name}")
            self._of_name[name] = 1 + self._of(definition[0]) if definition else 0
        return self._of_name[name]
