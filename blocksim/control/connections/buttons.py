"""Reads the table `[buttons]` of a connections file."""

from collections.abc import Iterator

from blocksim.base.diagnostics import did_you_mean, listed, quoted
from blocksim.control.connections.document import Entry
from blocksim.control.connections.model import Button
from blocksim.control.connections.values import Values
from blocksim.control.program import Program, key_of
from blocksim.station.spelling import as_known

_OPERATORS_KINDS = ("step", "way", "supervision")


def read_buttons(table: Entry | None, program: Program, values: Values, bounce: float) -> Iterator[Button]:
    """Yields each button, with its lines and names as the interlocking spells them."""
    if not table or not values.is_a(dict, table):
        return
    for entry in table:
        lines = [entry.get("press"), entry.get("release")]
        entrance, exit = entry.get("entrance"), entry.get("exit")
        if any(lines) == bool(entrance or exit):
            message = f"the button {entry.key} needs either press or release, or else entrance or exit"
            values.fault("bad-value", message, entry, 'as in { address = "4", press = "standing" }')
        press, release = (_line(line, program, values) for line in lines)
        yield Button(
            entry.key,
            values.wire(entry, "press", "release", "entrance", "exit", "debounce"),
            values.seconds(entry.get("debounce"), bounce),
            press,
            release,
            _name(entrance, list(program.ways), "from", values),
            _name(exit, exits_of(program), "to", values) if exit else "",
        )


def exits_of(program: Program) -> list[str]:
    """Returns all names to which some way can be asked for."""
    lines = (command.line.split() for command in program.commands.values())
    return list(dict.fromkeys(words[-1] for words in lines if words[0] == "way"))


def _line(entry: Entry | None, program: Program, values: Values) -> str:
    if not entry or not values.is_a(str, entry):
        return ""
    command = program.commands.get(key_of(entry.value))
    if command and command.kind in _OPERATORS_KINDS and command.line != "lost":
        return command.line
    known = [command.line for command in program.commands.values() if command.kind in _OPERATORS_KINDS]
    message = f"{quoted(entry.value[:60])} is nothing that an operator can do here"
    values.fault("unknown-name", message, entry, "" if command else did_you_mean(entry.value, known))
    return ""


def _name(entry: Entry | None, known: list[str], preposition: str, values: Values) -> str:
    if not entry or not values.is_a(str, entry):
        return ""
    name = as_known(entry.value, known)
    if name not in known:
        hint = did_you_mean(name, known) or (f"ways lead {preposition} {listed(known, most=8)}" if known else "")
        values.fault("unknown-name", f"no way leads {preposition} {quoted(name[:60])}", entry, hint)
    return name
