"""Proves that a dog chart allows just the throws that a station's locks between levers allow.

It reads only the data that is exported, and the guards of the machine. No bar jams at rest, and no throw that the chart
allows ends with one jammed. So it is enough to compare the two in every state in which no bar jams.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from blocksim.design.control_table.lever_locks import Hold
from blocksim.design.frame.levers import Frame
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action
from blocksim.machine.logic import FALSE, TRUE

BarData = Mapping[str, Any]


def difference(frame: Frame, bars: Sequence[BarData], one_way: Sequence[Hold]) -> str:
    """Returns in words how the chart differs, or nothing. `one_way` are the holds that it says it does not make."""
    logic, locks = frame.machine.logic, frame.table.locks
    jammed = [_jams(frame, bar) for bar in bars]
    if any(logic.holds(literal, frozenset()) for literal in jammed):
        return "a bar jams at rest"
    solver = Solver(logic)
    solver.forbid([*locks.both_sides, *([literal] for literal in jammed)])
    touching = defaultdict(list)
    for bar in bars:
        for lever in {part["lever"] for key in ("left", "right", "when") for part in bar[key]}:
            touching[lever].append(bar)
    for action in locks.throws():
        lever = frame.lever_at(action.movement[0]).name
        end = frame.machine.variables[action.movement[0]].true if action.movement[0] > 0 else "normal"
        refused = logic.any(_jams(frame, bar, lever, position) for bar in touching[lever] for position in ("", end))
        if solver.can_hold([*action.situation, refused, *_by_locks(action)]):
            return f'it refuses "{action.step}" where the station does not'
        excused = (logic.all(hold.given) for hold in one_way if hold.throw == action.movement[0])
        whole = [free for free, restraint in action.holds if restraint in locks.complete]
        whole += [-logic.all(ban - {action.movement[0]}) for ban in locks.bans if action.movement[0] in ban]
        if solver.can_hold([*action.situation, -refused, -logic.any(excused), -logic.all(whole)]):
            return f'it allows "{action.step}" where the station does not'
    return ""


def _by_locks(action: Action) -> list[int]:
    return [free for free, restraint in action.holds if restraint.kind == "lock"]


def _jams(frame: Frame, bar: BarData, thrown: str = "", position: str = "") -> int:
    """Returns the literal that a bar jams while one lever has a given position, or with none is in mid-stroke."""
    logic = frame.machine.logic

    def stands(lever: str, where: str) -> int:
        if lever == thrown:
            return TRUE if where == position else FALSE
        return frame.stands(lever, where)

    def any_is_out(side: str) -> int:
        return logic.any(-logic.any(stands(dog["lever"], port) for port in dog["ports"]) for dog in bar[side])

    swingers = (stands(swinger["lever"], swinger["position"]) for swinger in bar["when"])
    return logic.all([any_is_out("left"), any_is_out("right"), *swingers])
