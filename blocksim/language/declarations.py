"""The first pass over a station: every name that it declares, so that lines can stand in any order."""

from lark import Token

from blocksim.language.gear import token_model
from blocksim.language.names import Entry, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, canonical, clause, names_in, tokens
from blocksim.station.apparatus import (
    EARTH,
    INDUCTOR_TERMINALS,
    Bell,
    Field,
    Key,
    KeyLock,
    Lever,
    Part,
    RepetitionLock,
    Slide,
)
from blocksim.station.conditions import And, Is
from blocksim.station.gear import TimedRelease
from blocksim.station.relays import Battery, Flasher, Lamp, Needle, Relay
from blocksim.station.track import (
    SIDES,
    Crossing,
    End,
    LevelCrossing,
    Passage,
    Points,
    RailContact,
    Route,
    Section,
    Signal,
    is_lever,
)

_LISTS = ("lever", "bells", "loads", "end", "sections")
_ANY = And(())
LOADS: dict[str, type[Part]] = {"battery": Battery, "lamp": Lamp, "flasher": Flasher, "needle": Needle}


def declare(statement: Statement, names: Names) -> None:
    node, scope = statement.node, statement.scope
    words = tokens(node)

    def enter(space: str, noun: str, declared: list[Token], states: tuple[str, ...] = ()) -> None:
        for word in declared:
            at = scope.source.at(word)
            if space == "wiring" and canonical(word) in (EARTH, *INDUCTOR_TERMINALS):
                message = f'"{word}" is the earth or a terminal of the inductor'
                names.fail("reserved-name", message, at, f"give the {noun} another name")
            elif scope.is_parameter(word):
                names.fail("duplicate-name", f'"{word}" is already the name of a parameter', at)
            names.declare(space, scope.full(word), Entry(noun, at, states))

    match node.data:
        case "post":
            enter("post", "post", words)
            for fitting in statement.fittings:
                declare(fitting, names)
        case "lines" | "joints":
            enter("wiring", node.data.removesuffix("s"), words)
        case "bells":
            enter("wiring", "bell", words)
        case "loads":
            enter("wiring", str(node.children[0]).lower(), words)
        case "relay" | "track_circuit":
            enter("wiring", "coil", (names_in(node, "coils") or words) if node.data == "relay" else [])
            enter("contact", "contact", names_in(node, "works"))
        case "contacts":
            enter("contact", "contact", words)
        case "field":
            enter("wiring", "coil", names_in(node, "coils") or words)
        case "key" | "lever":
            enter("contact", "contact", names_in(node, "works"))
    if model := _model(node, scope):
        if isinstance(model, KeyLock | RepetitionLock):
            names.declare("part", lock_name(node, scope), Entry(model.noun, statement.at, model.states))
            return
        declared = words if node.data in _LISTS else words[:1]
        enter("part", model.noun, declared, model.states)
        if isinstance(model, Lever) or is_lever(model):
            names.spaces["lever"].update({scope.full(w): Entry(model.noun, statement.at) for w in declared})


def lock_name(node: Node, scope: Scope) -> str:
    """Key locks and repetition locks are named after their key or field: `T.electric`, `m1.repetition`."""
    kind = "repetition" if node.data == "repetition_lock" else str(node.children[0]).lower()
    return f"{scope.full(tokens(node)[0])}.{kind}"


def positions(node: Node, scope: Scope) -> tuple[str, ...]:
    return tuple(map(scope.source.spelt_state, names_in(node, "positions"))) or ("reversed",)


def _model(node: Node, scope: Scope) -> Part | None:
    """A part of the kind that the statement declares, complete enough to tell its states."""
    worked = clause(node, "by") or clause(node, "when") or clause(node, "slots")
    match node.data:
        case "lever":
            return Lever("", positions(node, scope))
        case "points" | "slip" | "derailer":
            sides = tuple(Passage("", "", side) for side in SIDES if tokens(clause(node, "legs"), "LEFT"))
            return Points("", passages=sides, lever=Is("", "") if worked else None)
        case "signal":
            aspects = ["clear"] if worked else list(map(scope.source.spelt_state, names_in(node, "shows")))
            main = "".join(names_in(node, "announces"))
            shown = tuple((aspect, _ANY) for aspect in aspects)
            return Signal("", aspects=shown, announces=main, fixed=bool(clause(node, "fixed") or tokens(node, "LIMIT")))
        case "loads":
            return LOADS[str(node.children[0]).lower()]("")
        case "route":
            return Route("", when=_ANY if worked else None)
        case "level_crossing":
            return LevelCrossing("", when=_ANY if worked else None)
        case "token" | "release_key":
            return token_model(node, scope)
    return _PLAIN.get(node.data)


_PLAIN: dict[str, Part] = {
    "field": Field("", False, ()),
    "key": Key(""),
    "relay": Relay(""),
    "track_circuit": Relay(""),
    "bells": Bell(""),
    "slide": Slide("", ()),
    "key_lock": KeyLock("", "mechanical", "", ()),
    "repetition_lock": RepetitionLock("", (), ""),
    "end": End(""),
    "sections": Section(""),
    "crossing": Crossing("", ()),
    "timed_release": TimedRelease(""),
    "rail_contact": RailContact("", ()),
}
