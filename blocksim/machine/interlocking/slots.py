"""Slotted signals, which are clear only while each of several boxes has pulled its lever."""

from collections.abc import Iterator

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.faults.kinds import Fault
from blocksim.station.design import Station
from blocksim.station.track import Signal


def _faults(station: Station) -> Iterator[Fault]:
    for signal in station.every(Signal):
        for slot in signal.slots:
            text = f"the slot of {slot.part} on signal {signal.name} sticks off"
            yield Fault("lock", (signal.name, slot.part), "", text, signal.at)


KIND = Kind(faults=_faults)
