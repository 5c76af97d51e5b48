"""The test sheet as a sequence, and as a page to tick off."""

from typing import NamedTuple

from blocksim.base.diagnostics import counted, listed
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.sheet import Sheet, SheetLine, SheetPart, in_words
from blocksim.language.writer import comment, with_comment
from blocksim.views.builder.measures import Measures
from blocksim.views.builder.printed import render
from blocksim.views.report.pages import title_of

NOT_TESTED = "This sheet does not test the following:"
_WIDTH = 118


class PrintedLine(NamedTuple):
    number: int
    action: str
    line: SheetLine
    why: str


def summary(sheet: Sheet) -> str:
    return f"The sheet has {counted(sheet.throws, 'throw')}, and {sheet.refusals:,} that must be refused."


def _heading(frame: Frame, part: SheetPart) -> str:
    if not part.lever:
        return "Last of all"
    lever = frame.levers[part.lever]
    return f"Lever {lever.number}{', ' if lever.title else ''}{lever.title}"


def _standing(frame: Frame, part: SheetPart) -> str:
    numbers = [frame.levers[name].number for name in part.reversed_before]
    return f"Pulled so far: {listed(numbers, most=len(numbers))}." if numbers else "All levers are normal."


def as_sequence(sheet: Sheet) -> str:
    frame = sheet.frame
    lines = [comment(f"The test sheet of {title_of(frame.station)}. Begin with all levers normal.", _WIDTH)]
    if sheet.untested:
        lines += [comment(text, _WIDTH) for text in (NOT_TESTED, *(f"- {each}" for each in sheet.untested))]
    if sheet.breaks_rule_book:
        lines += ["", "without assumptions"]
    for part in sheet.parts:
        lines += ["", comment(f"{_heading(frame, part)}. {_standing(frame, part)}", _WIDTH)]
        for line in part.lines:
            lines.append(with_comment(f"expect refused {line.step}", line.why) if line.is_refused else str(line.step))
    return "\n".join(lines) + "\n"


def as_page(sheet: Sheet, measures: Measures) -> str:
    frame, parts, number = sheet.frame, [], 0
    for part in sheet.parts:
        lines = []
        for line in part.lines:
            number += 1
            why = line.why.replace(frame.table.prefix, "") if frame.table.prefix else line.why
            lines.append(PrintedLine(number, in_words(frame, line.step, line.is_refused), line, why))
        parts.append((_heading(frame, part), _standing(frame, part), lines))
    content = {"parts": parts, "summary": summary(sheet), "not_tested": NOT_TESTED, "untested": sheet.untested}
    return render("test-sheet.html", frame.station, measures, **content)
