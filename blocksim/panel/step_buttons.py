"""The buttons for steps that have no lever or key: those of trains, tokens, time and faults."""

from blocksim.base.diagnostics import listed
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import State
from blocksim.station.gear import Token
from blocksim.station.track import Points

_OFFERS = {
    "enter": "Train in from {}",
    "put": "Put a train in {}",
    "advance": "Train runs on from {}",
    "stretch": "Long train runs on from {}",
    "sight": "Driver sees {} clear",
    "vacate": "Train clears {}",
    "turn": "Train turns in {}",
    "halt": "Train halts in {} to shunt",
    "uncouple": "Leave wagons in {}",
    "couple": "Couple up in {}",
    "start": "Further train in {} gets ready",
    "mend": "Mend: {}",
    "surge": "Surge on {}",
    "disturb": "Disturb {}",
    "recover": "{} recovers",
}


class Offers:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        worded = ((action, _words(machine, action)) for action in machine.actions + machine.unproved)
        self._known = [(action.step, words, machine.logic.all(action.situation)) for action, words in worded if words]

    def now(self, state: State) -> list[tuple[str, str]]:
        """Each step that makes sense now, with its words. Locks may still refuse it, and then say why."""
        machine, holds = self.machine, self.machine.logic.holds
        found = {step: words for step, words, situation in self._known if holds(situation, state)}
        due = {action.step: _awaited(machine, action) for action in machine.slow if holds(action.guard, state)}
        if awaited := list(dict.fromkeys(due.values())):
            found["wait"] = f"Wait for {listed(awaited) if len(awaited) <= 3 else 'all that takes time'}"
        if len(awaited) > 1:
            found.update((step, f"Wait only for {what}") for step, what in due.items() if not step.startswith("drop "))
        return list(found.items())


def _words(machine: Machine, action: Action) -> str:
    match action.step.split(" "):
        case ["take" | "insert" as verb, name, word, place]:
            kind = machine.station.part(name, Token).kind
            return f"{verb.capitalize()} {kind} {name} {'at' if word == 'in' else word} {place}"
        case ["break", "off", post, "before", field]:
            return f"Crank {post}, but stop before {field} moves"
        case ["crank", one, "with", other]:
            return f"Crank {one} and {other} at once"
        case ["advance", *place] if action.story.startswith("at sight"):
            return f"Train draws up from {' '.join(place)}"
        case [verb, *rest] if verb in _OFFERS:
            return _OFFERS[verb].format(" ".join(rest))
    return ""


def _awaited(machine: Machine, action: Action) -> str:
    verb, _, name = action.step.partition(" ")
    if verb == "follow":
        return f"points {name}" if isinstance(machine.station.named[name], Points) else f"the barriers of {name}"
    return f"timed release {name}" if verb == "expire" else "slow relays"
