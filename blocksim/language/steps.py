"""Reads the steps that sequences and assumptions name."""

from collections.abc import Sequence
from typing import NamedTuple

from lark import Token

from blocksim.base.diagnostics import Location, did_you_mean, listed
from blocksim.language.names import PIECES, PLACES, Names
from blocksim.language.outline import Scope
from blocksim.language.syntax import folded
from blocksim.station.steps import Step, Verb


class StepForm(NamedTuple):
    """One way to write a step. A verb can have several."""

    verb: Verb
    slots: str = ""
    """What follows the verb. A word in capitals stands for a name, and any other for itself."""

    def __str__(self) -> str:
        return f"{self.verb} {self.slots}".rstrip()


_COMMON_STEPS = (
    StepForm("press", "KEY"),
    StepForm("let go", "KEY"),
    StepForm("crank", "POST"),
    StepForm("reverse", "LEVER"),
    StepForm("restore", "LEVER"),
    StepForm("set", "LEVER POSITION"),
    StepForm("enter", "END"),
    StepForm("put", "PIECE before SIGNAL"),
    StepForm("advance", "PIECE"),
    StepForm("vacate", "PIECE"),
    StepForm("turn", "PIECE"),
    StepForm("halt", "PIECE"),
    StepForm("uncouple", "PIECE"),
    StepForm("couple", "PIECE"),
    StepForm("start", "PIECE"),
    StepForm("take", "TOKEN from WHERE"),
    StepForm("insert", "TOKEN in WHERE"),
)
SEQUENCE_STEPS = (
    *_COMMON_STEPS,
    StepForm("block", "KEY"),
    StepForm("ring", "KEY"),
    StepForm("run", "PIECE to PLACE"),
    StepForm("wait"),
    StepForm("pick", "RELAY"),
    StepForm("drop", "RELAY"),
    StepForm("watch", "RELAY"),
    StepForm("unseal", "FIELD"),
    StepForm("stretch", "PIECE"),
    StepForm("sight", "SIGNAL"),
    StepForm("sight", "SIGNAL from PLACE"),
    StepForm("slide", "SIGNAL"),
    StepForm("slide", "SIGNAL from PLACE"),
    StepForm("setback", "SIGNAL"),
    StepForm("setback", "SIGNAL from PLACE"),
    StepForm("surge", "LINE"),
    StepForm("disturb", "DETECTOR"),
    StepForm("recover", "DETECTOR"),
    StepForm("inject", "FAULT"),
    StepForm("mend", "FAULT"),
    StepForm("follow", "SLOW"),
    StepForm("expire", "TIMER"),
    StepForm("report", "INPUT STATE"),
    StepForm("hand", "TOKEN WHERE"),
    StepForm("receive", "TOKEN WHERE"),
    StepForm("break off", "POST before FIELD"),
    StepForm("crank", "POST with POST"),
)
ASSUMPTION_STEPS = (
    *_COMMON_STEPS,
    StepForm("move", "LEVER"),
    StepForm("put", "PIECE"),
    StepForm("pass", "SIGNAL"),
    StepForm("pass", "SIGNAL from PLACE"),
)

_REPORTED = {
    **dict.fromkeys(("section", "crossing"), ("occupied", "empty")),
    "points": ("occupied", "empty", "normal", "reversed", "left", "right", "moving"),
    "level crossing": ("closed", "open", "moving"),
    "rail contact": ("pressed", "idle"),
    "signal": ("passed",),
}
"""What the interlocking can be told of a part, by the noun of the part."""
_NOUNS = {
    "KEY": ("key",),
    "END": ("line end",),
    "PIECE": PIECES,
    "PLACE": PLACES,
    "SIGNAL": ("signal",),
    "TOKEN": ("token",),
    "SLOW": ("points", "level crossing"),
    "TIMER": ("timed release", "overlap timer"),
    "RELAY": ("relay",),
    "FIELD": ("field",),
    "DETECTOR": ("relay", "rail contact", *PIECES),
    "INPUT": tuple(_REPORTED),
}
"""For each slot that takes a part, the nouns of those that fit it."""


def read_step(words: list[Token], forms: Sequence[StepForm], scope: Scope, names: Names) -> Step | None:
    """Returns the step that the words say in one of the forms, or None after noting an error."""
    said = [word.lower() for word in words]
    at = scope.source.at(words[0])
    fitting = [form for form in forms if said[: len(form.verb.split())] == form.verb.split()]
    if not fitting:
        names.fail("unknown-step", f'there is no step "{words[0]}"', at, _verb_meant(said[0], forms))
        return None
    for form in fitting:
        given, slots = words[len(form.verb.split()) :], form.slots.split()
        if slots == ["FAULT"] and given:
            return Step(form.verb, _fault(given, scope, names))
        if _fills(given, slots):
            found: list[str] = []
            for slot, word in zip(slots, given, strict=True):
                if slot.isupper():
                    found.append(read_slot(slot, word, found[0] if found else "", scope, names))
            return _in_one_spelling(Step(form.verb, *found), at, names) if all(found) else None
    hint = f"write: {listed(map(str, fitting), 'or')}"
    names.fail("unknown-step", "this step is incomplete, or says too much", at, hint)
    return None


