"""Derives the signs of every post that has only formulas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from blocksim.base.diagnostics import Diagnostic, counted, listed
from blocksim.machine.signs.clashes import explain_clash
from blocksim.machine.signs.coil_directions import turn_coils
from blocksim.machine.signs.fewest_contacts import ContactSearch, GaveUp, at_least
from blocksim.machine.signs.merging import merge, realises, thin
from blocksim.machine.signs.specification import CoilMention, Joins, UnwiredPost, WiringFailure, WiringTask
from blocksim.machine.signs.wiring import Wire, beyond_stock, changeovers, joins
from blocksim.machine.signs.writing import SignWriter
from blocksim.station.apparatus import Joint
from blocksim.station.conditions import Condition, spell
from blocksim.station.design import Station


@dataclass(frozen=True)
class Derivation:
    """The outcome of deriving signs."""

    station: Station
    """The station with its signs."""
    minimal: dict[str, bool]
    """For each derived post, whether it is known that no fewer contacts can do."""
    searched: bool = False
    """Whether the search found wiring that is not the plain merger of the formulas."""


class Clash(Exception):
    """No wiring of the given parts works."""

    def __init__(self, finding: Diagnostic, failure: WiringFailure | None, short: list[tuple[str, Condition]]) -> None:
        super().__init__(finding.message)
        self.finding = finding
        self.failure = failure
        """What goes wrong with the barest wiring, if the formulas themselves clash."""
        self.short = short
        """If contacts are lacking instead, the post and the condition of each."""


def derive(station: Station, plain: bool = False) -> Derivation:
    """Wires each post that has only formulas, or raises `Clash`.

    With `plain`, formulas are merged coil by coil as Boda did, with no search for fewer contacts.
    """
    task = WiringTask(station)
    turned, failures = turn_coils(task)
    if failures:
        raise Clash(explain_clash(task, failures[0]), failures[0], [])
    task.settle(task.barest(turned))
    wiring = merge(task, turned)
    minimal: dict[str, bool] = {}
    searched = False
    for name, instrument in task.instruments.items():
        merged, wiring[name], minimal[name] = _improve(task, instrument, wiring, turned, plain)
        searched = searched or wiring[name] is not merged
        _check_stock(instrument, wiring[name])
    wired = {name: SignWriter(task, task.instruments[name], wires).wired() for name, wires in wiring.items()}
    posts = tuple(wired.get(post.name, post) for post in station.posts)
    return Derivation(replace(station, posts=posts), minimal, searched)


def _check_stock(instrument: UnwiredPost, wires: list[Wire]) -> None:
    """Raises a clash if the wiring needs more contacts on some control than that is declared with."""
    name = instrument.post.name
    lacking = beyond_stock(wires, instrument.stock)
    if lacking:
        short = [(name, instrument.controls[control]) for control, more in lacking.items() for _ in range(more)]
        parts = listed(dict.fromkeys(spell(when) for _, when in short))
        message = f"post {name} has too few contacts: no wiring was found with those declared for {parts}"
        raise Clash(Diagnostic("clash", message, instrument.post.at, parts=(name,)), None, short)


def _improve(
    task: WiringTask,
    instrument: UnwiredPost,
    wiring: dict[str, list[Wire]],
    turned: Mapping[CoilMention, bool],
    plain: bool,
) -> tuple[list[Wire], list[Wire], bool]:
    """Returns a post's plain wiring, its best one, and whether that is known to have the fewest contacts."""
    name = instrument.post.name
    others: Joins = {post: partial(joins, wires) for post, wires in wiring.items()}
    situations = task.situations

    def works(wires: list[Wire], ways: Mapping[CoilMention, bool] = turned) -> bool:
        if not realises(instrument, wires, ways):
            return False
        failure = next(task.failures({**others, name: partial(joins, wires)}, situations), None)
        if failure:  # The next trial is likely to fail there too.
            situations.insert(0, situations.pop(situations.index(failure.situation)))
        return not failure

    least = at_least(task, name)
    merged = best = thin(wiring[name], least, works)
    if not plain or beyond_stock(merged, instrument.stock):
        best = thin(merged, least, lambda wires: _no_loose_joint(instrument, wires) and works(wires), bold=True)
    count = len(changeovers(best))
    too_many = bool(beyond_stock(best, instrument.stock))
    if (plain or count == least) and not too_many:
        return merged, best, count == least
    minimal = True
    # Wiring that is too much for the stock of one control may be bettered by as many contacts, or one more, on others.
    most = count + 1 if too_many else count - 1
    for contacts in range(least, most + 1):
        try:
            # If there is none even beside the barest wiring of the other posts, there is none at all.
            search = ContactSearch(task, instrument, contacts, situations)
            if not search.find(task.barest(turned)):
                continue
            if found := search.find(others):
                wires, ways = found
                return merged, _pruned(wires, partial(works, ways={**turned, **ways})), minimal
        except GaveUp:
            return merged, best, False
        minimal = False
    return merged, best, minimal


def _no_loose_joint(instrument: UnwiredPost, wires: list[Wire]) -> bool:
    """Tells whether no declared joint is left hanging on a single wire."""
    joints = (part.name for part in instrument.post.parts if isinstance(part, Joint))
    return all(sum(joint in wire.ends for wire in wires) != 1 for joint in joints)


def _pruned(wires: list[Wire], works: Callable[[list[Wire]], bool]) -> list[Wire]:
    """Returns the wiring without the wires and arms that the solver added for no reason."""
    for wire in list(wires):
        rest = [other for other in wires if other != wire]
        if len(changeovers(rest)) <= len(changeovers(wires)) and works(rest):
            wires = rest
    return wires


def summary(derivation: Derivation, name: str) -> str:
    """Returns in words how many contacts a derived post has, and whether that is the minimum."""
    post = next(post for post in derivation.station.posts if post.name == name)
    contacts = counted(sum(len(sign.fractions) for sign in post.signs), "contact")
    return f"{contacts}, " + ("which is the minimum" if derivation.minimal[name] else "and fewer may be possible")
