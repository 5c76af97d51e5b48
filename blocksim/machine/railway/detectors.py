"""What the interlocking is told of the trains: by track circuits, by rail contacts at signals, and by operators."""

from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.interlocking.tokens import ends
from blocksim.station.gear import Token
from blocksim.station.steps import Step
from blocksim.station.track import Piece, Signal


def connect_track_detectors(builder: MachineBuilder) -> None:
    """Lets a detector show what is on its track, but for what `also_shown` and `not_shown` say."""
    logic, railway = builder.logic, builder.railway

    def shows_occupied(name: str) -> int:
        section = builder.station.part(name, Piece).section
        missed = logic.any(railway.not_shown.get(section, ()))
        seen = logic.all([builder.state(name, "occupied"), -missed])
        return logic.any([seen, *railway.also_shown.get(name, ())])

    builder.track_detector = shows_occupied
    builder.under_wheels = lambda name: builder.state(name, "occupied")


def name_events(builder: MachineBuilder) -> None:
    """Gives the steps of trains the names of the events that go with them. All those steps must be there."""
    known_as = builder.known_as
    for signal in builder.station.every(Signal):
        known_as[Step("report", signal.name, "passed")] += builder.passing(signal.name)
    for token in builder.station.every(Token):
        for end, (outside, inside) in ends(builder.machine, token):
            known_as[Step("hand", token.name, end)] += unharmed(builder.heading_over[outside, inside])
            known_as[Step("receive", token.name, end)] += builder.clearing[inside, outside]
