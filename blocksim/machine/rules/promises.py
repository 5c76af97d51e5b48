"""What an aspect promises of the signals ahead."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Case, Machine
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import PROMISES
from blocksim.station.conditions import And, Condition, Is, Or, atoms, renamed
from blocksim.station.design import NEXT, Promise
from blocksim.station.gear import AtSight
from blocksim.station.track import Boundary, End, Route, Signal

_RESTRICTIVE = ("yellow", "caution")


def derive_promises(shop: Workshop) -> None:
    machine = shop.machine
    for promise in shop.station.promises:
        for signal in (shop.station.part(name, Signal) for name in promise.signals):
            name, about_next = signal.name, any(atom.part == NEXT for atom in atoms(promise.condition))
            if signal.announces or not about_next:
                broken = _broken(machine, promise, signal.announces)
            elif signal.places:
                ahead = track_logic.ahead(machine, list(signal.places), partial(_broken_beyond, machine, promise))
                broken = shop.logic.any(ahead[place] for place in signal.places)
            else:
                machine.monitor.note_gap(
                    f"Signal {name} has no next signal: say where it stands, with from and to.", "aspects"
                )
                continue
            rule = shop.new_rule(f"signal {name} shows {promise.aspect} only with {promise.words}", PROMISES, name)
            text = f"signal {name} shows {promise.aspect}, which promises {promise.words}"
            when = shop.logic.all([shop.state(name, promise.aspect), broken])
            culprits = partial(_as_it_is, machine, promise, signal)
            rule.cases.append(Case(when, text + ", but", None, culprits, along_track=True))
    _note_meaningless(shop)


def _broken(machine: Machine, promise: Promise, following: str = "", shown: str = "stop") -> int:
    """With no signal `following`, as if the next one had the aspect that is `shown`."""

    def atom(term: Is) -> Condition:
        if term.part != NEXT:
            return term
        if Is(following, term.state) in machine.atoms:
            return Is(following, term.state)
        holds = not following and (term.state == shown or (term.state == "clear" and shown != "stop"))
        return And(()) if holds else Or(())

    return -machine.literal(renamed(promise.condition, atom))


def _broken_beyond(machine: Machine, promise: Promise, boundary: Boundary) -> int:
    """That the movement ends beyond the boundary, and the promise is broken: at a line end, whatever follows."""
    found, logic = [], machine.logic
    for to, position in machine.layout.onward(*boundary) or [("", "")]:
        signal, end = machine.layout.signal_at.get((boundary[1], to)), machine.station.named.get(to)
        if signal:
            broken = _broken(machine, promise, signal.name)
        elif isinstance(end, End) and (end.entry or end.exit):
            aspects = ["stop", "clear", *(atom.state for atom in atoms(promise.condition) if atom.part == NEXT)]
            broken = logic.all(_broken(machine, promise, shown=aspect) for aspect in aspects)
            machine.monitor.note_limit(
                "aspects", "What the next signal shows beyond a line end is not known, nor checked."
            )
        else:
            broken = _broken(machine, promise) if not to or isinstance(end, End) else FALSE
        found.append(logic.all([machine.lies(boundary[1], position), broken]))
    return logic.any(found)


def _as_it_is(machine: Machine, promise: Promise, signal: Signal, state: State) -> Iterator[str]:
    for atom in atoms(promise.condition):
        if atom.part == NEXT:
            yield from _next_of(machine, signal, state)
        else:
            yield f"{atom.part} is {'not ' * (not machine.logic.holds(machine.literal(atom), state))}{atom.state}"


def _next_of(machine: Machine, signal: Signal, state: State) -> Iterator[str]:
    def lies(piece: str, position: str) -> bool:
        return machine.logic.holds(machine.lies(piece, position), state)

    following = [signal.announces] * bool(signal.announces)
    for place in signal.places:
        ends = machine.movements.signals_ahead(machine.movements.way(place, lies))
        following += [machine.layout.signal_at[end].name for link, end in ends if lies(end[0], link.position)]
    for name in following:
        aspects = (*(aspect for aspect, _ in machine.station.part(name, Signal).aspects), "clear", "stop")
        yield f"{name} shows {next(a for a in aspects if machine.logic.holds(machine.literal_of(name, a), state))}"
    yield from ["no signal follows on its way"] * (not following)


def _note_meaningless(shop: Workshop) -> None:
    """An aspect is explained by a promise, or by routes if each of them has its aspect and covers its whole way."""
    machine, routes = shop.machine, defaultdict(list)
    for route in shop.station.every(Route):
        routes[route.signal].append(route)
    told = {(name, promise.aspect) for promise in shop.station.promises for name in promise.signals}
    silent, bare, short = {}, [], []
    for signal in (s for s in shop.station.every(Signal) if len(s.aspects) > 1 and not s.announces):
        own, aspects = routes[signal.name], [aspect for aspect, _ in signal.aspects]
        calling = {line.aspect for line in shop.station.fitted(AtSight) if signal.name in line.signals}
        aspects = [aspect for aspect in aspects if aspect not in calling] or aspects
        mildest = next((aspect for aspect in aspects if aspect.lower() in _RESTRICTIVE), aspects[-1])
        unexplained = [aspect for aspect in aspects if aspect != mildest and (signal.name, aspect) not in told]
        short += [route.name for route in own if route.aspect and _branches_after(machine, route)]
        if unexplained and any(route.aspect for route in own):
            bare += [route.name for route in own if not route.aspect]
        elif unexplained:
            silent[signal.name] = unexplained[0]
    advice = machine.monitor.unshown["aspects"]
    if silent:
        advice.append(
            f'Nothing says when {listed(silent, "or", 8)} may show which aspect. Give each route its "aspect", or '
            f"write for instance: aspect {next(iter(silent.values()))} promises next clear."
        )
    if bare:
        advice.append(f'Any aspect passes for {listed(bare, most=8)}: give each route its "aspect".')
    if short:
        advice.append(f"The track branches beyond the end of {listed(short, most=8)}: write each to its next signal.")


def _branches_after(machine: Machine, route: Route) -> bool:
    onward = machine.layout.exit(route)
    if not onward or onward in machine.layout.signal_at:
        return False
    return any(len(machine.layout.onward(*boundary)) > 1 for boundary in machine.movements.beyond([onward]))
