"""What breaks the promises of a signal's aspects about other signals, in words that a `replace` line can use."""

from collections.abc import Iterator
from functools import partial

from blocksim.machine.core import Machine
from blocksim.machine.rules.promises import about_signals
from blocksim.station.conditions import Condition, Is, Not, atoms, renamed
from blocksim.station.design import NEXT
from blocksim.station.gear import Replacement
from blocksim.station.track import Signal
from blocksim.station.ways import reach


def broken_promises(
    machine: Machine, signal: Signal, ahead: Signal | None
) -> Iterator[tuple[tuple[Condition, ...], Condition]]:
    """Yields for each such promise what calls for its aspect, and the condition that it is broken.

    `ahead` is the next signal, if there is one. What puts a signal back cannot ask what that very signal shows, so a
    promise that leads round to it again is left out.
    """
    station = machine.station

    def meant(atom: Is) -> Condition:
        if atom.part != NEXT or not ahead:
            return atom
        return Is(ahead.name, atom.state) if atom.state in ahead.states else Is(signal.name, "stop")

    for promise in station.promises:
        kept = about_signals(station, promise.condition) if signal.name in promise.signals else None
        if kept:
            kept = renamed(kept, meant)
            named = [atom.part for atom in atoms(kept)]
            if NEXT not in named and signal.name not in reach(named, partial(_followed_by, machine)):
                yield tuple(when for aspect, when in signal.aspects if aspect == promise.aspect), Not(kept)


def _followed_by(machine: Machine, name: str) -> list[str]:
    """Returns the parts that a signal follows, or would have to follow to keep its promises."""
    station, movements = machine.station, machine.movements
    signal = station.named[name]
    if not isinstance(signal, Signal):
        return []
    conditions = [when for _, when in signal.aspects]
    conditions += [line.when for line in station.fitted(Replacement) if line.signal == name]
    conditions += [promise.condition for promise in station.promises if name in promise.signals]
    parts = [atom.part for when in conditions for atom in atoms(when) if atom.state not in ("normal", "reversed")]
    if NEXT in parts:
        ahead = movements.signals_ahead(movements.beyond(signal.places))
        parts += [machine.layout.signal_at[place].name for _, place in ahead]
    return [part for part in parts if part != NEXT]
