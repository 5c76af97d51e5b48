"""Gives a thing another name in all its files, but only if each word then still stands for what it did."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, listed, quoted
from blocksim.editor.findings import findings, wired
from blocksim.editor.index import WordIndex
from blocksim.editor.project import MAX_ENTRIES, Project
from blocksim.editor.references import References, references
from blocksim.editor.texts import Span, span_at
from blocksim.language.braces import QUOTED, without_comments
from blocksim.language.grammar import MAX_NAME
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.language.syntax import canonical, tokens, unquoted
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST

_WORD = re.compile(r"(?:_\{\w+\}|\w)(?:_\{\w+\}|[\w'])*")
_STRING = re.compile(QUOTED)
_FAULT = re.compile(r"(?i)\b(?:inject|mend)\b")


class RenameRefused(Exception):
    """A name cannot be changed. The text tells the user why."""


class Renaming(NamedTuple):
    """All that changes with a name."""

    edits: dict[Span, str]
    doubtful: list[str]
    """The sequences that have the word and stay as they are, since it is not known whose they are."""


def renamable(project: Project, file: str, line: int, column: int) -> Span:
    """Returns the word at the cursor, or raises `RenameRefused` if it is no name that can be changed."""
    index = project.index(file)
    word = index.word_at(file, line, column)
    if not word or not any(symbol in index.declared or symbol.space == "post" for symbol in index.symbols[word]):
        raise RenameRefused("Only a name that the station declares can be changed, on a line that can be read.")
    return word


def rename(project: Project, word: Span, name: str) -> Renaming:
    """Returns the edits that give a thing a new name. They are tried out first, and may be refused."""
    old, new = project.text(word.file).word(word), files.plain(name.strip())
    if not _WORD.fullmatch(new) or len(new) > MAX_NAME:
        raise RenameRefused(
            f'A name is made of at most {MAX_NAME} letters, digits and "_", which {quoted(new)} is not.'
        )
    found = references(project, word)
    if project.is_cut:
        raise RenameRefused(
            f"The open folders hold more than {MAX_ENTRIES:,} files. Open a smaller one, so that none is missed."
        )
    edits = dict.fromkeys(sorted(found.spans), new)
    for file in {span.file for span in edits}:
        if project.text(file).notes:
            raise RenameRefused(f"{Path(file).name} is not Unicode. Open it first, or save it as UTF-8.")
    after = project.supposing(_edited(project, edits))
    for file, index in found.indexes.items():
        _refuse_unread(project, file, index, old, new)
        _refuse_other_meaning(project, after, file, index, new)
    edits |= _rules_renamed(project, after, found, old, new)
    after = project.supposing(_edited(project, edits))
    for file in filter(project.is_sequence, found.indexes):
        if _FAULT.search(project.plain(file) or "") and _faults(project, file) != _faults(after, file):
            raise RenameRefused(f"A fault in {Path(file).name} would go by another name.")
    return Renaming(edits, _doubtful(project, found, old))


def _doubtful(project: Project, found: References, old: str) -> list[str]:
    """Returns the sequences beside the searched files that have the old name, but no known station."""
    folders = set(map(os.path.dirname, found.indexes))
    near = (file for file in project.files() if project.is_sequence(file) and os.path.dirname(file) in folders)
    return [file for file in near if not project.station_of(file) and _words(project, file, old)]


def _edited(project: Project, edits: dict[Span, str]) -> dict[str, str]:
    """Returns the new text of each file that the edits change."""
    texts = {file: list(project.text(file).lines) for file in {span.file for span in edits}}
    for (file, line, start, end), new in sorted(edits.items(), reverse=True):
        texts[file][line] = texts[file][line][:start] + new + texts[file][line][end:]
    return {file: "\n".join(lines) for file, lines in texts.items()}


def _words(project: Project, file: str, *names: str) -> list[Span]:
    """Returns where any of the names stands in a file, outside comments and quotes."""
    sought = set(map(canonical, names))
    text = _STRING.sub(lambda match: " " * len(match[0]), without_comments(project.plain(file) or ""))
    found = []
    for number, line in enumerate(text.split("\n")):
        found += [Span(file, number, *word.span()) for word in _WORD.finditer(line) if canonical(word[0]) in sought]
    return found


def _errors(project: Project, file: str) -> tuple[Diagnostic, ...]:
    """Returns the errors in reading a station or a sequence."""
    if not project.is_sequence(file):
        return project.reading(file).errors
    names = Names()
    declared = project.index(file).names
    names.spaces = declared.spaces
    names.spelling = declared.spelling
    try:
        parse_sequence(project.plain(file) or "", names, file)
    except InputError as error:
        return error.diagnostics
    return ()


def _refuse_unread(project: Project, file: str, index: WordIndex, old: str, new: str) -> None:
    """Refuses if an error hides what a word of the old or the new name stands for. Other errors are no hindrance."""
    if project.is_sequence(file):
        unread = {error.at.line - 1 for error in _errors(project, file)}
        words = [span for span in _words(project, file, old, new) if span.line in unread]
    else:
        reading = project.reading(file)
        words = [span for own in reading.texts for span in _words(project, own, old, new)] if reading.errors else []
    span = next((span for span in words if span not in index.symbols), None)
    if span:
        word, place = project.text(span.file).word(span), f"{Path(span.file).name}:{span.line + 1}"
        raise RenameRefused(f'An error hides what "{word}" at {place} stands for. Mend it first.')


def _refuse_other_meaning(project: Project, after: Project, file: str, index: WordIndex, new: str) -> None:
    """Refuses if the change gives a new error, or makes any word stand for something else."""
    known = {(error.kind, *span_at(error.at)[:2]) for error in _errors(project, file)}
    for error in _errors(after, file):
        if (error.kind, *span_at(error.at)[:2]) not in known:
            cause = f"{Path(error.at.file).name}:{error.at.line}: {error.message}"
            raise RenameRefused(f"{quoted(new)} would give an error. {cause}")
    other = after.index(file) if project.is_sequence(file) else after.reading(file).index
    was, will = _meanings(project, index), _meanings(after, other)
    if was != will:
        changed = {place[:2] for place in was.keys() | will.keys() if was.get(place) != will.get(place)}
        places = listed((f"{Path(name).name}:{line + 1}" for name, line in sorted(changed)), most=3)
        raise RenameRefused(f"{quoted(new)} would change the meaning of {places}. Choose another name.")


def _meanings(project: Project, index: WordIndex) -> dict[tuple[str, int, int], list[object]]:
    """Returns for each word where its symbols are declared. Places count words, so that no name shows in them."""
    starts: dict[tuple[str, int], dict[int, int]] = {}

    def place(span: Span) -> tuple[str, int, int]:
        if span[:2] not in starts:
            words = _WORD.finditer(project.text(span.file).lines[span.line])
            starts[span[:2]] = {word.start(): number for number, word in enumerate(words)}
        return span.file, span.line, starts[span[:2]].get(span.start, -1)

    numbers = {symbol: number for number, symbol in enumerate(index.declared)}
    meanings: dict[tuple[str, int, int], list[object]] = defaultdict(list)
    for span, symbol in index.trail:
        declared = index.declared.get(symbol)
        meanings[place(span)].append((symbol.space, declared and (place(declared[0]), numbers[symbol])))
    return meanings


def _rules_renamed(project: Project, after: Project, found: References, old: str, new: str) -> dict[Span, str]:
    """Returns the edits to lines of `expect broken`, since derived rules have the names of parts in their own."""
    edits = {}

    def masked(rule: str) -> str:
        """Returns the name of a rule without the old and the new name of the part."""
        return _WORD.sub(lambda word: "" if word[0] in map(canonical, (old, new)) else word[0], canonical(rule))

    for file in filter(project.is_sequence, found.indexes):
        quoting = (statement for statement in found.indexes[file].statements if statement.node.data == "broken")
        strings = [(statement, string) for statement in quoting for string in tokens(statement.node, "STRING")]
        strings = [(statement, string) for statement, string in strings if masked(string) != canonical(string)]
        if not strings:
            continue
        was, will = _rules(project, file), _rules(after, file)
        renamed = {canonical(one): other for one, other in zip(was, will, strict=False) if masked(one) == masked(other)}
        for statement, string in strings:
            rule, at = canonical(unquoted(string)), statement.scope.source.at(string)
            if rule not in renamed and (rule in map(canonical, was) or not was):
                raise RenameRefused(f"The new name of the rule at {Path(file).name}:{at.line} cannot be told.")
            if renamed.get(rule, rule) not in (rule, unquoted(string)):
                edits[span_at(at)] = quoted(renamed[rule])
    return edits


def _rules(project: Project, sequence: str) -> list[str]:
    """Returns the names of all rules that the station of a sequence can have. There are none while it has errors."""
    station = wired(project.reading(project.station_of(sequence) or ""))
    if not isinstance(station, Station):
        return []
    try:
        rules = compile_station(station, required=ON_REQUEST).rules + compile_interlocking(station, ON_REQUEST).rules
    except InputError:
        return []
    return [rule.name for rule in rules]


def _faults(project: Project, sequence: str) -> list[tuple[str, int]]:
    """Returns the code and the line of each finding of a replay, which show whether its faults are still known."""
    *_, last = findings(project, sequence)
    return [(finding.diagnostic.kind, finding.span.line) for finding in last]
