"""The rules that follow from the declared routes. None of them looks at the locking."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import CULPRITS, Accident, Action, Case, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import ROUTES, SECURED
from blocksim.machine.rules.movement_rules import conflict_rule
from blocksim.station.conditions import Is
from blocksim.station.state_words import is_not_in
from blocksim.station.track import Route


def routes_by_signal(builder: MachineBuilder) -> dict[str, list[Route]]:
    """Returns for the name of a signal the routes that begin at it."""
    found: dict[str, list[Route]] = defaultdict(list)
    for route in builder.station.every(Route):
        found[route.signal].append(route)
    return found


def without_route(builder: MachineBuilder) -> dict[str, int]:
    """Returns for each signal with routes the literal that no route is set which begins at it or passes it."""
    routes = dict(routes_by_signal(builder))
    for route in builder.station.every(Route):
        for signal in (*builder.layout.passed(route), *builder.layout.shunts_passed(route)):
            if signal in routes:
                routes[signal].append(route)
    return {
        signal: builder.logic.all(builder.state(route.name, "unset") for route in own) for signal, own in routes.items()
    }


def derive_route_conflicts(builder: MachineBuilder) -> None:
    """Adds the rules that conflicting routes are never set together, and that their signals are never both clear."""
    unrouted = without_route(builder)
    _keep_routes_apart(builder)
    _keep_signals_apart(builder, unrouted)


def _keep_routes_apart(builder: MachineBuilder) -> None:
    logic, routes = builder.logic, builder.station.every(Route)
    is_set = {route.name: builder.state(route.name, "set") for route in routes}

    def suspects(others: dict[str, str]) -> Iterator[tuple[int, str]]:
        for other, place in others.items():
            yield is_set[other], gettext("{name} (at {place})", name=other, place=place)

    for route in routes:
        name, others = route.name, builder.layout.conflicts[route.name]
        if others:
            when = logic.all([is_set[name], logic.any([is_set[other] for other in others])])
            culprits = builder.rules.culprits_among(partial(suspects, others))
            title = gettext("route {name} is never set with a conflicting route", name=name)
            rule = builder.rules.named(title, ROUTES, route.at, name)
            text = gettext("route {name} is set together with {others}", name=name, others=CULPRITS)
            rule.cases.append(Case(when, text, culprits=culprits))


def _keep_signals_apart(builder: MachineBuilder, unrouted: dict[str, int]) -> None:
    """Adds to the rule of each signal the conflicts that the movements do not show.

    Those are the conflicts of a route that has an overlap, or that has only a list of sections and no track plan.
    """
    logic, layout = builder.logic, builder.layout
    routes = [route for route in builder.station.every(Route) if route.signal]
    signal_of = {route.name: route.signal for route in routes}
    beyond_movements = {route.name for route in routes if route.overlap or not layout.boundaries(route)}
    is_clear_for: dict[str, int] = {}
    if beyond_movements:
        is_clear_for = {route.name: _is_clear_for(builder, route, unrouted[route.signal]) for route in routes}

    def suspects(others: list[str]) -> Iterator[tuple[int, str]]:
        for other in others:
            yield is_clear_for[other], gettext("{signal} for {route}", signal=signal_of[other], route=other)

    for name, signal in signal_of.items():
        others = [other for other in layout.conflicts[name] if signal_of.get(other, signal) != signal]
        if not others:
            continue
        rule = conflict_rule(builder, signal)
        if name not in beyond_movements:
            others = [other for other in others if other in beyond_movements]
        if others:
            when = logic.all([is_clear_for[name], logic.any(is_clear_for[other] for other in others)])
            culprits = builder.rules.culprits_among(partial(suspects, others))
            text = gettext(
                "signal {signal} is clear for {route} together with {others}",
                signal=signal,
                route=name,
                others=CULPRITS,
            )
            rule.cases.append(Case(when, text, culprits=culprits))


def _is_clear_for(builder: MachineBuilder, route: Route, unrouted: int) -> int:
    """Returns the literal that a route's signal is clear, its points lie for it, and no other is set instead."""
    is_meant = builder.logic.any([builder.state(route.name, "set"), unrouted])
    return builder.logic.all([builder.state(route.signal, "clear"), is_meant, *map(builder.literal, route.lie)])


