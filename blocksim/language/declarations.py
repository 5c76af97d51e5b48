"""The first pass over a station. It enters every name that is declared, so that lines can stand in any order."""

from lark import Token

from blocksim.language.gear import token_model
from blocksim.language.names import Entry, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, canonical, clause, names_in, tokens
from blocksim.language.vocabulary import own_names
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
from blocksim.station.gear import OverlapTimer, TimedRelease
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

_LOADS: dict[str, type[Part]] = {"BATTERY": Battery, "LAMP": Lamp, "FLASHER": Flasher, "NEEDLE": Needle}
_SOME_CONDITION = And(())
_FIXED_MODELS: dict[str, Part] = {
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
    "overlap_timer": OverlapTimer(""),
    "rail_contact": RailContact("", ()),
}
"""The models of the parts whose states do not depend on their statement, by its rule in the grammar."""


def declare(statement: Statement, names: Names) -> None:
    """Enters all that a statement declares into `names`, with what stands in it if it is a post."""
    node, scope = statement.node, statement.scope
    if node.data == "post":
        _enter("post", "post", tokens(node), scope, names)
    if node.data in ("post", "instrument"):
        for fitting in statement.fittings:
            declare(fitting, names)
        return
    _declare_wiring(node, scope, names)
    model = _model(node, scope)
    if isinstance(model, KeyLock | RepetitionLock):
        names.declare("part", lock_name(node, scope), Entry(model.noun, statement.at, model.states))
    elif model:
        _enter("part", model.noun, own_names(node), scope, names, model.states)
        if isinstance(model, Lever) or is_lever(model):
            entry = Entry(model.noun, statement.at)
            names.spaces["lever"].update(dict.fromkeys(map(scope.full, own_names(node)), entry))


def _declare_wiring(node: Node, scope: Scope, names: Names) -> None:
    """Enters the names that signs can use: those of lines, joints, coils, loads and contacts."""
    match node.data:
        case "lines" | "joints" | "bells":
            _enter("wiring", node.data.removesuffix("s"), tokens(node), scope, names)
        case "loads":
            _enter("wiring", load_class(node).noun, tokens(node), scope, names)
        case "field" | "relay" if not tokens(node, "DIRECT"):
            _enter("wiring", "coil", names_in(node, "coils") or tokens(node), scope, names)
        case "contacts":
            _enter("contact", "contact", tokens(node), scope, names)
    _enter("contact", "contact", names_in(node, "works"), scope, names)


def _enter(space: str, noun: str, words: list[Token], scope: Scope, names: Names, states: tuple[str, ...] = ()) -> None:
    for word in words:
        at = scope.source.at(word)
        if space == "wiring" and canonical(word) in (EARTH, *INDUCTOR_TERMINALS):
            message = f'"{word}" is the earth or a terminal of the inductor'
            names.fail("reserved-name", message, at, f"give the {noun} another name")
        elif scope.is_parameter(word):
            names.fail("duplicate-name", f'"{word}" is already the name of a parameter', at)
        names.declare(space, scope.full(word), Entry(noun, at, states))


def load_class(node: Node) -> type[Part]:
    """Returns the class of the parts that a `battery`, `lamp`, `flasher` or `needle` statement declares."""
    return next(kind for keyword, kind in _LOADS.items() if tokens(node, keyword))


def lock_name(node: Node, scope: Scope) -> str:
    """Returns the name of a key lock or repetition lock, which is that of its key or field: `T.electric`."""
    owner = scope.full(tokens(node)[0])
    if node.data == "repetition_lock":
        return f"{owner}.repetition"
    return f"{owner}.electric" if tokens(node, "ELECTRIC") else f"{owner}.mechanical"


def positions(node: Node, scope: Scope) -> tuple[str, ...]:
    """Returns the positions other than normal that a `lever` statement gives."""
    return tuple(map(scope.source.spelt_state, names_in(node, "positions"))) or ("reversed",)


def _model(node: Node, scope: Scope) -> Part | None:
    """Returns a nameless part of the kind that the statement declares, complete enough to tell its states."""
    is_worked = bool(clause(node, "by") or clause(node, "when") or clause(node, "slots"))
    match node.data:
        case "lever":
            return Lever("", positions(node, scope))
        case "points" | "slip" | "derailer":
            sides = SIDES if tokens(clause(node, "legs"), "LEFT") else ()
            passages = tuple(Passage("", "", side) for side in sides)
            return Points("", passages=passages, lever=Is("", "") if is_worked else None)
        case "signal":
            aspects = ["clear"] if is_worked else list(map(scope.source.spelt_state, names_in(node, "shows")))
            return Signal(
                "",
                aspects=tuple((aspect, _SOME_CONDITION) for aspect in aspects),
                announces="".join(names_in(node, "announces")),
                fixed=bool(clause(node, "fixed") or tokens(node, "LIMIT")),
            )
        case "loads":
            return load_class(node)("")
        case "route":
            return Route("", when=_SOME_CONDITION if is_worked else None)
        case "level_crossing":
            return LevelCrossing("", when=_SOME_CONDITION if is_worked else None)
        case "token" | "release_key":
            return token_model(node, scope)
    return _FIXED_MODELS.get(node.data)
