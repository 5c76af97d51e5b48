"""What a kind of apparatus can add to a machine."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from blocksim.machine.builder import Workshop
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.design import Station


def _nothing(*_: object) -> None:
    pass


class Kind(NamedTuple):
    """Each is called at its stage of compiling, in this order.

    `declare` makes variables and states, and `define` the states that follow from the trains. `move` may add to
    the steps of trains. `fit` comes once those are there, and before the locks; `wire` once the cranks are; `finish`
    once all effects are there.
    """

    declare: Callable[[Workshop], None] = _nothing
    define: Callable[[Workshop], None] = _nothing
    move: Callable[[Workshop], None] = _nothing
    fit: Callable[[Workshop], None] = _nothing
    wire: Callable[[Workshop], None] = _nothing
    finish: Callable[[Workshop], None] = _nothing
    rules: Callable[[Workshop, Claims], None] = _nothing
    faults: Callable[[Station], Iterable[Fault]] = lambda _: ()
