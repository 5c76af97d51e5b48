"""Tokens, staffs and release keys: things that are in one place at a time.

A train that enters a line takes the token or staff that lies ready at that end, and leaves it where it comes out.
"""

from collections.abc import Iterator

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Effect, Machine, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import TOKEN
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.design import Station
from blocksim.station.gear import Token
from blocksim.station.track import Boundary


def _declare(shop: Workshop) -> None:
    for token in shop.station.every(Token):
        name, (rest, *places) = token.name, token.states[:-1]
        away = shop.variable(Variable(name, f"not {rest}", rest, "latch"))
        there = [shop.variable(Variable(name, place, "", "latch")) for place in places]
        for state, literal in zip(
            token.states, [-away, *there, shop.logic.all([away, *(-x for x in there)])], strict=True
        ):
            shop.define(name, literal, state)


def ends(machine: Machine, token: Token) -> Iterator[tuple[str, Boundary]]:
    """The boundaries into the line at each end. Of a single section, the first neighbour lies at the first."""
    line, neighbours = token.line, machine.layout.neighbours
    if len(line) == 1:
        yield from ((end, (leg, line[0])) for end, leg in zip(token.places[:2], neighbours[line[0]], strict=False))
    for end, (piece, inner) in zip(token.places, (line[:2], line[:-3:-1]), strict=False) if line[1:] else ():
        yield from ((end, (leg, piece)) for leg, _ in machine.layout.onward(inner, piece))


def _fit(shop: Workshop) -> None:
    for token in shop.station.every(Token):
        name, carried = token.name, shop.state(token.name, "carried")
        at = {place: shop.state(name, place) for place in token.places}
        for place in token.places[2 * (token.kind != "key") :]:
            _handle(shop, f"insert {name} in {place}", token, place, carried, [at[place]], "nobody is carrying it")
            _handle(shop, f"take {name} from {place}", token, place, at[place], [-at[place]], "it is not there")
        for end in token.places[:2] if token.kind == "token" else ():
            home = shop.state(name, "home")
            free = shop.logic.any([home, shop.logic.all([shop.fault("lock", name), -at[end]])])
            _handle(shop, f"take {name} from {end}", token, end, free, [at[end], -home], "one is out already")
            _handle(shop, f"insert {name} in {end}", token, end, at[end], [-at[end], home], "it is not at that end")
        for end, boundary in ends(shop.machine, token):
            for action in shop.heading_over[boundary]:
                action.effects += [Effect(at[end], (-at[end],))] * bool(action.effects)
            for action in shop.clearing[boundary[::-1]]:
                action.effects.append(Effect(carried, (at[end],)))


def _handle(shop: Workshop, step: str, token: Token, place: str, there: int, makes: list[int], objection: str) -> None:
    action = shop.add_move(step, token.name, [there], makes[0], objection)
    action.effects += [Effect(TRUE, (made,)) for made in makes[1:]]
    action.post = next((post.name for post in shop.station.posts if post.name.rpartition(".")[2] == place), "")


def _rules(shop: Workshop, _: Claims) -> None:
    for token in (token for token in shop.station.every(Token) if token.line):
        rule = shop.new_rule(f"no train enters the line of {token.name} without it", TOKEN, token.name)
        for end, boundary in ends(shop.machine, token):
            text = f"a train enters {boundary[1]} from {end} without {token.kind} {token.name}"
            for action in (action for action in shop.heading_over[boundary] if action.effects):
                shop.accident(action, Accident(-shop.state(token.name, end), rule, text))
        outside = {boundary for _, boundary in ends(shop.machine, token)}
        elsewhere = shop.logic.any(
            shop.state(token.name, place) for place in token.states[: 2 + (token.kind == "token")]
        )
        for leg, piece in (b for b in list(shop.heading_over) if b[1] in token.line and b[0] not in token.line):
            text = f"a train comes onto the line from {leg} without {token.kind} {token.name}"
            for action in shop.heading_over[leg, piece] if (leg, piece) not in outside else ():
                shop.accident(action, Accident(elsewhere if action.effects else FALSE, rule, text))


def _faults(station: Station) -> Iterator[Fault]:
    for token in (token for token in station.every(Token) if token.kind == "token"):
        yield Fault("lock", (token.name,), "", f"the instruments of {token.name} give a second token", token.at)


KIND = Kind(declare=_declare, fit=_fit, rules=_rules, faults=_faults)
