"""The rules typed by hand, and those that follow from routes and signals. None looks at the locking."""

from collections import defaultdict

from blocksim.diagnostics import counted, listed
from blocksim.machine.core import Case
from blocksim.machine.logic import TRUE
from blocksim.machine.trains import TRAVEL
from blocksim.machine.workshop import Workshop
from blocksim.station.track import End, Route, Signal

TYPED = "rules stated by the designer"
ROUTES = "conflicting routes are never set together"
SIGNALS = "conflicting signals are never clear together"
SECURED = "a clear signal has its points and flank protection right and locked"
ASPECTS = "a clear signal has a route, and shows its aspect"
DISTANT = "a distant signal never promises more than its main signal"
USABLE = "each route and signal can be used"


def state_claims(shop: Workshop) -> None:
    for claim in shop.station.claims:
        name, count = claim.title, 1
        while shop.has_rule(name):
            count += 1
            name = f"{claim.title} ({count})"
        goal = shop.literal(claim.condition) * (-1 if claim.kind == "always" else 1)
        rule = shop.rule(name, TYPED, claim.kind != "possible", claim.at)
        rule.cases, rule.claim = [Case(goal)], claim


def derive_rules(shop: Workshop) -> None:
    routes = shop.station.every(Route)
    of_signal: dict[str, list[Route]] = defaultdict(list)
    for route in routes:
        of_signal[route.signal].append(route)
    _routes_apart(shop, routes)
    _signals_apart(shop, of_signal)
    for route in routes:
        _secured(shop, route)
    for signal in shop.station.every(Signal):
        _aspects(shop, signal, of_signal[signal.name])
        if signal.announces:
            name, main = signal.name, signal.announces
            rule = shop.rule(f"distant signal {name} never promises more than {main}", DISTANT, True, signal.at, name)
            promise = shop.logic.all([shop.state(name, "clear"), shop.state(main, "stop")])
            rule.cases.append(Case(promise, f"{name} is clear while {main} shows stop"))
    _usable(shop, routes)


def _routes_apart(shop: Workshop, routes: list[Route]) -> None:
    is_set = {route.name: shop.state(route.name, "set") for route in routes}
    for route in routes:
        if others := shop.machine.layout.conflicts[route.name]:
            name = f"route {route.name} is never set with a conflicting route"
            suspects = tuple((is_set[other], f"{other} (at {place})") for other, place in others.items())
            when = shop.logic.all([is_set[route.name], shop.logic.any(is_set[other] for other in others)])
            case = Case(when, f"route {route.name} is set together with", suspects=suspects)
            shop.rule(name, ROUTES, True, route.at, route.name).cases.append(case)


def _signals_apart(shop: Workshop, of_signal: dict[str, list[Route]]) -> None:
    """A clear signal leads where the points lie, whether or not a route is set for it."""
    logic = shop.logic
    leads: dict[str, int] = {}
    signal_of: dict[str, str] = {}
    for signal, routes in of_signal.items():
        none_set = logic.all(shop.state(route.name, "unset") for route in routes)
        for route in routes if signal else ():
            chosen = logic.any([shop.state(route.name, "set"), none_set])
            leads[route.name] = logic.all([shop.state(signal, "clear"), chosen, *map(shop.literal, route.lie)])
            signal_of[route.name] = signal
    for name, signal in signal_of.items():
        others = [o for o in shop.machine.layout.conflicts[name] if signal_of.get(o, signal) != signal]
        if others:
            at = shop.station.named[signal].at
            rule = shop.rule(f"signal {signal} is never clear with a conflicting signal", SIGNALS, True, at, signal)
            when = logic.all([leads[name], logic.any(leads[other] for other in others)])
            suspects = tuple((leads[other], f"{signal_of[other]} for {other}") for other in others)
            rule.cases.append(Case(when, f"signal {signal} is clear for {name} together with", suspects=suspects))


def _secured(shop: Workshop, route: Route) -> None:
    """A route without a signal must be secure as soon as it is set."""
    if not route.needs:
        return
    logic = shop.logic
    signalled = logic.all([shop.state(route.name, "set"), shop.state(route.signal, "clear") if route.signal else TRUE])
    state = f"signal {route.signal} is clear for {route.name}" if route.signal else f"route {route.name} is set"
    name = f"while {state}, its points and flank protection are right and locked"
    rule = shop.rule(name, SECURED, True, route.at, route.name)
    wrong = tuple((-shop.literal(need), f"{need.part} is not {need.state}") for need in route.needs)
    rule.cases.append(Case(logic.all([signalled, logic.any(x for x, _ in wrong)]), f"{state}, but", suspects=wrong))
    for need in route.needs:
        if need.state != "stop":
            right = shop.literal(need)
            for action in shop.movers(right):
                if logic.given(right, action.situation) != -TRUE:
                    shop.hazard(action, signalled, rule, f"{need.part} is thrown while {state}")


