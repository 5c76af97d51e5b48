"""States, refusals and broken rules in a signalman's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath

from blocksim.base.diagnostics import NOWHERE, Location, listed
from blocksim.base.messages import Message, Template, changed, gettext, joined, ngettext, sentence_case
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Accident, Action, Case, Restraint
from blocksim.machine.logic import State
from blocksim.station.apparatus import Bell, Field, KeyLock, Lever, Part, RepetitionLock, Slide
from blocksim.station.conditions import Condition, Is, Not, atoms
from blocksim.station.gear import Token
from blocksim.station.relays import Needle
from blocksim.station.state_words import is_in, state_word, with_noun
from blocksim.station.steps import Step, Verb
from blocksim.station.track import (
    APPROACHED,
    DIRECTIONS,
    FORESEEN,
    OBSTRUCTED,
    OPPOSED,
    RELEASE_STATES,
    Piece,
    Points,
    Section,
    Signal,
)

_WIDEST_COLUMN = 72
_HOLDERS = {"signal": gettext("a signal"), "assumption": gettext("the rule book")}
_STATES_OF_TRAINS = (*FORESEEN, *RELEASE_STATES, *DIRECTIONS)
_NOT_INJECTED = gettext("that fault has not been injected")
_WHY_NO_SUCH_STEP: dict[Verb, str] = {
    "watch": gettext("no loop of relays is watched under that name"),
    "halt": gettext("a running train is halted only before a shunt signal, or a signal that the rule book asks about"),
    "uncouple": gettext('wagons are left only where the station says "wagons in"'),
    "follow": gettext("they are not declared slow"),
    "take": gettext("only a train takes a staff along"),
    "insert": gettext("only a train takes a staff along"),
    "sight": gettext("no train can run up to that signal, or nothing could change its way"),
    "slide": gettext("no track circuit would show a train that slid past that signal, or nothing could change its way"),
    "setback": gettext("no train can slide past that signal"),
    "stretch": gettext("no train can have its head there and its tail behind, and run on inside the station"),
    "put": gettext(
        "a train is put only on track with no line end, and in a plain section before a main signal, not a disc"
    ),
    "break off": _NOT_INJECTED,
    "crank": _NOT_INJECTED,
    "surge": _NOT_INJECTED,
    "disturb": _NOT_INJECTED,
    "recover": _NOT_INJECTED,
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
        return self.message

    @property
    def message(self) -> str:
        """What is refused, and below it a line for each hold. It can be translated."""
        if self.holds[0].kind == "situation":
            return gettext("cannot {step}: {cause}", step=self.step, cause=self.holds[0].text)
        places = [_place_of(hold) for hold in self.holds]
        rows = changed(joined("\n", (hold.text for hold in self.holds)), partial(_in_columns, places))
        return self._heading() + "\n" + rows

    def in_one_line(self) -> str:
        """Returns the message without line breaks."""
        if self.holds[0].kind == "situation":
            return self.message
        return self._heading() + " " + joined("; ", (hold.text + f" ({_place_of(hold)})" for hold in self.holds))

    def _heading(self) -> str:
        return self._what_is_refused() + ". " + self._what_holds()

    def _what_is_refused(self) -> str:
        verb = Step.parse(self.step).verb
        part = self.step.removeprefix(f"{verb} ")
        match verb:
            case "press":
                return gettext("{part} cannot be pressed", part=part)
            case "reverse":
                return gettext("{part} cannot be reversed", part=part)
            case "restore":
                return gettext("{part} cannot be restored", part=part)
            case "crank":
                return gettext("{part} cannot be cranked", part=part)
        return gettext("cannot {step}", step=self.step)

    def _what_holds(self) -> str:
        """Returns words such as "A signal holds it:" or "2 locks and the rule book hold it:"."""
        kinds = [hold.kind for hold in self.holds]
        locks = kinds.count("lock")
        others = [name for kind, name in _HOLDERS.items() if kind in kinds]
        holders = [ngettext("{number:,} lock", "{number:,} locks", locks), *others] if locks else others
        # Translators: the holders are a list of "2 locks", "a signal" and "the rule book".
        words = ngettext("{holders} holds it:", "{holders} hold it:", locks + len(others), holders=listed(holders))
        return sentence_case(words)


def _place_of(hold: Hold) -> str:
    return f"{PurePath(hold.at.file).name}:{hold.at.line}"


def _in_columns(places: list[str], lines: str) -> str:
    """Puts a place after each line. How wide the lines are is known only once they are in the reader's language."""
    texts = lines.split("\n", len(places) - 1)
    width = min(_WIDEST_COLUMN, max(map(len, texts)))
    return "\n".join(f"  {text:{width}}    {place}" for text, place in zip(texts, places, strict=True))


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
    if atom.state in _STATES_OF_TRAINS and atom.state not in part.states:
        some_train, no_train = _what_a_train_does(part, atom.state)
        return some_train if is_true else no_train
    now = state_of(machine, name, state)
    if isinstance(part, Field) and atom.state in ("rod down", "rod up"):
        return _describe_rod(name, now, is_down=is_true == (atom.state == "rod down"))
    if isinstance(part, Slide) and now == "moved":
        movers = (mover.part for mover in _movers(machine, part) if machine.logic.holds(machine.atoms[mover], state))
        return gettext("slide {name} is moved by {names}", name=name, names=listed(dict.fromkeys(movers)))
    if isinstance(part, Slide):
        levers = listed(dict.fromkeys(mover.part for mover in _movers(machine, part)), "or")
        return gettext("slide {name} is not moved by {names}", name=name, names=levers)
    if isinstance(part, Points) and atom.state in ("occupied", "empty"):
        is_occupied = is_true == (atom.state == "occupied")
        return is_in(part, "occupied" if is_occupied else "empty")
    if (
        isinstance(part, Signal)
        and atom.state in ("normal", "reversed")
        and is_true != (atom.state == "normal")
        and now == "stop"
    ):
        return gettext("the lever of {name} is still reversed", name=name)
    if atom.state == "passed" and is_true:
        return gettext("a train has passed signal {name} since it was cleared", name=name)
    if atom.state == "passed" and now != "stop":
        return gettext("no train has passed signal {name} since it was cleared", name=name)
    return _describe_part(part, now)