def derive_secured_routes(builder: MachineBuilder) -> None:
    """Adds the rule that all that a route needs lies right, and is locked, while its signal is clear for it.

    A route without a signal must be secure as soon as it is set.
    """
    securing = _Securing(builder)
    for route in builder.station.every(Route):
        if route.needs:
            securing.add_rule(route)


class _Securing:
    """Makes the rules about what routes need."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._logic = builder.logic
        self._throwing: dict[int, list[Action]] = {}

    def add_rule(self, route: Route) -> None:
        """Adds the rule of a route. If it speaks of several hazards, it gets a facet for each."""
        rules = self._builder.rules
        name = _title(route)
        rule = rules.named(name, SECURED, route.at, route.name)
        self._add_cases(rule, route, route.needs)

        needs_of = {}
        for hazard, lies in (("points", route.path), ("overlap", route.overlap), ("flank", route.flank)):
            needs = tuple(lie for lie in lies if lie.state)
            if needs:
                needs_of[hazard] = needs
        if len(needs_of) == 1:
            (rule.hazard,) = needs_of
            return
        rule.hazard = ""
        for hazard, needs in needs_of.items():
            facet = rules.named(name + f" ({hazard})", SECURED, route.at, route.name)
            facet.hazard = hazard
            facet.facet_of = rule
            self._add_cases(facet, route, needs)

    def _add_cases(self, rule: Rule, route: Route, needs: tuple[Is, ...]) -> None:
        builder, logic = self._builder, self._logic
        is_clear = builder.state(route.signal, "clear") if route.signal else TRUE
        in_use = logic.all([builder.state(route.name, "set"), is_clear])
        is_right = {need: builder.literal(need) for need in needs}

        def suspects() -> Iterator[tuple[int, str]]:
            named = builder.station.named
            return ((-right, is_not_in(named[need.part], need.state)) for need, right in is_right.items())

        wrong = logic.all([in_use, -logic.all(is_right.values())])
        rule.cases.append(Case(wrong, _is_wrong(route), culprits=builder.rules.culprits_among(suspects)))
        for need, right in is_right.items():
            if need.state != "stop":  # A signal on the flank need only be at stop, and not locked there.
                accident = Accident(in_use, rule, _is_thrown(need.part, route))
                for action in self._moves_away(right):
                    action.add_accident(accident)

    def _moves_away(self, right: int) -> list[Action]:
        """Returns the movements by hand that bear on a literal, and that make sense while it holds."""
        if right not in self._throwing:
            movers = self._builder.movers(right)
            self._throwing[right] = [action for action in movers if self._logic.given(right, action.situation) != FALSE]
        return self._throwing[right]


def _title(route: Route) -> str:
    if route.signal:
        return gettext(
            "while signal {signal} is clear for {route}, its points and flank protection are right and locked",
            signal=route.signal,
            route=route.name,
        )
    return gettext("while route {route} is set, its points and flank protection are right and locked", route=route.name)


def _is_wrong(route: Route) -> str:
    if route.signal:
        return gettext(
            "signal {signal} is clear for {route}, but {clauses}",
            signal=route.signal,
            route=route.name,
            clauses=CULPRITS,
        )
    return gettext("route {route} is set, but {clauses}", route=route.name, clauses=CULPRITS)


def _is_thrown(points: str, route: Route) -> str:
    if route.signal:
        return gettext(
            "{points} is thrown while signal {signal} is clear for {route}",
            points=points,
            signal=route.signal,
            route=route.name,
        )
    return gettext("{points} is thrown while route {route} is set", points=points, route=route.name)