def _aspects(shop: Workshop, signal: Signal, routes: list[Route]) -> None:
    logic, name = shop.logic, signal.name
    clear = shop.state(name, "clear")
    cases = []
    if routes:
        unset = logic.all([clear, *(shop.state(route.name, "unset") for route in routes)])
        cases.append(Case(unset, f"signal {name} is clear with none of its routes set"))
    shown = [(shop.state(name, aspect), aspect) for aspect, _ in signal.aspects]
    for index, (literal, aspect) in enumerate(shown[:-1]):
        later = tuple(shown[index + 1 :])
        both = logic.all([literal, logic.any(x for x, _ in later)])
        cases.append(Case(both, f"signal {name} shows {aspect} together with", suspects=later))
    for route in routes:
        if route.aspect and len(shown) > 1:
            wrong = logic.all([clear, shop.state(route.name, "set"), -shop.state(name, route.aspect)])
            text = f"route {route.name} calls for {route.aspect}, but signal {name} shows"
            cases.append(Case(wrong, text, suspects=tuple(shown)))
    if cases:
        title = "is clear only for a route, and shows its aspect" if routes else "shows one aspect at a time"
        shop.rule(f"signal {name} {title}", ASPECTS, True, signal.at, name).cases += cases


def _usable(shop: Workshop, routes: list[Route]) -> None:
    """A frame that is locked solid is safe too."""
    for route in routes:
        goal = [shop.state(route.name, "set"), *map(shop.literal, route.needs)]
        goal += [shop.state(route.signal, route.aspect or "clear")] if route.signal else []
        rule = shop.rule(f"route {route.name} can be used", USABLE, False, route.at, route.name)
        rule.cases.append(Case(shop.logic.all(goal)))
    for signal in shop.station.every(Signal):
        for aspect in [name for name, _ in signal.aspects] or ["clear"]:
            rule = shop.rule(f"signal {signal.name} can show {aspect}", USABLE, False, signal.at, signal.name)
            rule.cases.append(Case(shop.state(signal.name, aspect)))
    route_ends = {route.path[-1].part for route in routes if route.path}
    for end in shop.station.every(End):
        meant = not end.entry or not route_ends.isdisjoint(shop.machine.layout.neighbours.get(end.name, ()))
        if end.exit and meant and shop.machine.stands:
            rule = shop.rule(f"a train can leave at {end.name}", TRAVEL, False, end.at, end.name)
            rule.cases += [Case(action.guard, action=action) for action in shop.known_as[f"leave {end.name}"]]


def note_gaps(shop: Workshop) -> None:
    """Say which rules could not be derived, so that their absence is not taken for a proof."""
    machine, routes = shop.machine, shop.station.every(Route)
    if blind := [route.name for route in routes if not machine.layout.sections(route.path)]:
        machine.gaps.append(
            f"No sections are given for {listed(blind, most=8)}, so conflicts between routes and between signals "
            "could not be derived, beyond those over opposed points. To add them, declare the sections and list "
            'them after "over" in each route; in a table, add a column Sections.'
        )
    signals = shop.station.every(Signal)
    if (routes or signals) and not any(meaning.kind == "train" for meaning in machine.variables.values()):
        machine.gaps.append(
            "No train can enter, so the rules about trains (meeting, points moving under them or lying wrong) "
            'could not be derived. To add them, lay the track with "end", "track" and the legs of the points.'
        )
    elif placeless := [signal.name for signal in signals if not signal.places and not signal.announces]:
        machine.gaps.append(f"No train obeys {listed(placeless)}: say where each stands, with from and to.")
    idle = [signal.name for signal in signals if signal.places and not shop.known_as[f"pass {signal.name}"]]
    if idle and machine.stands:
        machine.gaps.append(
            f"The track brings no train to {listed(idle)}, so nothing is shown about trains there. Look for a "
            'missing "track" line, or a line end where trains should enter.'
        )
    if unsettled := [finding for finding in shop.station.findings if finding.severity == "error"]:
        machine.gaps.append(
            f"The imported table had {counted(len(unsettled), 'error')} that nobody has settled, so this station may "
            'not be what the table meant. "blocksim check" lists them.'
        )
    if not any(rule.safety for rule in machine.rules):
        machine.gaps.append(
            "This station has no safety rule, so nothing is shown about its safety. Add routes with their "
            'sections, or state rules with "never" and "always".'
        )
