"""States, refusals and broken rules in a signalman's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from blocksim.base.diagnostics import NOWHERE, Location, counted, listed
from blocksim.machine.core import Machine
from blocksim.machine.elements import Accident, Action, Case, Restraint
from blocksim.machine.logic import State
from blocksim.station.apparatus import Field, KeyLock, Lever, Part, RepetitionLock, Slide
from blocksim.station.conditions import Condition, Is, Not, atoms
from blocksim.station.gear import Token
from blocksim.station.steps import Step, Verb
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Piece, Points, Section, Signal

_WIDEST_COLUMN = 72
_PASSIVE: dict[Verb, str] = {"press": "pressed", "reverse": "reversed", "restore": "restored", "crank": "cranked"}
_WHAT_A_TRAIN_DOES = {
    APPROACHED: "is in {} or admitted to it",
    OBSTRUCTED: "is in the way beyond {} or admitted to it",
    OPPOSED: "has the line beyond {} the other way",
    "locked": "keeps {} locked",
    "awaiting": "is still to come into {}",
    "forward": "has {} in the forward direction",
    "backward": "has {} in the backward direction",
}
_WHY_NO_SUCH_STEP: dict[Verb, str] = {
    "watch": "no loop of relays is watched under that name",
    "halt": "a running train is halted only before a shunt signal, or a signal that the rule book asks about",
    "uncouple": 'wagons are left only where the station says "wagons in"',
    "follow": "they are not declared slow",
    "take": "only a train takes a staff along",
    "insert": "only a train takes a staff along",
    "sight": "no train can run up to that signal, or nothing could change its way",
    "slide": "no track circuit would show a train that slid past that signal, or nothing could change its way",
    "setback": "no train can slide past that signal",
    "stretch": "no train can have its head there and its tail behind, and run on inside the station",
    "put": "a train is put only on track with no line end, and in a plain section before a main signal, not a disc",
    "break off": "that fault has not been injected",
    "crank": "that fault has not been injected",
    "surge": "that fault has not been injected",
    "disturb": "that fault has not been injected",
    "recover": "that fault has not been injected",
}


@dataclass(frozen=True)
class Hold:
    """One thing that keeps a step from being taken, with the line of the station that states it."""

    text: str
    kind: str = "lock"
    at: Location = NOWHERE

    def to_json(self) -> dict[str, object]:
        return {"text": self.text, "kind": self.kind, "file": self.at.file, "line": self.at.line}


class Refused(Exception):
    """The apparatus, a signal or an assumption does not allow a step."""

    def __init__(self, step: str, holds: list[Hold]) -> None:
        super().__init__(step, holds)
        self.step = step
        """The step as text, since this class belongs to the public interface."""
        self.holds = holds

    def __str__(self) -> str:
        if self.holds[0].kind == "situation":
            return f"cannot {self.step}: {self.holds[0].text}"
        width = min(_WIDEST_COLUMN, max(len(hold.text) for hold in self.holds))
        rows = [f"  {hold.text:{width}}    {PurePath(hold.at.file).name}:{hold.at.line}" for hold in self.holds]
        return "\n".join([f"{self._what_is_refused()}. {self._what_holds()} it:", *rows])

    def in_one_line(self) -> str:
        """Returns the message without line breaks."""
        if self.holds[0].kind == "situation":
            return str(self)
        holds = (f"{hold.text} ({PurePath(hold.at.file).name}:{hold.at.line})" for hold in self.holds)
        return f"{self._what_is_refused()}. {self._what_holds()} it: {'; '.join(holds)}"

    def _what_is_refused(self) -> str:
        verb = Step.parse(self.step).verb
        if verb in _PASSIVE:
            return f"{self.step.removeprefix(f'{verb} ')} cannot be {_PASSIVE[verb]}"
        return f"cannot {self.step}"

    def _what_holds(self) -> str:
        """Returns words such as "A signal holds" or "2 locks and the rule book hold"."""
        kinds = [hold.kind for hold in self.holds]
        locks = kinds.count("lock")
        names = {"lock": counted(locks, "lock"), "signal": "a signal", "assumption": "the rule book"}
        holders = [name for kind, name in names.items() if kind in kinds]
        verb = "hold" if len(holders) > 1 or locks > 1 else "holds"
        return f"{listed(holders).capitalize()} {verb}"


def state_of(machine: Machine, name: str, state: State) -> str:
    """Returns the word for how a part stands. For points, that is how they lie."""
    part = machine.station.named[name]
    words = part.states
    if isinstance(part, Signal):
        words = (*(aspect for aspect, _ in part.aspects), "clear", "stop")
    found = next((word for word in words if machine.logic.holds(machine.literal_of(name, word), state)), "")
    if found == "stop" and isinstance(part, Signal) and part.announces:
        return "caution"
    return found


def describe(machine: Machine, atom: Is, state: State) -> str:
    """Returns a clause that says how the atom's part stands, in the respect that the atom asks about."""
    name, part = atom.part, machine.station.named[atom.part]
    is_true = machine.logic.holds(machine.literal(atom), state)
    train = "a train" if is_true else "no train"
    if atom.state in _WHAT_A_TRAIN_DOES and atom.state not in part.states:
        if atom.state == APPROACHED and isinstance(part, Signal):
            return f"{train} runs up to {name} that has not been seen to stand"
        return f"{train} {_WHAT_A_TRAIN_DOES[atom.state].format(name)}"
    now = state_of(machine, name, state)
    if isinstance(part, Field) and atom.state in ("rod down", "rod up"):
        return _describe_rod(name, now, is_down=is_true == (atom.state == "rod down"))
    if isinstance(part, Slide) and now == "moved":
        movers = (mover.part for mover in part.movers if machine.logic.holds(machine.atoms[mover], state))
        return f"slide {name} is moved by {listed(movers)}"
    if isinstance(part, Points) and atom.state in ("occupied", "empty"):
        is_occupied = is_true == (atom.state == "occupied")
        return f"{name} is occupied" if is_occupied else f"{name} is empty"
    if (
        isinstance(part, Signal)
        and atom.state in ("normal", "reversed")
        and is_true != (atom.state == "normal")
        and now == "stop"
    ):
        return f"the lever of {name} is still reversed"
    if atom.state == "passed" and (is_true or now != "stop"):
        return f"{train} has passed signal {name} since it was cleared"
    return _describe_part(part, now)


