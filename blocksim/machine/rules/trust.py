"""What the model takes on trust. No statement asks for these assumptions, and none can be set aside."""

from typing import NamedTuple

from blocksim.machine.core import Machine


class Trust(NamedTuple):
    title: str


def taken_on_trust(machine: Machine) -> dict[str, list[Trust]]:
    """Returns under each title what is taken on trust in this station."""
    return {}


def every_assumption(machine: Machine) -> tuple[str, ...]:
    """Returns the titles of the station's assumptions that are in force, and then of what is taken on trust."""
    return tuple(dict.fromkeys([*machine.rule_book, *taken_on_trust(machine)]))
