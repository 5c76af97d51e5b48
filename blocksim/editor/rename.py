"""Gives a thing another name in all its files, but only if each word then still stands for what it did."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, listed, quoted
from blocksim.editor.findings import findings, wired
from blocksim.editor.index import Index
from blocksim.editor.project import MAX_ENTRIES, Project
from blocksim.editor.references import References, references
from blocksim.editor.texts import Span, span_at
from blocksim.language.braces import QUOTED, without_comments
from blocksim.language.grammar import MAX_NAME
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.language.syntax import canonical, tokens, unquoted
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST

_WORD = re.compile(r"(?:_\{\w+\}|\w)(?:_\{\w+\}|[\w'])*")
_STRING = re.compile(QUOTED)
_FAULT = re.compile(r"(?i)\b(?:inject|mend)\b")


class Refusal(Exception):
    """Why the name cannot be changed."""


class Renaming(NamedTuple):
    """`doubtful` are sequences that have the word, but of which it is not known whose they are."""

    edits: dict[Span, str]
    doubtful: list[str]


def renamable(project: Project, file: str, line: int, column: int) -> Span:
    index = project.index(file)
    word = index.word_at(file, line, column)
    if not word or not any(symbol in index.declared or symbol.space == "post" for symbol in index.symbols[word]):
        raise Refusal("Only a name that the station declares can be changed, on a line that can be read.")
    return word


def rename(project: Project, word: Span, name: str) -> Renaming:
    old, new = project.text(word.file).word(word), files.plain(name.strip())
    if not _WORD.fullmatch(new) or len(new) > MAX_NAME:
        raise Refusal(f'A name is made of at most {MAX_NAME} letters, digits and "_", which {quoted(new)} is not.')
    found = references(project, word)
    if project.is_cut:
        raise Refusal(
            f"The open folders hold more than {MAX_ENTRIES:,} files. Open a smaller one, so that none is missed."
        )
    edits = dict.fromkeys(sorted(found.spans), new)
    for file in {span.file for span in edits}:
        if project.text(file).notes:
            raise Refusal(f"{Path(file).name} is not Unicode. Open it first, or save it as UTF-8.")
    after = project.supposing(_edited(project, edits))
    for file, index in found.indexes.items():
        _refuse_unread(project, file, index, old, new)
        _refuse_other_meaning(project, after, file, index, new)
    edits |= _rules_renamed(project, after, found, old, new)
    after = project.supposing(_edited(project, edits))
    for file in filter(project.is_sequence, found.indexes):
        if _FAULT.search(project.plain(file) or "") and _faults(project, file) != _faults(after, file):
            raise Refusal(f"A fault in {Path(file).name} would go by another name.")
    folders = set(map(os.path.dirname, found.indexes))
    near = (file for file in project.files() if project.is_sequence(file) and os.path.dirname(file) in folders)
    return Renaming(edits, [file for file in near if not project.station_of(file) and _words(project, file, old)])


def _edited(project: Project, edits: dict[Span, str]) -> dict[str, str]:
    texts = {file: list(project.text(file).lines) for file in {span.file for span in edits}}
    for (file, line, start, end), new in sorted(edits.items(), reverse=True):
        texts[file][line] = texts[file][line][:start] + new + texts[file][line][end:]
    return {file: "\n".join(lines) for file, lines in texts.items()}


def _words(project: Project, file: str, *names: str) -> list[Span]:
    """Where these stand outside comments and quotes."""
    text, sought = without_comments(project.plain(file) or ""), set(map(canonical, names))
    lines = enumerate(_STRING.sub(lambda match: " " * len(match[0]), text).split("\n"))
    return [Span(file, n, *w.span()) for n, line in lines for w in _WORD.finditer(line) if canonical(w[0]) in sought]


def _errors(project: Project, file: str) -> tuple[Diagnostic, ...]:
    if not project.is_sequence(file):
        return project.reading(file).errors
    names = Names()
    names.spaces, names.spelling = (index := project.index(file)).names.spaces, index.names.spelling
    try:
        parse_sequence(project.plain(file) or "", names, file)
    except InputError as error:
        return error.diagnostics
    return ()


def _refuse_unread(project: Project, file: str, index: Index, old: str, new: str) -> None:
    """Errors are no hindrance, unless they hide what a word of either name stands for."""
    if project.is_sequence(file):
        unread = {error.at.line - 1 for error in _errors(project, file)}
        words = [span for span in _words(project, file, old, new) if span.line in unread]
    else:
        reading = project.reading(file)
        words = [span for own in reading.texts for span in _words(project, own, old, new)] if reading.errors else []
    for span in (span for span in words if span not in index.symbols):
        place = f"{Path(span.file).name}:{span.line + 1}"
        raise Refusal(
            f'An error hides what "{project.text(span.file).word(span)}" at {place} stands for. Mend it first.'
        )


def _refuse_other_meaning(project: Project, after: Project, file: str, index: Index, new: str) -> None:
    known = {(error.kind, *span_at(error.at)[:2]) for error in _errors(project, file)}
    for error in _errors(after, file):
        if (error.kind, *span_at(error.at)[:2]) not in known:
            cause = f"{Path(error.at.file).name}:{error.at.line}: {error.message}"
            raise Refusal(f"{quoted(new)} would give an error. {cause}")
    other = after.index(file) if project.is_sequence(file) else after.reading(file).index
    was, will = _meanings(project, index), _meanings(after, other)
    if was != will:
        changed = {place[:2] for place in was.keys() | will.keys() if was.get(place) != will.get(place)}
        places = listed((f"{Path(name).name}:{line + 1}" for name, line in sorted(changed)), most=3)
        raise Refusal(f"{quoted(new)} would change the meaning of {places}. Choose another name.")


def _meanings(project: Project, index: Index) -> dict[tuple[str, int, int], list[object]]:
    """For each word, where its symbols are declared. Places are counted in words, so that no name shows in them."""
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
    """Derived rules have the names of parts in their own, and `expect broken` quotes them."""
    edits = {}

    def masked(rule: str) -> str:
        return _WORD.sub(lambda word: "" if word[0] in map(canonical, (old, new)) else word[0], canonical(rule))

    for file in filter(project.is_sequence, found.indexes):
        quoting = (s for s in found.indexes[file].statements if s.node.data == "broken")
        strings = [(s, t) for s in quoting for t in tokens(s.node, "STRING") if masked(t) != canonical(t)]
        if not strings:
            continue
        was, will = (_rules(one, file) for one in (project, after))
        renamed = {canonical(one): other for one, other in zip(was, will, strict=False) if masked(one) == masked(other)}
        for statement, string in strings:
            rule, at = canonical(unquoted(string)), statement.scope.source.at(string)
            if rule not in renamed and (rule in map(canonical, was) or not was):
                raise Refusal(f"The new name of the rule at {Path(file).name}:{at.line} cannot be told.")
            if renamed.get(rule, rule) not in (rule, unquoted(string)):
                edits[span_at(at)] = quoted(renamed[rule])
    return edits


def _rules(project: Project, sequence: str) -> list[str]:
    station = wired(project.reading(project.station_of(sequence) or ""))
    try:
        rules = compile_station(station, required=ON_REQUEST).rules if isinstance(station, Station) else []
    except InputError:
        return []
    return [rule.name for rule in rules]


def _faults(project: Project, sequence: str) -> list[tuple[str, int]]:
    *_, last = findings(project, sequence)
    return [(finding.diagnostic.kind, finding.span.line) for finding in last]