def _movers(machine: Machine, slide: Slide) -> Iterator[Is]:
    """Yields what moves a slide, itself or through other slides."""
    for mover in slide.movers:
        part = machine.station.named[mover.part]
        yield from _movers(machine, part) if isinstance(part, Slide) and mover.state == "moved" else [mover]


def _what_a_train_does(part: Part, state: str) -> tuple[str, str]:
    """Returns the clauses that a train puts the part in one of the `_STATES_OF_TRAINS`, and that none does."""
    name = part.name
    if state == APPROACHED and isinstance(part, Signal):
        some = gettext("a train runs up to {name} that has not been seen to stand", name=name)
        none = gettext("no train runs up to {name} that has not been seen to stand", name=name)
    elif state == APPROACHED:
        some = gettext("a train is in {name} or admitted to it", name=name)
        none = gettext("no train is in {name} or admitted to it", name=name)
    elif state == OBSTRUCTED:
        some = gettext("a train is in the way beyond {name} or admitted to it", name=name)
        none = gettext("no train is in the way beyond {name} or admitted to it", name=name)
    elif state == OPPOSED:
        some = gettext("a train has the line beyond {name} the other way", name=name)
        none = gettext("no train has the line beyond {name} the other way", name=name)
    elif state == "locked":
        some = gettext("a train keeps {name} locked", name=name)
        none = gettext("no train keeps {name} locked", name=name)
    elif state == "awaiting":
        some = gettext("a train is still to come into {name}", name=name)
        none = gettext("no train is still to come into {name}", name=name)
    elif state == "forward":
        some = gettext("a train has {name} in the forward direction", name=name)
        none = gettext("no train has {name} in the forward direction", name=name)
    else:
        some = gettext("a train has {name} in the backward direction", name=name)
        none = gettext("no train has {name} in the backward direction", name=name)
    return some, none


