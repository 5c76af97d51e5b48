"""Derives the signs of every post that has only formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from blocksim.base.diagnostics import Diagnostic, counted, listed
from blocksim.circuits.current import spell_path
from blocksim.design.signs.coil_directions import turn_coils
from blocksim.design.signs.fewest_contacts import GaveUp, Search, at_least
from blocksim.design.signs.merging import merge, realises, thin
from blocksim.design.signs.specification import Failure, Instrument, Joins, Task, Use
from blocksim.design.signs.wiring import Wire, beyond_stock, changeovers, joins
from blocksim.design.signs.writing import Scribe
from blocksim.station.apparatus import Joint
from blocksim.station.conditions import Condition, spell
from blocksim.station.design import Station


@dataclass(frozen=True)
class Derivation:
    """The station with its signs. `minimal` says of each derived post whether no fewer contacts can do."""

    station: Station
    minimal: dict[str, bool]
    searched: bool = False
    """Whether the search found wiring that is not the plain merger of the formulas."""


class Clash(Exception):
    """No wiring of the given parts works. `short` lists the contacts that are lacking, if that is the cause."""

    def __init__(self, finding: Diagnostic, failure: Failure | None, short: list[tuple[str, Condition]]) -> None:
        super().__init__(finding.message)
        self.finding, self.failure, self.short = finding, failure, short


def derive(station: Station, plain: bool = False) -> Derivation:
    """With `plain`, formulas are merged coil by coil as Boda did, with no search for fewer contacts."""
    task = Task(station)
    turned, failures = turn_coils(task)
    if failures:
        raise Clash(_explain(task, failures[0]), failures[0], [])
    task.settle(task.barest(turned))
    wiring = merge(task, turned)
    minimal, searched = {}, False
    for name, instrument in task.instruments.items():
        merged, wiring[name], minimal[name] = _improve(task, instrument, wiring, turned, plain)
        searched |= wiring[name] is not merged
        if lacking := beyond_stock(wiring[name], instrument.stock):
            short = [(name, instrument.controls[control]) for control, more in lacking.items() for _ in range(more)]
            parts = listed(dict.fromkeys(spell(when) for _, when in short))
            message = f"post {name} has too few contacts: no wiring was found with those declared for {parts}"
            raise Clash(Diagnostic("clash", message, instrument.post.at, parts=(name,)), None, short)
    posts = [
        Scribe(task, task.instruments[p.name], wiring[p.name]).wired() if p.name in wiring else p for p in station.posts
    ]
    return Derivation(replace(station, posts=tuple(posts)), minimal, searched)


def _improve(
    task: Task, instrument: Instrument, wiring: dict[str, list[Wire]], turned: Mapping[Use, bool], plain: bool
) -> tuple[list[Wire], list[Wire], bool]:
    """The plain wiring, the best one, and whether that is known to have the fewest contacts."""
    name = instrument.post.name
    others: Joins = {post: partial(joins, wires) for post, wires in wiring.items()}
    situations = task.situations

    def works(wires: list[Wire], ways: Mapping[Use, bool] = turned) -> bool:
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
    for contacts in range(least, count + 2 * too_many):
        try:
            # Beside the barest wiring of the other posts, so that finding none means that there is none.
            search = Search(task, instrument, contacts, situations)
            if not search.find(task.barest(turned)):
                continue
            if found := search.find(others):
                return merged, _pruned(found[0], partial(works, ways={**turned, **found[1]})), minimal
        except GaveUp:
            break
        minimal = False
    else:
        return merged, best, minimal
    return merged, best, False


def _no_loose_joint(instrument: Instrument, wires: list[Wire]) -> bool:
    joints = (part.name for part in instrument.post.parts if isinstance(part, Joint))
    return all(sum(joint in wire.ends for wire in wires) != 1 for joint in joints)


def _pruned(wires: list[Wire], works: "partial[bool]") -> list[Wire]:
    """Without the wires and arms that the solver added for no reason."""
    for wire in list(wires):
        rest = [other for other in wires if other != wire]
        if len(changeovers(rest)) <= len(changeovers(wires)) and works(rest):
            wires = rest
    return wires


def _explain(task: Task, failure: Failure) -> Diagnostic:
    situation, operation = failure.situation, failure.situation.operation
    assert operation
    if failure.stray:
        current, load = failure.stray
        path = current.path(load)
        touched = {branch.name for branch in path} | {
            node.rstrip("<>") for branch in path for node in (branch.one, branch.other)
        }
        part, result = load.name, f"would also send current through {load.kind} {load.name}"
        details = [f"the current would take {spell_path(path)}"]
    else:
        touched = {branch.name for current in failure.currents for branch in current.reached} | situation.wanted
        part, result, details = failure.missing, f"would send no current through {failure.missing}", []
    rivals: dict[str, None] = {}
    for other in (s for s in task.situations if s.operation and s is not situation):
        assert other.operation
        for formula in other.operation.formulas:
            post = task.instruments[formula.post].post if formula.post in task.instruments else None
            alike = post and other.vectors[post.name] == situation.vectors[post.name]
            if post and alike and len(touched.intersection(formula.chain) - {"E"}) > (1 if failure.stray else 0):
                rivals[f'"{other.operation.title}"'] = None
                own = [" ".join(map(post.own, f.chain)) for f in operation.formulas if f.post == post.name]
                theirs = " ".join(map(post.own, formula.chain))
                details.append(
                    f"{post.name} stands alike for {listed(own) or 'this operation'} and {theirs}, so both are wired"
                )
    if rivals:
        message = f'the formulas of "{operation.title}" clash with those of {listed(rivals)}: it {result}'
    else:
        message = f'"{operation.title}" {result}, even if just its own formulas are wired'
        details += (
            [] if failure.stray else ["they must form a closed path from the inductor: c for fields, c1 for bells"]
        )
    return Diagnostic("clash", message, operation.at, parts=(part,), details=tuple(dict.fromkeys(details))[:8])


def summary(derivation: Derivation, name: str) -> str:
    post = next(post for post in derivation.station.posts if post.name == name)
    contacts = counted(sum(len(sign.fractions) for sign in post.signs), "contact")
    return f"{contacts}, " + ("which is the minimum" if derivation.minimal[name] else "and fewer may be possible")