def _describe_rod(field: str, now: str, is_down: bool) -> str:
    cause = "its key is down" if is_down and now == "free" else f"the field is {now}"
    return f"the rod of {field} is {'down' if is_down else 'up'}, as {cause}"


def _describe_part(part: Part, now: str) -> str:
    match part:
        case Token():
            where = {"home": "in its instruments", "carried": "being carried"}.get(now, f"at {now}")
            return f"{part.kind} {part.name} is {where}"
        case KeyLock():
            return f"the {part.kind} key lock on {part.key} is {now}"
        case RepetitionLock():
            return f"the repetition lock of {part.until} is {now}"
        case Signal():
            return f"signal {part.name} shows {now}"
        case Lever() | Points() | Section():
            return f"{part.name} is {now}"
    return f"{part.noun} {part.name} is {now}"


def describe_all(machine: Machine, conditions: list[Condition], state: State) -> str:
    """Returns one sentence that says how each part stands that the conditions ask about."""
    clauses = (describe(machine, atom, state) for condition in conditions for atom in atoms(condition))
    return listed(dict.fromkeys(clauses))


def holds_on(machine: Machine, step: Step, state: State) -> list[Hold]:
    """Returns everything that keeps the step from being taken in the state, and so nothing if it can be taken."""
    if step not in machine.steps:
        return [Hold(_WHY_NO_SUCH_STEP.get(step.verb, "no train can do that there"), "situation")]
    nearest = min(machine.steps[step], key=lambda action: _distance(machine, action, state))
    failing = [restraint for literal, restraint in nearest.holds if not machine.logic.holds(literal, state)]
    for restraint in failing:
        if _makes_senseless(restraint):
            return [Hold(restraint.text, "situation")]
    return [Hold(_why(machine, restraint, state), restraint.kind, restraint.at) for restraint in dict.fromkeys(failing)]


def _makes_senseless(restraint: Restraint) -> bool:
    """Tells whether a step that fails on this restraint makes no sense now, so that its locks are beside the point."""
    return restraint.kind in ("situation", "settling")


def _distance(machine: Machine, action: Action, state: State) -> tuple[int, bool, int]:
    """Returns how far an action is from being possible, as a key to sort by.

    Of actions that fail alike, the one that fails latest tells most. The first two holds of a train's action are that
    the train is there, and that its way is right.
    """
    failing = [index for index, (literal, _) in enumerate(action.holds) if not machine.logic.holds(literal, state)]
    senseless = [index for index in failing if _makes_senseless(action.holds[index][1])]
    holds_met = failing[0] if failing else 0
    return len(senseless), bool(failing), -min(holds_met, 2)


def _why(machine: Machine, restraint: Restraint, state: State) -> str:
    if restraint.kind == "assumption":
        return f'the rule book: "{restraint.text}"'
    acting = [term for term in restraint.terms if machine.logic.holds(machine.sensed(term), state)]
    deciding = (atom for term in acting for atom in _deciding(machine, term, state))
    cause = listed(dict.fromkeys(_as_sensed(machine, atom, state) for atom in deciding))
    if not cause:  # A locking bar feels a train that the track circuit misses.
        felt = [term for term in restraint.terms if machine.logic.holds(machine.literal(term), state)]
        cause = describe_all(machine, felt, state) or "the lock never allows it"
    return f"{cause} ({restraint.text})" if restraint.text else cause


def _as_sensed(machine: Machine, atom: Is, state: State) -> str:
    """Returns what `describe` does, unless a track circuit misleads the apparatus. Then it says what that shows."""
    piece = machine.station.named[atom.part]
    if isinstance(piece, Piece) and atom.state in ("occupied", "empty", "locked"):
        occupied = Is(piece.name, "occupied")
        shows_train = machine.logic.holds(machine.sensed(occupied), state)
        if shows_train and not machine.logic.holds(machine.literal(occupied), state):
            return f"the track circuit of {piece.name} shows occupied"
        if not shows_train and atom.state != "locked" and machine.logic.holds(machine.literal(occupied), state):
            return f"the track circuit of {piece.name} shows empty"
    return describe(machine, atom, state)


def _deciding(machine: Machine, condition: Condition, state: State) -> Iterator[Is]:
    """Yields the atoms that give a condition its value in the state: of alternatives, only those that hold."""
    if isinstance(condition, Is):
        yield condition
    elif isinstance(condition, Not):
        yield from _deciding(machine, condition.term, state)
    else:
        value = machine.logic.holds(machine.sensed(condition), state)
        for term in condition.terms:
            if machine.logic.holds(machine.sensed(term), state) == value:
                yield from _deciding(machine, term, state)


def tell(case: Case | Accident, state: State) -> str:
    """Returns the words for what is wrong in a state that meets the case."""
    if not case.culprits:
        return case.text
    return f"{case.text} {listed(dict.fromkeys(case.culprits(state)))}".strip()
