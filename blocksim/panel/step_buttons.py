"""The buttons for steps that have no lever or key: those of trains, tokens, time and faults."""

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, pgettext
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import TRUE, State
from blocksim.station.gear import Token
from blocksim.station.steps import Step
from blocksim.station.track import Points

_MOST_AWAITED_NAMED = 3


class StepButtons:
    """Finds the buttons that a state offers."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._buttons: list[tuple[Step, str, int]] = []
        """Each step, with its words and the literal that holds while it makes sense."""
        for action in machine.actions + machine.unproved:
            if words := _words(machine, action):
                # One who wants a token must be able to ask why he cannot have it.
                situation = TRUE if action.step.verb == "take" else machine.logic.all(action.situation)
                self._buttons.append((action.step, words, situation))

    def now(self, state: State) -> dict[Step, str]:
        """Returns each step that makes sense now, with its words. Locks may still refuse it, and then say why."""
        machine, holds = self._machine, self._machine.logic.holds
        offered = {step: words for step, words, situation in self._buttons if holds(situation, state)}
        due = {move.step: _awaited(machine, move.step) for move in machine.slow_moves if holds(move.guard, state)}
        awaited = list(dict.fromkeys(due.values()))
        if len(awaited) > _MOST_AWAITED_NAMED:
            offered[Step("wait")] = gettext("Wait for all that takes time")
        elif awaited:
            offered[Step("wait")] = gettext("Wait for {parts}", parts=listed(awaited))
        if len(awaited) > 1:
            for step, what in due.items():
                if step.verb != "drop":
                    offered[step] = gettext("Wait only for {part}", part=what)
        return offered


def _words(machine: Machine, action: Action) -> str:
    """Returns the words on the button for an action, or nothing if it gets none."""
    step = action.step
    if step.verb in ("take", "insert"):
        return _words_for_a_token(machine.station.part(step.part, Token), step)
    return _words_for_a_train(action) or _words_for_a_fault(step)


def _words_for_a_train(action: Action) -> str:
    verb, part, detail = action.step
    match verb:
        case "enter":
            return gettext("Train in from {end}", end=part)
        case "put" if detail:
            return gettext("Put a train in {piece} before {place}", piece=part, place=detail)
        case "put":
            return gettext("Put a train in {piece}", piece=part)
        case "advance" if action.draws_up:
            return gettext("Train draws up from {piece}", piece=part)
        case "advance":
            return gettext("Train runs on from {piece}", piece=part)
        case "stretch":
            return gettext("Long train runs on from {piece}", piece=part)
        case "sight" if detail:
            return gettext("Driver sees {signal} from {place} clear", signal=part, place=detail)
        case "sight":
            return gettext("Driver sees {signal} clear", signal=part)
        case "slide" if detail:
            return gettext("Train slides past {signal} from {place}", signal=part, place=detail)
        case "slide":
            return gettext("Train slides past {signal}", signal=part)
        case "setback" if detail:
            return gettext("Train is set back behind {signal} from {place}", signal=part, place=detail)
        case "setback":
            return gettext("Train is set back behind {signal}", signal=part)
        case "vacate":
            return gettext("Train clears {piece}", piece=part)
        case "turn":
            return gettext("Train turns in {piece}", piece=part)
        case "halt":
            return gettext("Train comes to a stand in {piece}", piece=part)
        case "uncouple":
            return gettext("Leave wagons in {piece}", piece=part)
        case "couple":
            return gettext("Couple up in {piece}", piece=part)
        case "start":
            return gettext("Further train in {piece} gets ready", piece=part)
    return ""


def _words_for_a_token(token: Token, step: Step) -> str:
    name, place = token.name, step.detail
    match step.verb, token.kind:
        case "take", "token":
            return gettext("Take token {name} from {place}", name=name, place=place)
        case "take", "staff":
            return gettext("Take staff {name} from {place}", name=name, place=place)
        case "take", "key":
            return gettext("Take key {name} from {place}", name=name, place=place)
        case "insert", "token":
            return gettext("Insert token {name} at {place}", name=name, place=place)
        case "insert", "staff":
            return gettext("Insert staff {name} at {place}", name=name, place=place)
        case "insert", "key":
            return gettext("Insert key {name} at {place}", name=name, place=place)
    return ""


def _words_for_a_fault(step: Step) -> str:
    verb, part, detail = step
    match verb:
        case "mend":
            # Translators: the fault is named as in a .ops file.
            return gettext("Mend: {fault}", fault=part)
        case "surge":
            return gettext("Surge on {line}", line=part)
        case "disturb":
            return gettext("Disturb {part}", part=part)
        case "recover":
            return gettext("{part} recovers", part=part)
        case "break off":
            return gettext("Crank {post}, but stop before {field} moves", post=part, field=detail)
        case "crank" if detail:
            return gettext("Crank {post} and {other} at once", post=part, other=detail)
    return ""


def _awaited(machine: Machine, step: Step) -> str:
    """Returns what one waits for who waits for a slow step."""
    if step.verb == "expire":
        return pgettext("wait for", "timed release {name}", name=step.part)
    if step.verb != "follow":
        return pgettext("wait for", "slow relays")
    if isinstance(machine.station.named[step.part], Points):
        return pgettext("wait for", "points {name}", name=step.part)
    return pgettext("wait for", "the barriers of {name}", name=step.part)
