"""The steps that sequences and assumptions name, in one spelling."""

from lark import Token

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.syntax import folded
from blocksim.language.trackwork import PIECES, PLACES

_FORMS = {
    "press": "KEY",
    "let go": "KEY",
    "crank": "POST",
    "reverse": "LEVER",
    "restore": "LEVER",
    "set": "LEVER POSITION",
    "enter": "END",
    "put": "PIECE before SIGNAL",
    "advance": "PIECE",
    "vacate": "PIECE",
    **dict.fromkeys(("turn", "halt", "uncouple", "couple", "start"), "PIECE"),
    "take": "TOKEN from WHERE",
    "insert": "TOKEN in WHERE",
}
IN_SEQUENCES = {**_FORMS, "block": "KEY", "ring": "KEY", "run": "PIECE to PLACE", "wait": ""}
IN_SEQUENCES |= {"pick": "RELAY", "drop": "RELAY", "watch": "RELAY", "unseal": "FIELD"}
IN_SEQUENCES |= {"stretch": "PIECE", "sight": "SIGNAL", "sight ": "SIGNAL from PLACE"}
IN_SEQUENCES |= {"surge": "LINE", "disturb": "DETECTOR", "recover": "DETECTOR", "inject": "FAULT", "mend": "FAULT"}
IN_SEQUENCES |= {"follow": "SLOW", "expire": "TIMER", "break off": "POST before FIELD", "crank ": "POST with POST"}
IN_ASSUMPTIONS = {**_FORMS, "move": "LEVER", "put ": "PIECE", "pass": "SIGNAL", "pass ": "SIGNAL from PLACE"}

_NOUNS = {"KEY": ("key",), "END": ("line end",), "PIECE": PIECES, "PLACE": PLACES, "SIGNAL": ("signal",)}
_NOUNS |= {"TOKEN": ("token",), "SLOW": ("points", "level crossing"), "TIMER": ("timed release",)}
_NOUNS |= {"RELAY": ("relay",), "FIELD": ("field",), "DETECTOR": ("relay", "rail contact")}


def read_step(words: list[Token], forms: dict[str, str], scope: Scope, names: Names) -> str:
    """A step in its one spelling, or nothing after an error."""
    said = [word.lower() for word in words]
    fitting = [(verb, form) for verb, form in forms.items() if said[: len(verb.split())] == verb.split()]
    at = scope.source.at(words[0])
    if not fitting:
        verbs = list(dict.fromkeys(verb.strip() for verb in forms))
        hint = did_you_mean(said[0], [*verbs, "expect", "why"]) or f"steps begin with {listed(verbs, 'or', 30)}"
        if said[0] in ("sight", "stretch"):
            hint = 'no assumption can speak of "sight", and one on "advance" takes in "stretch"'
        names.fail("unknown-step", f'there is no step "{words[0]}"', at, hint)
        return ""
    for verb, form in fitting:
        step, slots = verb.split(), form.split()
        given = words[len(step) :]
        if form == "FAULT" and given:
            return " ".join([verb, *_fault(given, scope, names)])
        if len(slots) == len(given) and all(s.isupper() or s == w.lower() for s, w in zip(slots, given, strict=True)):
            for slot, word in zip(slots, given, strict=True):
                step.append(fill(slot, word, step[1] if slot == "WHERE" else step[-1], scope, names))
            return _spelt(step, words, scope, names) if all(step) else ""
    hint = listed((f"{verb.strip()} {form}" for verb, form in fitting), "or")
    names.fail("unknown-step", "this step is incomplete, or says too much", at, f"write: {hint}")
    return ""


def _fault(words: list[Token], scope: Scope, names: Names) -> list[str]:
    """Whether the station can have it is for the engine to say. Crossed lines go in the order of the file."""
    kind, parts, order = (
        words[0].lower(),
        [scope.source.spelt(word) for word in words[1:]],
        list(names.spaces["wiring"]),
    )
    return [kind, *(sorted(parts, key=order.index) if kind == "crossed" and set(order) >= set(parts) else parts)]


def fill(slot: str, word: Token, previous: str, scope: Scope, names: Names) -> str:
    if slot in ("POST", "LEVER"):
        meaning = next((m for m in scope.meanings(word) if m in names.spaces["part"]), "")
        if slot == "LEVER" and meaning and not names.is_lever(meaning):
            message = f"{names.noun(meaning)} {meaning} is not thrown under its own name"
            names.fail("wrong-kind", message, scope.source.at(word), "name the lever that works it")
            return ""
        return names.find(slot.lower(), word, scope)
    if slot == "LINE":
        return names.find("wiring", word, scope, ["line"])
    if slot == "WHERE":
        places = [state for state in names.states(previous) if state not in ("home", "carried")]
        found = next((place for place in places if folded(place) == folded(scope.meanings(word)[-1])), "")
        if previous and not found:
            hint = f"it can be at {listed(places, 'or')}"
            names.fail("unknown-state", f'{previous} has no place "{word}"', scope.source.at(word), hint)
        return found
    if slot == "POSITION":
        states = ("normal", *names.positions(previous)) if names.is_three_way(previous) else ("normal", "reversed")
        found = next((state for state in states if folded(state) == folded(word)), "")
        if previous and not found:
            hint = f"it can be {listed(states, 'or')}"
            names.fail("unknown-state", f'lever {previous} cannot be "{word}"', scope.source.at(word), hint)
        return found
    return names.find("part", word, scope, _NOUNS[slot]) if slot.isupper() else slot


def _spelt(step: list[str], words: list[Token], scope: Scope, names: Names) -> str:
    if step[0] == "set" and step[2] in ("normal", "reversed"):
        step = ["restore" if step[2] == "normal" else "reverse", step[1]]
    if step[0] == "reverse" and names.is_three_way(step[1]):
        ways = names.positions(step[1])
        hint = f"write: set {step[1]} {ways[0]}, or set {step[1]} {ways[1]}"
        names.fail("unknown-step", f"lever {step[1]} has three positions", scope.source.at(words[0]), hint)
    return " ".join(step)
