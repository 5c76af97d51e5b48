"""Stop boards for dead ends of a closed layout, where a train can be put and turn round unsignalled."""

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.design.lock.draft import WIDTH
from blocksim.language import writer
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Signal


def with_stop_boards(text: str, station: Station) -> tuple[str, list[TrackAdvice]]:
    """Returns the text with a stop board for each such dead end that no signal leads out of, and a word on each."""
    machine = compile_station(station, rules=False)
    unsignalled, names = UnsignalledTrack(machine), FreshNames(station)
    advice: dict[Boundary, TrackAdvice] = {}
    for origin, section, to in machine.movements.berths:
        stray = unsignalled.stray((origin, section))
        if not stray or machine.layout.is_piece(to) or stray[1] in advice:
            continue
        _, place = stray
        board = Signal(names.after(place[0], "Stop"), (place,), fixed=True)
        cause = gettext(
            "no signal leads out of {section}, so the stop board {board} is added to keep its trains there",
            section=section,
            board=board.name,
        )
        cure = gettext(
            'to let them out, put a signal "from {origin} to {to}" into your track plan', origin=place[0], to=place[1]
        )
        advice[place] = TrackAdvice("", cause, cure, (section, board.name), station.named[section].at)
        comment = writer.comment(f"Added with the locking: {cause}.", WIDTH)
        text = writer.document([[text.rstrip()], [comment, writer.write(board)]])
    return text, list(advice.values())
