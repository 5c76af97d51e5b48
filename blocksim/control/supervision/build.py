"""From a station to the tables by which it is run."""

from blocksim.control.equipment import Equipment, as_connected, usual_equipment
from blocksim.control.program import Output, Program
from blocksim.control.supervision import drives, operators, reports, signals, timers, ways
from blocksim.control.supervision.draft import Draft
from blocksim.machine.compile import compile_interlocking
from blocksim.machine.logic import TRUE
from blocksim.station.design import Station


def build_program(station: Station, equipment: Equipment | None = None) -> Program:
    """Returns the program of a station, as it is equipped. This proves nothing: see `control/fitness.py`."""
    equipment = equipment or usual_equipment(station)
    draft = Draft(compile_interlocking(as_connected(station, equipment)), equipment)
    for action in draft.machine.interlocking.quick_moves:
        draft.reflex(action=action)
    restless = draft.program.restless
    draft.program.outputs.append(Output("alarm", "relays", (("restless", restless), ("off", TRUE)), at_start="off"))
    draft.forgotten.append(-restless)

    timers.add_timers(draft)
    drives.add_drives(draft)
    signals.add_signals(draft)
    reports.add_reports(draft)
    operators.add_steps(draft)
    operators.add_levers(draft)
    operators.add_instruments(draft)
    ways.add_ways(draft)
    reports.add_loss_of_link(draft)
    return draft.program