def _describe_rod(field: str, now: str, is_down: bool) -> str:
    if not is_down:
        return gettext("the rod of {field} is up, as the field is {state}", field=field, state=state_word(now))
    if now == "free":
        return gettext("the rod of {field} is down, as its key is down", field=field)
    return gettext("the rod of {field} is down, as the field is {state}", field=field, state=state_word(now))


def _describe_part(part: Part, now: str) -> str:
    name, state = part.name, state_word(now, part)
    match part:
        case Token() if now == "home":
            return gettext("{token} is in its instruments", token=with_noun(part))
        case Token() if now == "carried":
            return gettext("{token} is being carried", token=with_noun(part))
        case Token():
            return gettext("{token} is at {place}", token=with_noun(part), place=now)
        case KeyLock(kind="mechanical"):
            return gettext("the mechanical key lock on {key} is {state}", key=part.key, state=state)
        case KeyLock():
            return gettext("the electric key lock on {key} is {state}", key=part.key, state=state)
        case RepetitionLock():
            return gettext("the repetition lock of {field} is {state}", field=part.until, state=state)
        case Signal():
            return gettext("signal {name} shows {aspect}", name=name, aspect=state)
        case Bell() if now == "ringing":
            return gettext("bell {name} is ringing", name=name)
        case Bell():
            return gettext("bell {name} is silent", name=name)
        case Needle():
            return gettext("needle {name} is {state}", name=name, state=state)
        case Lever() | Points() | Section():
            return is_in(part, now)
    return gettext("{part} is {state}", part=with_noun(part), state=state)


def describe_all(machine: Machine, conditions: list[Condition], state: State) -> str:
    """Returns one sentence that says how each part stands that the conditions ask about."""
    clauses = (describe(machine, atom, state) for condition in conditions for atom in atoms(condition))
    return listed(dict.fromkeys(clauses))


def holds_on(machine: Machine, step: Step, state: State) -> list[Hold]:
    """Returns everything that keeps the step from being taken in the state, and so nothing if it can be taken."""
    if step not in machine.steps:
        return [Hold(_WHY_NO_SUCH_STEP.get(step.verb, gettext("no train can do that there")), "situation")]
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
        return gettext('the rule book: "{title}"', title=restraint.text)
    acting = [term for term in restraint.terms if machine.logic.holds(machine.sensed(term), state)]
    deciding = (atom for term in acting for atom in _deciding(machine, term, state))
    cause = listed(dict.fromkeys(_as_sensed(machine, atom, state) for atom in deciding))
    if not cause:  # A locking bar feels a train that the track circuit misses.
        felt = [term for term in restraint.terms if machine.logic.holds(machine.literal(term), state)]
        cause = describe_all(machine, felt, state) or gettext("the lock never allows it")
    return cause + " (" + restraint.text + ")" if restraint.text else cause


def _as_sensed(machine: Machine, atom: Is, state: State) -> str:
    """Returns what `describe` does, unless a track circuit misleads the apparatus. Then it says what that shows."""
    piece = machine.station.named[atom.part]
    if isinstance(piece, Piece) and atom.state in ("occupied", "empty", "locked"):
        occupied = Is(piece.name, "occupied")
        shows_train = machine.logic.holds(machine.sensed(occupied), state)
        if shows_train and not machine.logic.holds(machine.literal(occupied), state):
            return gettext("the track circuit of {piece} shows occupied", piece=piece.name)
        if not shows_train and atom.state != "locked" and machine.logic.holds(machine.literal(occupied), state):
            return gettext("the track circuit of {piece} shows empty", piece=piece.name)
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
    assert isinstance(case.text, Message)
    sentence, culprits = case.text.source, listed(dict.fromkeys(case.culprits(state)))
    assert isinstance(sentence, Template) and sentence.values
    values = {name: culprits if value == CULPRITS else value for name, value in sentence.values.items()}
    return changed(gettext(sentence.singular, **values), str.strip)
