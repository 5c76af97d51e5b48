"""The room that the C of a program takes on an AVR, such as an Arduino's, when gcc compiles it with -Os."""

from typing import NamedTuple

from blocksim.control.code.text import Call, Remarked, Term
from blocksim.control.code.writer import write_code
from blocksim.control.program import Program

_FUNCTIONS = 3900
"""The bytes of the functions, which are the same for every station. They were measured with avr-gcc 5.4."""
_STACK = 80
_BYTES_OF_A_CELL = _BYTES_OF_A_POINTER = 2
_OWN_CELLS = {"NOT": 0, "TAKE": 0, "WORD": 0}
"""The cells that a word of the notation takes besides those of its arguments, where that is not one."""


class Size(NamedTuple):
    """A number of bytes of each kind of memory."""

    flash: int
    ram: int
    """This includes the stack."""


def estimate(program: Program) -> Size:
    """Returns the room that `interlocking.c` takes. That of the tables is exact."""
    code = write_code(program)
    cells = sum(_cells(term) for terms in code.tables.values() for term in terms)
    pointers = len(code.texts) + code.names - len(program.machine.variables)
    pointers += len(program.commands) + len(program.outputs)
    letters = sum(len(text.encode()) + 1 for text in code.texts)
    flash = _FUNCTIONS + _BYTES_OF_A_CELL * cells + _BYTES_OF_A_POINTER * pointers + letters
    frames = (_BYTES_OF_A_CELL + _BYTES_OF_A_POINTER) * code.depth
    return Size(flash, _STACK + code.names + frames + 4 * len(program.timers) + 2 * len(program.outputs))


def _cells(term: Term) -> int:
    if isinstance(term, Remarked):
        return _cells(term.term)
    if isinstance(term, Call):
        return _OWN_CELLS.get(term.name, 1) + sum(map(_cells, term.arguments))
    return 1
