"""The rules that a signal shows one aspect, that of its route, and that a distant signal announces the right one."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import CULPRITS, Case
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.groups import ASPECTS, DISTANT
from blocksim.machine.rules.route_rules import routes_by_signal, without_route
from blocksim.station.pulls import aspects_at_sight
from blocksim.station.state_words import state_word
from blocksim.station.track import Route, Signal


def derive_aspects(builder: MachineBuilder) -> None:
    """Adds these rules for each signal."""
    routes, unrouted = routes_by_signal(builder), without_route(builder)
    for signal in builder.station.every(Signal):
        _shows_its_aspect(builder, signal, routes[signal.name], unrouted.get(signal.name, FALSE))
        if signal.announces:
            for main in (signal.announces, *signal.further):
                title = gettext(
                    "distant signal {signal} never promises more than {main}", signal=signal.name, main=main
                )
                builder.rules.named(title, DISTANT, signal.at, signal.name).cases += misleading(builder, signal, main)


def misleading(builder: MachineBuilder, distant: Signal, main: str) -> Iterator[Case]:
    """Yields the cases in which a distant signal promises more than one of its main signals shows."""
    yield from _clear_in_vain(builder, distant, main)
    if main == distant.announces:
        yield from _announces_another_aspect(builder, distant, main)


def _aspects_of(builder: MachineBuilder, signal: str) -> list[tuple[int, str]]:
    """Returns the literal and the name of each aspect of a signal."""
    aspects = builder.station.part(signal, Signal).aspects
    return [(builder.state(signal, aspect), state_word(aspect)) for aspect, _ in aspects]


def _shows_its_aspect(builder: MachineBuilder, signal: Signal, routes: list[Route], unrouted: int) -> None:
    """Adds the rule of one signal. `unrouted` says that no route is set which begins at the signal or passes it."""
    logic, name, among = builder.logic, signal.name, builder.rules.culprits_among
    clear, aspects = builder.state(name, "clear"), _aspects_of(builder, name)
    cases = []
    if routes:
        text = gettext("signal {name} is clear with none of its routes set", name=name)
        cases.append(Case(logic.all([clear, unrouted]), text))
    for index, (shown, aspect) in enumerate(aspects[:-1]):
        later = aspects[index + 1 :]
        both = logic.all([shown, logic.any(literal for literal, _ in later)])
        text = gettext("signal {name} shows {aspect} together with {others}", name=name, aspect=aspect, others=CULPRITS)
        cases.append(Case(both, text, culprits=among(later.copy)))
    for route in routes:
        if route.aspect and len(aspects) > 1:
            wrong = logic.all([clear, builder.state(route.name, "set"), -builder.state(name, route.aspect)])
            text = gettext(
                "route {route} calls for {aspect}, but signal {name} shows {others}",
                route=route.name,
                aspect=state_word(route.aspect),
                name=name,
                others=CULPRITS,
            )
            cases.append(Case(wrong, text, culprits=among(aspects.copy)))
    if cases:
        if routes:
            title = gettext("signal {name} is clear only for a route, and shows its aspect", name=name)
        else:
            title = gettext("signal {name} shows one aspect at a time", name=name)
        builder.rules.named(title, ASPECTS, signal.at, name).cases += cases


def _clear_in_vain(builder: MachineBuilder, distant: Signal, main: str) -> Iterator[Case]:
    """Yields the cases that a distant signal is clear while its main signal is at stop or calls on."""
    name = distant.name
    misleads = builder.logic.all([builder.state(name, "clear"), builder.state(main, "stop")])
    yield Case(misleads, gettext("{name} is clear while {main} shows stop", name=name, main=main))
    calls_on = builder.machine.calls_on(main)
    if calls_on != FALSE:
        at_sight = aspects_at_sight(builder.station, builder.station.part(main, Signal))
        running = builder.logic.any(shown for shown, aspect in _aspects_of(builder, main) if aspect not in at_sight)
        too_fast = builder.logic.all([builder.state(name, "clear"), calls_on, -running])
        yield Case(too_fast, gettext("{name} is clear while {main} admits a train only at sight", name=name, main=main))


def _announces_another_aspect(builder: MachineBuilder, distant: Signal, main: str) -> Iterator[Case]:
    """An aspect that the main signal has too promises just that one, unless the station says what it promises."""
    name, of_main = distant.name, _aspects_of(builder, main)
    if len(of_main) < 2:
        return
    # An aspect is matched by its exact name, or failing that without regard to case.
    shown_by_main = {aspect.lower(): literal for literal, aspect in of_main}
    shown_by_main.update((aspect, literal) for literal, aspect in of_main)
    explained = {"clear", *(promise.aspect for promise in builder.station.promises if name in promise.signals)}
    unmatched = []
    for aspect, _ in distant.aspects:
        if aspect in explained:
            continue
        promised = shown_by_main.get(aspect) or shown_by_main.get(aspect.lower())
        if promised:
            wrong = builder.logic.all([builder.state(name, aspect), builder.state(main, "clear"), -promised])
            culprits = builder.rules.culprits_among(of_main.copy)
            text = gettext(
                "{name} shows {aspect} while {main} shows {others}",
                name=name,
                aspect=state_word(aspect),
                main=main,
                others=CULPRITS,
            )
            yield Case(wrong, text, culprits=culprits)
        else:
            unmatched.append(aspect)
    if unmatched and len(distant.aspects) > 1:
        gap = gettext(
            "Signal {main} has no aspect {aspects}, so it is not shown that distant signal {name} announces "
            "the right one. Give the aspects of both the same names, or say what each promises.",
            main=main,
            aspects=listed(unmatched, "or"),
            name=name,
        )
        builder.monitor.note_gap(gap, "aspects")
