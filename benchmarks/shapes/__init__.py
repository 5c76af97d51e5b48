"""Generators of sound stations: any track plan of `plans/`, locked in any manner of `manners/`.

`FAMILIES["ladder-relays"](8)` gives the text of a station, and `python benchmarks/shapes ladder-relays 8` prints it.

They import nothing from blocksim, and find their own routes and write their own text. So their stations are the same
whatever blocksim does, and the tests that prove them do not rest on the code that they test.
"""

from functools import partial, wraps

from .automatic_block import automatic_block
from .flaws import without_a_lock
from .manners.relays import relays
from .manners.route_levers import route_levers
from .manners.sectional_levers import sectional_levers
from .manners.sectional_relays import sectional_relays
from .manners.signal_levers import signal_levers
from .plans.junction import junction
from .plans.ladder import ladder
from .plans.single_line import single_line
from .plans.terminus import terminus
from .plans.throats import throats

__all__ = ["FAMILIES", "MANNERS", "PLANS", "automatic_block", "without_a_lock"]

PLANS = {"throats": throats, "ladder": ladder, "terminus": terminus, "single-line": single_line, "junction": junction}
MANNERS = {
    "route-levers": route_levers,
    "sectional-levers": sectional_levers,
    "signal-levers": signal_levers,
    "relays": relays,
    "relays-one-post": partial(relays, one_post=True),
    "sectional-relays": sectional_relays,
    "sectional-relays-one-post": partial(sectional_relays, one_post=True),
}


def _family(plan, manner):
    @wraps(plan)
    def family(*sizes, **named):
        return "\n".join(manner(plan(*sizes, **named))) + "\n"

    return family


FAMILIES = {f"{plan}-{manner}": _family(PLANS[plan], MANNERS[manner]) for plan in PLANS for manner in MANNERS}
FAMILIES["automatic-block"] = automatic_block
