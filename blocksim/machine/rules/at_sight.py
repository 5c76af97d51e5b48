"""The rule for trains that go at sight. A driver can stop short of what is ahead, but not of what comes across."""

from collections.abc import Iterator
from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Case
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import SIGNALS
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Crossing, Piece, Points


def derive_crossing_at_sight(builder: MachineBuilder, claims: Claims) -> None:
    """Adds for each crossing and slip that no train is sent over it at sight while another comes across."""
    machine = builder.machine
    if not machine.railway.at_sight_in:
        return
    calling_on = {
        place: machine.logic.all([starts, machine.calls_on(machine.layout.signal_at[place].name)])
        for place, starts in claims.starts.items()
    }
    called_on = track_logic.claimed(machine, calling_on)
    for piece in builder.station.every(Piece):
        if isinstance(piece, Crossing) or (isinstance(piece, Points) and piece.kind == "slip"):
            title = gettext("no train is sent at sight across another on {piece}", piece=piece.name)
            builder.rules.forbid(piece.name, title, SIGNALS, _cases(machine, claims, called_on, piece.name))


def _cases(machine: Machine, claims: Claims, called_on: track_logic.Literals, piece: str) -> Iterator[Case]:
    logic, entries = machine.logic, track_logic.entries_of(machine.layout, piece)
    for entry in entries:
        for to, position in machine.layout.onward(*entry):
            across = [other for other in entries if other[0] not in (entry[0], to)]
            train = logic.any(track_logic.has_train(machine, other) for other in across)
            sent = logic.any([called_on[entry], claims.by_shunt_signals[entry]])
            text = gettext("a train is crossing {piece} in the way of {signals}", piece=piece, signals=CULPRITS)
            yield Case(
                logic.all([sent, machine.lies(piece, position), train]),
                text,
                culprits=partial(claims.claiming, [entry]),
                along_track=True,
            )
