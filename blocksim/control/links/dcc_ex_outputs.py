"""Sets the outputs of a DCC-EX command station, and keeps watch on its turnouts, which any throttle can throw."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from blocksim.control.connections.model import Connections
from blocksim.control.links.dcc_ex_addresses import address_of, command, turnout_definition, values_for
from blocksim.control.program import Change

Entry = str | Callable[[], object]


class Outputs:
    """Turns changes into entries for the queue of commands."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._defined: set[int] = set()
        self._under_way: Counter[int] = Counter()
        """For each turnout, how many of our commands the station has yet to deal with."""
        self._set: dict[int, tuple[int, Change]] = {}
        """For each turnout that we have set, its value and the change that gave it."""

    @property
    def has_set_turnouts(self) -> bool:
        return bool(self._set)

    def definitions(self) -> Iterator[str]:
        """Yields the definitions of turnouts. To define a servo moves it, so that waits until it is first set."""
        for wire in self._connections.output_wires():
            definition = turnout_definition(wire)
            if definition and "SERVO" not in definition:
                self._defined.add(address_of(wire).number)
                yield definition

    def entries(self, changes: Iterable[Change]) -> list[Entry]:
        entries: list[Entry] = []
        for change in changes:
            actuator = self._connections.actuator_of(change)
            for wire, value in values_for(actuator, change.word) if actuator else ():
                kind, number = address_of(wire)
                if kind != "turnout":
                    entries.append(command(wire, value))
                    continue
                if number not in self._defined and (definition := turnout_definition(wire)):
                    entries.append(definition)
                self._defined.add(number)
                self._under_way[number] += 1
                entries += [command(wire, value), partial(self._has_been_set, number, value, change)]
        return entries

    def undone_by(self, turnout: int, value: int) -> Change | None:
        """Returns the change that someone else has undone, if a turnout that is said to have this value shows one."""
        if self._under_way[turnout] or turnout not in self._set or self._set[turnout][0] == value:
            return None
        return self._set.pop(turnout)[1]

    def _has_been_set(self, turnout: int, value: int, change: Change) -> None:
        self._under_way[turnout] -= 1
        self._set[turnout] = (value, change)
