"""Reads the statements that speak of hazards: `require`, what an aspect promises, and `fouling`."""

from blocksim.base.diagnostics import InputError, did_you_mean, listed
from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import Node, folded, subtrees, tokens
from blocksim.language.trackwork import PIECES
from blocksim.station.conditions import Condition, Is
from blocksim.station.design import NEXT, Fouling, Promise, Requirement
from blocksim.station.gear import AtSight
from blocksim.station.hazards import HAZARDS, hazards_named
from blocksim.station.layout import Layout
from blocksim.station.track import Crossing, Points, Signal

_NO_ASPECTS = ("stop", "caution", "passed", "normal", "reversed")


def read_requirement(statement: Statement, names: Names) -> Requirement:
    found: set[str] = set()
    for node in subtrees(statement.node):
        try:
            found |= hazards_named("-".join(tokens(node)), statement.scope.source.at(node))
        except InputError as error:
            (wrong,) = error.diagnostics
            names.fail(wrong.kind, wrong.message, wrong.at, wrong.suggestion)
    return Requirement(tuple(hazard for hazard in HAZARDS if hazard in found), at=statement.at)


def read_promise(statement: Statement, names: Names) -> Promise | AtSight:
    """Without `of`, it speaks for every signal with that aspect, or inside a definition for those of that station."""
    node, scope = statement.node, statement.scope
    word, *named = tokens(node)
    aspect, at = scope.source.spelt_state(word), scope.source.at(word)
    every = [name for name, entry in names.spaces["part"].items() if entry.noun == Signal.noun]
    signals = names.parts(named, scope, Signal.noun) or tuple(
        name for name in every if name.startswith(scope.prefix) and aspect in names.states(name)
    )
    if aspect in _NO_ASPECTS:
        names.fail("unknown-state", f'"{aspect}" is no aspect that lets a train go on', at)
    elif not signals:
        hint = did_you_mean(aspect, (state for name in every for state in names.states(name)))
        names.fail("unknown-state", f'no signal has an aspect "{aspect}"', at, hint)
    for name in (name for name in signals if name and aspect not in names.states(name)):
        names.fail("unknown-state", f'signal {name} has no aspect "{aspect}"', at)
    if tokens(node, "SIGHT"):
        return AtSight(aspect, signals, at=statement.at)
    states = {state for name in every for state in names.states(name)} - {"passed", "normal", "reversed"}

    def atom(tree: Node) -> Condition:
        first, *rest = tokens(tree)
        if first.lower() != "next":
            return names.atom(tree, scope)
        if any(meaning in names.spaces["part"] for meaning in scope.meanings(first)):
            message = f'"{first}" could be the signal ahead, or the part of that name'
            names.fail("captured-name", message, scope.source.at(first), "rename the part")
        typed = " ".join(map(scope.source.spelt_state, rest)) if len(tree.children) > 1 else "clear"
        state = typed if typed in states else next((s for s in sorted(states) if folded(s) == folded(typed)), "")
        if not state:
            hint = f"it can show {listed(sorted(states), 'or')}"
            names.fail("unknown-state", "no signal ahead can show that", scope.source.at(tree), hint)
        return Is(NEXT, "stop" if state == "caution" else state)

    return Promise(aspect, signals, names.condition(subtrees(node)[0], scope, atom), at=statement.at)


def read_fouling(statement: Statement, names: Names) -> Fouling:
    words, scope = tokens(statement.node), statement.scope
    if len(words) < 3 or words[-2].lower() != "at":
        names.fail("syntax", "this does not say what is foul, and where", statement.at, "write: fouling track1 at W1")
        return Fouling((), "", at=statement.at)
    junction = names.find("part", words[-1], scope, ("points", "crossing"))
    return Fouling(tuple(dict.fromkeys(names.parts(words[:-2], scope, *PIECES))), junction, at=statement.at)


def check_foulings(layout: Layout, names: Names) -> None:
    for fouling in (line for line in layout.station.foulings if line.junction and all(line.pieces)):
        junction, (first, *rest) = layout.station.named[fouling.junction], fouling.pieces
        passages = junction.passages if isinstance(junction, Points | Crossing) else ()
        ways = [passage[:2] for passage in passages]
        if legs := [leg for leg in layout.neighbours.get(junction.name, ()) if any(leg not in way for way in ways)]:
            hint = f"begin with {listed(legs, 'or')}"
        else:
            hint = f"{junction.name} has no two ways that could be foul of each other"
        if first not in legs:
            names.fail("wrong-track", f"{first} is on no branch of {junction.name}", fouling.at, hint)
        for count, piece in enumerate(rest, 1):
            if set(fouling.pieces[:count]).isdisjoint(layout.neighbours.get(piece, ())):
                hint = "list the pieces outwards from the points, and give each branch a line of its own"
                names.fail("wrong-track", f"{piece} meets none of the pieces before it", fouling.at, hint)
