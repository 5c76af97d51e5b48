"""The rules that everything can be used. Without them a frame that is locked solid would pass, since it is safe too."""

from collections.abc import Iterable

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.elements import Action, Case
from blocksim.machine.logic import TRUE
from blocksim.machine.rules.groups import RULE_BOOK, TRAVEL, USABLE
from blocksim.station.design import Assumption
from blocksim.station.state_words import state_word
from blocksim.station.steps import Step
from blocksim.station.track import End, Route, Signal


def derive_usable(builder: MachineBuilder) -> None:
    """Adds the rules that each route can be used, each signal can show each aspect, and trains can leave."""
    for route in builder.station.every(Route):
        _route_can_be_used(builder, route)
    for signal in builder.station.every(Signal):
        if not signal.fixed:
            _signal_can_clear(builder, signal)
    if builder.railway.wholly_beyond:
        _trains_can_leave(builder)


def _route_can_be_used(builder: MachineBuilder, route: Route) -> None:
    def can_be_laid_with(title: str, signals: list[int]) -> None:
        goal = builder.logic.all([builder.state(route.name, "set"), *map(builder.literal, route.needs), *signals])
        builder.rules.named(title, USABLE, route.at, route.name, safety=False).cases.append(Case(goal))

    clear = builder.state(route.signal, route.aspect or "clear") if route.signal else TRUE
    can_be_laid_with(gettext("route {route} can be used", route=route.name), [clear])
    passed = [builder.state(signal, "clear") for signal in builder.layout.passed(route)]
    if passed:
        can_be_laid_with(gettext("route {route} can clear the signals that it passes", route=route.name), passed)


def _signal_can_clear(builder: MachineBuilder, signal: Signal) -> None:
    name = signal.name
    aspects = [aspect for aspect, _ in signal.aspects] or ["clear"]
    for aspect in aspects:
        title = gettext("signal {name} can show {aspect}", name=name, aspect=state_word(aspect))
        rule = builder.rules.named(title, USABLE, signal.at, name, safety=False)
        rule.cases.append(Case(builder.state(name, aspect)))


def _trains_can_leave(builder: MachineBuilder) -> None:
    """A line end that is an entry too counts only if some route leads to it."""
    layout, led_to = builder.layout, set[str]()
    for route in builder.station.every(Route):
        way = layout.way_of(route)
        if way.exit:
            led_to.add(way.exit[1])
        elif route.path:
            led_to.update(layout.neighbours.get(route.path[-1].part, ()))
    for end in builder.station.every(End):
        if end.exit and (end.name in led_to or not end.entry):
            title = gettext("a train can leave at {end}", end=end.name)
            rule = builder.rules.named(title, TRAVEL, end.at, end.name, safety=False)
            rule.cases += _taking(builder.known_as[Step("leave", end.name)])


def derive_entries(builder: MachineBuilder) -> None:
    """Adds the rules that trains can enter, or be put on the track. Where none can come, none comes to harm."""
    layout, rules = builder.layout, builder.rules
    for end in builder.station.every(End):
        signals = [layout.signal_at.get((end.name, first)) for first in layout.neighbours.get(end.name, ())]
        is_barred = all(signal and signal.fixed for signal in signals)
        if end.entry and not is_barred:
            title = gettext("a train can enter at {end}", end=end.name)
            rule = rules.new(title, TRAVEL, end.at, end.name, safety=False)
            rule.cases += _taking(unharmed(builder.known_as[Step("enter", end.name)]))
    for berths in builder.movements.berths_by_part():
        first = builder.station.named[berths[0].section]
        title = gettext("a train can be put on the track through {section}", section=first.name)
        rule = rules.new(title, TRAVEL, first.at, first.name, safety=False)
        for section in dict.fromkeys(berth.section for berth in berths):
            rule.cases += _taking(builder.known_as[Step("put", section)])


def _taking(actions: Iterable[Action]) -> list[Case]:
    """Returns the cases of a rule whose goal is to take one of the actions."""
    return [Case(action.guard, action=action) for action in actions]


def derive_possible_assumptions(builder: MachineBuilder) -> None:
    """Adds the rule that the condition of an assumption can hold, unless it holds at rest.

    One that can never hold bars its steps for good, and with them whatever could go wrong.
    """
    logic = builder.logic
    # Assumptions with the same title and condition have one rule. It names the first, in the place of the last.
    distinct: dict[tuple[str, int], Assumption] = {}
    for assumption in builder.machine.assumptions:
        key = (assumption.title, builder.literal(assumption.condition))
        distinct[key] = distinct.pop(key, assumption)
    for (title, literal), assumption in distinct.items():
        if not logic.holds(logic.all([literal, builder.interlocking.settled]), frozenset()):
            steps = listed(map(str, assumption.steps), most=3)
            name = gettext("the condition of '{title}' can hold, for {steps}", title=title, steps=steps)
            builder.rules.new(name, RULE_BOOK, assumption.at, safety=False).cases.append(Case(literal))
