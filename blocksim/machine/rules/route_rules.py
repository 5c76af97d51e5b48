"""The rules typed by hand, and those that follow from routes and signals. None looks at the locking."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Case, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import ASPECTS, DISTANT, ROUTES, RULE_BOOK, SECURED, TRAVEL, TYPED, USABLE
from blocksim.machine.rules.movement_rules import conflict_rule, hold_signals_against_movements
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import Is
from blocksim.station.track import End, Route, Signal


def state_claims(shop: Workshop) -> None:
    for claim in shop.station.claims:
        goal = shop.literal(claim.condition) * (-1 if claim.kind == "always" else 1)
        rule = shop.rule(shop.unused_name(claim.title), TYPED, claim.kind != "possible", claim.at)
        rule.cases, rule.claim = [Case(goal)], claim


def derive_rules(shop: Workshop, claims: Claims | None) -> None:
    """Without `claims`, only the rules that a certificate of version 1 was written for."""
    routes, movements = shop.station.every(Route), bool(claims)
    of_signal: dict[str, list[Route]] = defaultdict(list)
    passing: dict[str, list[Route]] = defaultdict(list)
    for route in routes:
        of_signal[route.signal].append(route)
        for signal_name in (*shop.machine.layout.passed(route), *shop.machine.layout.shunts_passed(route)):
            passing[signal_name].append(route)
    unset = {
        signal: shop.logic.all(shop.state(route.name, "unset") for route in own + passing[signal])
        for signal, own in of_signal.items()
    }
    _routes_apart(shop, routes)
    _signals_apart(shop, [route for route in routes if route.signal], unset)
    if claims:
        hold_signals_against_movements(shop, claims)
    for route in routes:
        _secured(shop, route)
    for signal in shop.station.every(Signal):
        _aspects(shop, signal, of_signal[signal.name], unset.get(signal.name, FALSE))
        if signal.announces:
            _distant(shop, signal, signal.announces, movements)
        for main in signal.further:
            _distant(shop, signal, main, False)
    _usable(shop, routes, movements)


def _distant(shop: Workshop, signal: Signal, main: str, by_aspect: bool) -> None:
    """An aspect that the main signal has too promises just that one, unless the station says what it promises."""
    logic, name = shop.logic, signal.name
    rule = shop.rule(f"distant signal {name} never promises more than {main}", DISTANT, True, signal.at, name)
    promise = logic.all([shop.state(name, "clear"), shop.state(main, "stop")])
    rule.cases.append(Case(promise, f"{name} is clear while {main} shows stop"))
    shown = [(shop.state(main, aspect), aspect) for aspect, _ in shop.station.part(main, Signal).aspects]
    if not by_aspect or len(shown) < 2:
        return
    alike = {aspect.lower(): literal for literal, aspect in shown} | {aspect: literal for literal, aspect in shown}
    strange = []
    told = {"clear", *(promise.aspect for promise in shop.station.promises if name in promise.signals)}
    for aspect in (aspect for aspect, _ in signal.aspects if aspect not in told):
        if promised := alike.get(aspect) or alike.get(aspect.lower()):
            wrong = logic.all([shop.state(name, aspect), shop.state(main, "clear"), -promised])
            rule.cases.append(Case(wrong, f"{name} shows {aspect} while {main} shows", None, shop.among(shown.copy)))
        else:
            strange.append(aspect)
    if strange and len(signal.aspects) > 1:
        shop.machine.monitor.note_gap(
            f"Signal {main} has no aspect {listed(strange, 'or')}, so it is not shown that distant signal {name} "
            "announces the right one. Give the aspects of both the same names, or say what each promises.",
            "aspects",
        )


def _routes_apart(shop: Workshop, routes: list[Route]) -> None:
    is_set = {route.name: shop.state(route.name, "set") for route in routes}

    def suspects(others: dict[str, str]) -> Iterator[tuple[int, str]]:
        return ((is_set[other], f"{other} (at {place})") for other, place in others.items())

    for route in routes:
        if others := shop.machine.layout.conflicts[route.name]:
            name = f"route {route.name} is never set with a conflicting route"
            when = shop.logic.all([is_set[route.name], shop.logic.any(map(is_set.__getitem__, others))])
            case = Case(when, f"route {route.name} is set together with", None, shop.among(partial(suspects, others)))
            shop.rule(name, ROUTES, True, route.at, route.name).cases.append(case)


def _signals_apart(shop: Workshop, routes: list[Route], unset: dict[str, int]) -> None:
    """What routes add to the movements: their overlaps, and their sections where there is no track plan."""
    logic, layout = shop.logic, shop.machine.layout
    signal_of = {route.name: route.signal for route in routes}
    adding = {route.name for route in routes if route.overlap or not layout.boundaries(route)}
    leads = {
        route.name: logic.all(
            [
                shop.state(route.signal, "clear"),
                logic.any([shop.state(route.name, "set"), unset[route.signal]]),
                *map(shop.literal, route.lie),
            ]
        )
        for route in (routes if adding else ())
    }

    def suspects(others: list[str]) -> Iterator[tuple[int, str]]:
        return ((leads[other], f"{signal_of[other]} for {other}") for other in others)

    for name, signal in signal_of.items():
        if any(signal_of.get(other, signal) != signal for other in layout.conflicts[name]):
            rule = conflict_rule(shop, signal)
            others = [o for o in (layout.conflicts[name] if adding else ()) if signal_of.get(o, signal) != signal]
            if others := others if name in adding else [other for other in others if other in adding]:
                when = logic.all([leads[name], logic.any(leads[other] for other in others)])
                text = f"signal {signal} is clear for {name} together with"
                rule.cases.append(Case(when, text, None, shop.among(partial(suspects, others))))


def _secured(shop: Workshop, route: Route) -> None:
    """A route without a signal must be secure as soon as it is set."""
    if not route.needs:
        return
    state = f"signal {route.signal} is clear for {route.name}" if route.signal else f"route {route.name} is set"
    name = f"while {state}, its points and flank protection are right and locked"
    rule = shop.rule(name, SECURED, True, route.at, route.name)
    _hold(shop, rule, route, route.needs, state)
    parts = {"points": route.path, "overlap": route.overlap, "flank": route.flank}
    facets = {hazard: needs for hazard, steps in parts.items() if (needs := tuple(s for s in steps if s.state))}
    rule.hazard = "".join(facets) if len(facets) == 1 else ""
    for hazard, needs in () if rule.hazard else facets.items():
        facet = shop.rule(f"{name} ({hazard})", SECURED, True, route.at, route.name)
        facet.hazard, facet.facet_of = hazard, rule
        _hold(shop, facet, route, needs, state)


def _hold(shop: Workshop, rule: Rule, route: Route, held: tuple[Is, ...], state: str) -> None:
    logic = shop.logic
    signalled = logic.all([shop.state(route.name, "set"), shop.state(route.signal, "clear") if route.signal else TRUE])
    needs = {need: shop.literal(need) for need in held}
    wrong = shop.among(lambda: ((-right, f"{need.part} is not {need.state}") for need, right in needs.items()))
    rule.cases.append(Case(logic.all([signalled, -logic.all(needs.values())]), f"{state}, but", None, wrong))
    for need, right in needs.items():
        if need.state != "stop":
            for action in shop.movers(right):
                if logic.given(right, shop.situation(action)) != FALSE:
                    shop.accident(action, Accident(signalled, rule, f"{need.part} is thrown while {state}"))


def _aspects(shop: Workshop, signal: Signal, routes: list[Route], unset: int) -> None:
    """`unset` says that no route is set that begins at the signal or passes it."""
    logic, name = shop.logic, signal.name
    clear = shop.state(name, "clear")
    cases = []
    if routes:
        cases.append(Case(logic.all([clear, unset]), f"signal {name} is clear with none of its routes set"))
    shown = [(shop.state(name, aspect), aspect) for aspect, _ in signal.aspects]
    for index, (literal, aspect) in enumerate(shown[:-1]):
        later = shown[index + 1 :]
        both = logic.all([literal, logic.any(x for x, _ in later)])
        cases.append(Case(both, f"signal {name} shows {aspect} together with", None, shop.among(later.copy)))
    for route in routes:
        if route.aspect and len(shown) > 1:
            wrong = logic.all([clear, shop.state(route.name, "set"), -shop.state(name, route.aspect)])
            text = f"route {route.name} calls for {route.aspect}, but signal {name} shows"
            cases.append(Case(wrong, text, None, shop.among(shown.copy)))
    if cases:
        title = "is clear only for a route, and shows its aspect" if routes else "shows one aspect at a time"
        shop.rule(f"signal {name} {title}", ASPECTS, True, signal.at, name).cases += cases


def _usable(shop: Workshop, routes: list[Route], movements: bool) -> None:
    """A frame that is locked solid is safe too."""
    for route in routes:
        laid = [shop.state(route.name, "set"), *map(shop.literal, route.needs)]
        clear = shop.state(route.signal, route.aspect or "clear") if route.signal else TRUE
        rule = shop.rule(f"route {route.name} can be used", USABLE, False, route.at, route.name)
        rule.cases.append(Case(shop.logic.all([*laid, clear])))
        if movements and (passed := shop.machine.layout.passed(route)):
            name = f"route {route.name} can clear the signals that it passes"
            goal = shop.logic.all([*laid, *(shop.state(signal, "clear") for signal in passed)])
            shop.rule(name, USABLE, False, route.at, route.name).cases.append(Case(goal))
    for signal in shop.station.every(Signal):
        for aspect in [] if signal.fixed else [name for name, _ in signal.aspects] or ["clear"]:
            rule = shop.rule(f"signal {signal.name} can show {aspect}", USABLE, False, signal.at, signal.name)
            rule.cases.append(Case(shop.state(signal.name, aspect)))
    route_ends = {route.path[-1].part for route in routes if route.path}
    for end in shop.station.every(End):
        meant = not end.entry or not route_ends.isdisjoint(shop.machine.layout.neighbours.get(end.name, ()))
        if end.exit and meant and shop.machine.railway.wholly_beyond:
            rule = shop.rule(f"a train can leave at {end.name}", TRAVEL, False, end.at, end.name)
            rule.cases += [Case(action.guard, action=action) for action in shop.known_as[f"leave {end.name}"]]


def derive_entries(shop: Workshop) -> None:
    """Where no train can come, none comes to harm. Call this after the typed rules, which keep their names."""
    layout = shop.machine.layout
    for end in shop.station.every(End):
        signals = (layout.signal_at.get((end.name, first)) for first in layout.neighbours.get(end.name, ()))
        if end.entry and any(not (signal and signal.fixed) for signal in signals):
            rule = shop.rule(shop.unused_name(f"a train can enter at {end.name}"), TRAVEL, False, end.at, end.name)
            entering = (action for action in shop.known_as[f"enter {end.name}"] if action.effects)
            rule.cases += [Case(action.guard, action=action) for action in entering]
    for berths in shop.machine.movements.berths_by_part():
        sections = list(dict.fromkeys(berth.section for berth in berths))
        name = shop.unused_name(f"a train can be put on the track through {sections[0]}")
        rule = shop.rule(name, TRAVEL, False, shop.station.named[sections[0]].at, sections[0])
        putting = (action for section in sections for action in shop.known_as[f"put {section}"])
        rule.cases += [Case(action.guard, action=action) for action in putting]


def derive_rule_book(shop: Workshop) -> None:
    """An assumption that can never hold bars its steps for good, and with them whatever could go wrong."""
    literals = {(a.title, shop.literal(a.condition)): a for a in reversed(shop.machine.assumptions)}
    for (title, literal), assumption in reversed(literals.items()):
        if not shop.logic.holds(shop.logic.all([literal, shop.machine.interlocking.settled]), frozenset()):
            name = shop.unused_name(f"the condition of '{title}' can hold, for {listed(assumption.steps, most=3)}")
            shop.rule(name, RULE_BOOK, False, assumption.at).cases.append(Case(literal))
