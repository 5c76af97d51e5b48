"""All that goes by the clock: timed releases, slow relays, the wait after a start, and the emergency release."""

from collections import defaultdict

from blocksim.base.messages import pgettext
from blocksim.control.program import Move, Output, Timer
from blocksim.control.supervision.draft import Draft, milliseconds
from blocksim.machine.logic import TRUE
from blocksim.simulation.engine.timing import TIMED_RELEASE, Durations
from blocksim.station.track import Boundary, LevelCrossing, Points


def add_timers(draft: Draft) -> None:
    """Adds the timers of the interlocking, and those that last as long as the longest of its releases."""
    durations, longest = Durations(draft.machine), 0.0
    for action in draft.machine.interlocking.slow_moves:
        seconds, restart = durations.of_slow_part(action.step), 0
        if action.step.verb == "expire":
            longest = max(longest, seconds)
            restart = _restart_flag(draft, action.step.part, running=-action.movement[0])
        else:
            draft.reflex(draft.program.rehearsing, action=action)
        draft.program.timers.append(Timer(action.step.part, Move(action=action), milliseconds(seconds), restart))
    _wait_after_start(draft, longest or TIMED_RELEASE)
    _add_emergency_release(draft, longest or TIMED_RELEASE)


def _restart_flag(draft: Draft, name: str, running: int) -> int:
    """Returns a flag that is set by whatever starts a timed release, even one that is running already."""
    flag = draft.flag(name, "has just been started")
    for action, when in draft.machine.makers.get(running, ()):
        action.also_makes(flag, when=when)
    return flag


def _wait_after_start(draft: Draft, seconds: float) -> None:
    """Time ends the wait only if track circuits would then show a train that has come to a stand on any points."""
    sure = Move(makes=(-draft.unsure,))
    draft.command("standing", "supervision", (sure,))
    station = draft.station
    if not station.every(Points) and not station.every(LevelCrossing):
        return
    draft.forgotten.append(draft.unsure)
    draft.program.outputs.append(Output("alarm", "start", (("waiting", draft.unsure), ("off", TRUE)), "off"))
    if all(points.section in station.track_circuits for points in station.every(Points)):
        restart = draft.flag("(start)", "has just been")
        draft.forgotten.append(restart)
        title = pgettext("timer", "the wait after the start")
        draft.program.timers.append(Timer(title, sure._replace(when=draft.unsure), milliseconds(seconds), restart))


def _add_emergency_release(draft: Draft, seconds: float) -> None:
    """Adds `release SECTION` and `release all`, for what a train leaves locked that was lifted off or backed out.

    No proof covers this. The time runs only while the track circuit shows empty.
    """
    machine, logic = draft.machine, draft.logic
    joints_into: dict[str, list[Boundary]] = defaultdict(list)
    for joint in machine.interlocking.awaiting:
        joints_into[machine.track_circuits.of(joint[1])].append(joint)
    asked_for = []
    for circuit, joints in joints_into.items():
        sections = machine.track_circuits.sections[circuit]
        relays = [machine.interlocking.awaiting[joint] for joint in joints]
        picks = [-relay for relay in relays]
        picks += [-machine.interlocking.arrived[joint] for joint in joints if joint in machine.interlocking.arrived]
        asked = draft.flag(circuit, "is being released")
        asked_for.append(asked)
        is_empty = logic.all(machine.literal_of(section, "empty") for section in sections)
        releasing = Move(logic.all([asked, is_empty, draft.settled]), makes=(*picks, -asked))
        title = pgettext("timer", "the release of {section}", section=circuit)
        draft.program.timers.append(Timer(title, releasing, milliseconds(seconds)))
        draft.reflex(asked, -logic.any(relays), makes=(-asked,))
        words = (("running", asked), ("off", TRUE))
        draft.program.outputs.append(Output("alarm", f"release {circuit}", words, at_start="off"))
        for section in sections:
            draft.command(f"release {section}", "supervision", (Move(makes=(asked,)),))
    if asked_for:
        draft.command("release all", "supervision", (Move(makes=tuple(asked_for)),))
