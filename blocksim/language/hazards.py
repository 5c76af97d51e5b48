"""Reads the statements that speak of hazards: `require`, what an aspect promises, and `fouling`."""

from blocksim.base.diagnostics import InputError, did_you_mean, listed
from blocksim.language.names import PIECES, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, state_meant, subtrees, tokens
from blocksim.station.conditions import Is
from blocksim.station.design import NEXT, Fouling, Promise, Requirement
from blocksim.station.gear import AtSight
from blocksim.station.hazards import HAZARDS, hazards_named
from blocksim.station.layout import Layout
from blocksim.station.track import Crossing, Points, Signal

_NEVER_SHOWN = ("passed", "normal", "reversed")
"""The states of a signal that are no aspect."""


def read_requirement(statement: Statement, names: Names) -> Requirement:
    """Returns the hazards of a `require` statement, in the order of `HAZARDS`."""
    found: set[str] = set()
    for node in subtrees(statement.node):
        try:
            found |= hazards_named("-".join(tokens(node)), statement.scope.source.at(node))
        except InputError as error:
            names.report(error.diagnostics[0])
    return Requirement(tuple(hazard for hazard in HAZARDS if hazard in found), at=statement.at)


def read_promise(statement: Statement, names: Names) -> Promise | AtSight:
    """Returns what an `aspect` statement says."""
    node, scope = statement.node, statement.scope
    typed = scope.source.spelt_state(tokens(node)[0])
    aspect = state_meant(typed, names.all_states(Signal.noun)) or typed
    signals = _signals_with(aspect, statement, names)
    if tokens(node, "SIGHT"):
        return AtSight(aspect, signals, at=statement.at)
    condition = names.condition(subtrees(node)[0], scope, lambda atom: _promised_atom(atom, scope, names))
    return Promise(aspect, signals, condition, at=statement.at)


def _signals_with(aspect: str, statement: Statement, names: Names) -> tuple[str, ...]:
    """Returns the signals after `of`. Without it, they are all with the aspect, or those of the placed station."""
    scope = statement.scope
    word, *named = tokens(statement.node)
    at = scope.source.at(word)
    signals = names.parts(named, scope, Signal.noun)
    if not named:
        signals = tuple(name for name in names.all_parts(Signal.noun, scope.prefix) if aspect in names.states(name))
    if aspect in ("stop", "caution", *_NEVER_SHOWN):
        names.fail("unknown-state", f'"{aspect}" is no aspect that lets a train go on', at)
    elif not signals:
        hint = did_you_mean(aspect, names.all_states(Signal.noun))
        names.fail("unknown-state", f'no signal has an aspect "{aspect}"', at, hint)
    for name in signals:
        if name and aspect not in names.states(name):
            names.fail("unknown-state", f'signal {name} has no aspect "{aspect}"', at)
    return signals


def _promised_atom(node: Node, scope: Scope, names: Names) -> Is:
    """Returns an atom of a promise, in which `next` is the signal ahead."""
    first, *rest = tokens(node)
    if first.lower() != "next":
        return names.atom(node, scope)
    if any(meaning in names.spaces["part"] for meaning in scope.meanings(first)):
        message = f'"{first}" could be the signal ahead, or the part of that name'
        names.fail("captured-name", message, scope.source.at(first), "rename the part")
    shown = [state for state in names.all_states(Signal.noun) if state not in _NEVER_SHOWN]
    typed = " ".join(map(scope.source.spelt_state, rest)) if len(node.children) > 1 else "clear"
    state = state_meant(typed, shown)
    if not state:
        hint = f"it can show {listed(shown, 'or')}"
        names.fail("unknown-state", "no signal ahead can show that", scope.source.at(node), hint)
    return Is(NEXT, "stop" if state == "caution" else state)


def read_fouling(statement: Statement, names: Names) -> Fouling:
    """Returns what `fouling PIECES at JUNCTION` says. The parser takes the "at" for a name."""
    words, scope = tokens(statement.node), statement.scope
    if len(words) < 3 or words[-2].lower() != "at":
        names.fail("syntax", "this does not say what is foul, and where", statement.at, "write: fouling track1 at W1")
        return Fouling((), "", at=statement.at)
    junction = names.find("part", words[-1], scope, ("points", "crossing"))
    return Fouling(names.parts(words[:-2], scope, *PIECES), junction, at=statement.at)


def check_foulings(layout: Layout, names: Names) -> None:
    """Notes an error for each `fouling` whose pieces do not lead outwards from a branch of its junction."""
    for fouling in layout.station.foulings:
        if fouling.junction and all(fouling.pieces):
            _check_fouling(fouling, layout, names)


def _check_fouling(fouling: Fouling, layout: Layout, names: Names) -> None:
    first, *rest = fouling.pieces
    branches = _branches(fouling.junction, layout)
    if first not in branches:
        hint = f"{fouling.junction} has no two ways that could be foul of each other"
        if branches:
            hint = f"begin with {listed(branches, 'or')}"
        names.fail("wrong-track", f"{first} is on no branch of {fouling.junction}", fouling.at, hint)
    before = {first}
    for piece in rest:
        if before.isdisjoint(layout.neighbours.get(piece, ())):
            hint = "list the pieces outwards from the points, and give each branch a line of its own"
            names.fail("wrong-track", f"{piece} meets none of the pieces before it", fouling.at, hint)
        before.add(piece)


def _branches(name: str, layout: Layout) -> list[str]:
    """Returns the neighbours of points or a crossing that some passage does not lead to, and so could be foul of."""
    junction = layout.station.named[name]
    passages = junction.passages if isinstance(junction, Points | Crossing) else ()
    neighbours = layout.neighbours.get(name, ())
    return [piece for piece in neighbours if any(piece not in (passage.one, passage.other) for passage in passages)]