def _fills(words: list[Token], slots: list[str]) -> bool:
    if len(words) != len(slots):
        return False
    return all(slot.isupper() or slot == word.lower() for slot, word in zip(slots, words, strict=True))


def _verb_meant(word: str, forms: Sequence[StepForm]) -> str:
    """Returns the hint for a word that begins no step."""
    if word in ("sight", "stretch"):
        return 'no assumption can speak of "sight", and one on "advance" takes in "stretch"'
    verbs: list[str] = list(dict.fromkeys(form.verb for form in forms))
    return did_you_mean(word, [*verbs, "expect", "why"]) or f"steps begin with {listed(verbs, 'or', 30)}"


def _fault(words: list[Token], scope: Scope, names: Names) -> str:
    """Returns the name of a fault. Whether the station can have it is for the engine to say."""
    kind = words[0].lower()
    parts = [scope.source.spelt(word) for word in words[1:]]
    wiring = names.spaces["wiring"]
    if kind == "crossed" and all(part in wiring for part in parts):
        parts.sort(key=list(wiring).index)  # Crossed lines go in the order in which they are declared.
    return " ".join([kind, *parts])


def read_slot(slot: str, word: Token, part: str, scope: Scope, names: Names) -> str:
    """Returns the name or state with which a word fills a slot. `part` is the one that the step has named before."""
    match slot:
        case "POST":
            return names.find("post", word, scope)
        case "LEVER":
            return _lever(word, scope, names)
        case "LINE":
            return names.find("wiring", word, scope, ["line"])
        case "WHERE":
            return _place_of_token(word, part, scope, names)
        case "POSITION":
            return _position(word, part, scope, names)
        case "STATE":
            return _reported_state(word, part, scope, names)
    return names.find("part", word, scope, _NOUNS[slot])


def reported_states(part: str, names: Names) -> list[str]:
    """Returns the states that a `report` step can give a part."""
    states = [state for state in _REPORTED.get(names.noun(part), ()) if state in names.states(part)]
    return [state for state in states if state != "reversed"] if names.is_three_way(part) else states


def _reported_state(word: Token, part: str, scope: Scope, names: Names) -> str:
    states = reported_states(part, names)
    found = next((state for state in states if state == word.lower()), "")
    if part and not found:
        hint = f"it can be reported {listed(states, 'or')}" if states else "nothing is reported of it"
        names.fail("unknown-state", f'{names.noun(part)} {part} cannot be "{word}"', scope.source.at(word), hint)
    return found


def _lever(word: Token, scope: Scope, names: Names) -> str:
    part = next((meaning for meaning in scope.meanings(word) if meaning in names.spaces["part"]), "")
    if part and not names.is_lever(part):
        message = f"{names.noun(part)} {part} is not thrown under its own name"
        names.fail("wrong-kind", message, scope.source.at(word), "name the lever that works it")
        return ""
    return names.find("lever", word, scope)


def _place_of_token(word: Token, token: str, scope: Scope, names: Names) -> str:
    places = [state for state in names.states(token) if state not in ("home", "carried")]
    meant = folded(scope.meanings(word)[-1])
    found = next((place for place in places if folded(place) == meant), "")
    if token and not found:
        hint = f"it can be at {listed(places, 'or')}"
        names.fail("unknown-state", f'{token} has no place "{word}"', scope.source.at(word), hint)
    return found


def _position(word: Token, lever: str, scope: Scope, names: Names) -> str:
    states = ("normal", *names.positions(lever)) if names.is_three_way(lever) else ("normal", "reversed")
    found = next((state for state in states if folded(state) == folded(word)), "")
    if lever and not found:
        hint = f"it can be {listed(states, 'or')}"
        names.fail("unknown-state", f'lever {lever} cannot be "{word}"', scope.source.at(word), hint)
    return found


def _in_one_spelling(step: Step, at: Location, names: Names) -> Step:
    """Returns `restore k` for `set k normal` and `reverse k` for `set k reversed`, which takes two positions only."""
    if step.verb == "set" and step.detail in ("normal", "reversed"):
        step = Step("restore" if step.detail == "normal" else "reverse", step.part)
    if step.verb == "reverse" and names.is_three_way(step.part):
        one, other = names.positions(step.part)[:2]
        hint = f"write: set {step.part} {one}, or set {step.part} {other}"
        names.fail("unknown-step", f"lever {step.part} has three positions", at, hint)
    return step
