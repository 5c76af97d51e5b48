"""The error of a timetable."""

from blocksim.base.diagnostics import Diagnostic, InputError, Location

BAD_TIMETABLE = "bad-timetable"
MAX_ERRORS = 20
"""So many errors, or warnings of one kind, are shown."""


def timetable_error(message: str, at: Location, hint: str = "") -> InputError:
    return InputError(Diagnostic(BAD_TIMETABLE, message, at, hint))
