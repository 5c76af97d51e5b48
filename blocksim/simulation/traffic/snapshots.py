"""Keeps the trains and operators of a run as they are at one moment, so that a person can go back to it."""

import io
import pickle
from itertools import count
from types import FunctionType
from typing import Any

from blocksim.machine.core import Action, Machine
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.traffic.journey import Authority, Journey
from blocksim.simulation.traffic.masks import Masks
from blocksim.simulation.traffic.move_planner import MovePlan, MovePlanner
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.step_cache import StepCache
from blocksim.station.layout import Layout
from blocksim.station.steps import Step

_NOT_COPIED = (
    *(Machine, Layout, Action, PreparedStation, MovePlanner, Masks, StepCache, Engine, LogEntry),
    *(Journey, Authority, MovePlan, Service, Step, FunctionType, count),
)
"""These never change, or are not the run's own."""


class Snapshot:
    """A deep copy of an object. It is a pickle, since only that can leave out whole classes. It never leaves memory."""

    def __init__(self, original: object) -> None:
        self._shared: list[object] = []
        stream = io.BytesIO()
        _Writer(stream, self._shared).dump(original)
        self._pickled = stream.getvalue()

    def copy(self) -> Any:
        """Returns a new copy of the object as it was."""
        return _Reader(self._pickled, self._shared).load()


class _Writer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, shared: list[object]) -> None:
        super().__init__(stream)
        self._shared = shared

    def persistent_id(self, thing: object) -> int | None:
        if not isinstance(thing, _NOT_COPIED):
            return None
        self._shared.append(thing)
        return len(self._shared) - 1


class _Reader(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: list[object]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._shared = shared

    def persistent_load(self, index: int) -> object:
        return self._shared[index]
