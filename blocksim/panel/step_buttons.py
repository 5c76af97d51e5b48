"""The buttons for steps that have no lever or key: those of trains, tokens, time and faults."""

from blocksim.base.diagnostics import listed
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import State
from blocksim.station.gear import Token
from blocksim.station.steps import Step, Verb
from blocksim.station.track import Points

_WORDS: dict[Verb, str] = {
    "enter": "Train in from {}",
    "put": "Put a train in {}",
    "advance": "Train runs on from {}",
    "stretch": "Long train runs on from {}",
    "sight": "Driver sees {} clear",
    "slide": "Train slides past {}",
    "setback": "Train is set back behind {}",
    "vacate": "Train clears {}",
    "turn": "Train turns in {}",
    "halt": "Train comes to a stand in {}",
    "uncouple": "Leave wagons in {}",
    "couple": "Couple up in {}",
    "start": "Further train in {} gets ready",
    "mend": "Mend: {}",
    "surge": "Surge on {}",
    "disturb": "Disturb {}",
    "recover": "{} recovers",
}
"""The words on a button, with a place for all that follows the verb in the text of its step."""
_MOST_AWAITED_NAMED = 3


class StepButtons:
    """Finds the buttons that a state offers."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._buttons: list[tuple[Step, str, int]] = []
        """Each step, with its words and the literal that holds while it makes sense."""
        for action in machine.actions + machine.unproved:
            if words := _words(machine, action):
                self._buttons.append((action.step, words, machine.logic.all(action.situation)))

    def now(self, state: State) -> dict[Step, str]:
        """Returns each step that makes sense now, with its words. Locks may still refuse it, and then say why."""
        machine, holds = self._machine, self._machine.logic.holds
        offered = {step: words for step, words, situation in self._buttons if holds(situation, state)}
        due = {move.step: _awaited(machine, move.step) for move in machine.slow_moves if holds(move.guard, state)}
        awaited = list(dict.fromkeys(due.values()))
        if awaited:
            everything = listed(awaited) if len(awaited) <= _MOST_AWAITED_NAMED else "all that takes time"
            offered[Step("wait")] = f"Wait for {everything}"
        if len(awaited) > 1:
            offered.update((step, f"Wait only for {what}") for step, what in due.items() if step.verb != "drop")
        return offered


def _words(machine: Machine, action: Action) -> str:
    """Returns the words on the button for an action, or nothing if it gets none."""
    step = action.step
    match step.verb:
        case "take":
            return f"Take {machine.station.part(step.part, Token).kind} {step.part} from {step.detail}"
        case "insert":
            return f"Insert {machine.station.part(step.part, Token).kind} {step.part} at {step.detail}"
        case "break off":
            return f"Crank {step.part}, but stop before {step.detail} moves"
        case "crank" if step.detail:
            return f"Crank {step.part} and {step.detail} at once"
        case "advance" if action.draws_up:
            return f"Train draws up from {step.part}"
        case "put" | "sight" | "slide" | "setback" if step.detail:
            preposition = "before" if step.verb == "put" else "from"
            return _WORDS[step.verb].format(f"{step.part} {preposition} {step.detail}")
        case verb if verb in _WORDS:
            return _WORDS[verb].format(f"{step.part} {step.detail}".strip())
    return ""


def _awaited(machine: Machine, step: Step) -> str:
    """Returns what one waits for who waits for a slow step."""
    if step.verb == "expire":
        return f"timed release {step.part}"
    if step.verb != "follow":
        return "slow relays"
    return (
        f"points {step.part}"
        if isinstance(machine.station.named[step.part], Points)
        else f"the barriers of {step.part}"
    )
