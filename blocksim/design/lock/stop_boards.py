"""On a closed layout a train can be put in a dead end, and turn round there. No lock could keep it in."""

from blocksim.design.lock.draft import commented
from blocksim.design.lock.naming import Namer
from blocksim.design.lock.open_hazards import Advice
from blocksim.design.lock.unsignalled import Unsignalled
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station


def with_stop_boards(text: str, station: Station) -> tuple[str, list[Advice]]:
    """One for each such dead end that has no signal to lead out of it."""
    machine = compile_station(station, rules=False)
    unsignalled, movements, names, advice = Unsignalled(machine), machine.movements, Namer(station), {}
    for origin, section, to in movements.berths:
        stray = unsignalled.stray((origin, section))
        if stray and (section, to) not in movements.after and stray[1] not in advice:
            one, other = place = stray[1]
            name = names.after(one, "Stop")
            cause = f"no signal leads out of {section}, so the stop board {name} is added to keep its trains there"
            cure = f'to let them out, put a signal "from {one} to {other}" into your track plan'
            advice[place] = Advice("", cause, cure, (section, name), station.named[section].at)
            lines = [*commented(f"Added with the locking: {cause}."), f"signal {name} from {one} to {other} fixed"]
            text = "\n".join([text.rstrip(), "", *lines, ""])
    return text, list(advice.values())
