"""Which track the locks of a design may ask about. A plan that does not say has track circuits everywhere."""

from collections.abc import Iterable

from blocksim.base.diagnostics import Diagnostic, InputError, listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.table import ControlTable
from blocksim.station.conditions import Condition, Is, atoms
from blocksim.station.design import Station
from blocksim.station.gear import TrainDetection
from blocksim.station.track import APPROACHED, DETECTED_STATES, OPPOSED, Piece, Section


def is_detected(station: Station, name: str) -> bool:
    """Returns whether a piece or section lies in a track circuit."""
    part = station.named[name]
    if not isinstance(part, Piece):
        return False
    return not station.fitted(TrainDetection) or part.section in station.track_circuits


def by_detection(station: Station, conditions: Iterable[Condition]) -> tuple[list[Condition], list[Condition]]:
    """Returns the conditions that apparatus can tell, and apart from them those that somebody must look for."""
    told: list[Condition] = []
    looked_for: list[Condition] = []
    for condition in conditions:
        if all(_can_be_told(station, atom) for atom in atoms(condition)):
            told.append(condition)
        else:
            looked_for.append(condition)
    return told, looked_for


def _can_be_told(station: Station, atom: Is) -> bool:
    """Returns whether apparatus can know a state. A track circuit does not tell where in it a train is."""
    part = station.named.get(atom.part)
    if isinstance(part, Piece) and atom.state in DETECTED_STATES:
        return is_detected(station, atom.part) and (atom.part == part.section or atom.state == "awaiting")
    return atom.state not in (OPPOSED, APPROACHED)


def lacking_track_circuits(table: ControlTable) -> list[str]:
    """Returns the sections that a plant must prove clear, and that have no track circuit.

    A siding that trains enter only at sight needs none.
    """
    station = table.station
    lines = ([piece for _, piece, _ in line] for line, _ in table.machine.movements.plain_lines())
    line_of = {piece: line for line in lines for piece in line}
    needed: list[str] = []
    for row in table.rows:
        needed += table.circuits_to_be_clear(row, at_sight=row.signal.shunt)
        needed += [table.circuit(name) for name in row.pieces if not isinstance(station.named[name], Section)]
        needed += [table.circuit(piece) for entry in row.opposing for piece in line_of[entry[1]]]
    return [name for name in dict.fromkeys(needed) if not is_detected(station, name)]


def refuse_plant_without_track_circuits(table: ControlTable) -> None:
    """Raises InputError if track that a plant must prove clear has no track circuit."""
    if lacking := lacking_track_circuits(table):
        message = gettext(
            "a plant works by track circuits, but there is none on {sections}", sections=listed(lacking, most=12)
        )
        hint = gettext(
            'add that track to "detect trains in", choose the manner frame or boda, in which people look instead, '
            "or add --release whole, with which they look only there"
        )
        raise InputError(Diagnostic("no-track-circuit", message, table.station.fitted(TrainDetection)[0].at, hint))
