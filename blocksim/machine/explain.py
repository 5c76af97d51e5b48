"""States, refusals and broken rules in a signalman's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from blocksim.base.diagnostics import NOWHERE, Location, counted, listed
from blocksim.machine.core import Accident, Action, Case, Machine, Restraint
from blocksim.machine.logic import State
from blocksim.station.apparatus import Field, KeyLock, Lever, RepetitionLock, Slide
from blocksim.station.conditions import Condition, Is, Not, atoms
from blocksim.station.gear import Token
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Points, Section, Signal

_PASSIVE = {"press": "pressed", "reverse": "reversed", "restore": "restored", "crank": "cranked"}
_OF_TRAINS = {
    APPROACHED: "is in {} or admitted to it",
    OBSTRUCTED: "is in the way beyond {} or admitted to it",
    OPPOSED: "has the line beyond {} the other way",
    "locked": "keeps {} locked",
    "awaiting": "is still to come into {}",
    "forward": "has {} in the forward direction",
    "backward": "has {} in the backward direction",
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
        self.holds = holds

    def __str__(self) -> str:
        verb, _, rest = self.step.partition(" ")
        if self.holds[0].kind == "situation":
            return f"cannot {self.step}: {self.holds[0].text}"
        head = f"{rest} cannot be {_PASSIVE[verb]}" if verb in _PASSIVE else f"cannot {self.step}"
        kinds = [hold.kind for hold in self.holds]
        holders = [counted(kinds.count("lock"), "lock"), "a signal", "the rule book"]
        holders = [
            words for words, kind in zip(holders, ("lock", "signal", "assumption"), strict=True) if kind in kinds
        ]
        plural = len(holders) > 1 or kinds.count("lock") > 1
        width = min(72, max(len(hold.text) for hold in self.holds))
        rows = [f"  {h.text:{width}}    {PurePath(h.at.file).name}:{h.at.line}" for h in self.holds]
        return "\n".join([f"{head}. {listed(holders).capitalize()} hold{'s' * (not plural)} it:", *rows])


def state_of(machine: Machine, name: str, state: State) -> str:
    """The word for how a part stands. For points that is how they lie."""
    part = machine.station.named[name]
    words = part.states
    if isinstance(part, Signal):
        words = (*(aspect for aspect, _ in part.aspects), "clear", "stop")
    found = next((word for word in words if machine.logic.holds(machine.atoms[Is(name, word)], state)), "")
    return "caution" if found == "stop" and isinstance(part, Signal) and part.announces else found


def describe(machine: Machine, atom: Is, state: State) -> str:
    """How the atom's part stands now, in the respect that the atom asks about."""
    name, part = atom.part, machine.station.named[atom.part]
    true = machine.logic.holds(machine.literal(atom), state)
    if atom.state in _OF_TRAINS and atom.state not in part.states:
        return f"{'a' if true else 'no'} train {_OF_TRAINS[atom.state].format(name)}"
    now = state_of(machine, name, state)
    if isinstance(part, Field) and atom.state.startswith("rod"):
        down = true == (atom.state == "rod down")
        cause = "its key is down" if down and now == "free" else f"the field is {now}"
        return f"the rod of {name} is {'down' if down else 'up'}, as {cause}"
    if isinstance(part, Slide) and now == "moved":
        movers = (mover.part for mover in part.movers if machine.logic.holds(machine.atoms[mover], state))
        return f"slide {name} is moved by {listed(movers)}"
    if atom.state in ("occupied", "empty") and isinstance(part, Points):
        return f"{name} is {'occupied' if true == (atom.state == 'occupied') else 'empty'}"
    if atom.state == "passed" and (true or now != "stop"):
        return f"{'a' if true else 'no'} train has passed signal {name} since it was cleared"
    if isinstance(part, Token):
        where = {"home": "in its instruments", "carried": "being carried"}.get(now, f"at {now}")
        return f"{part.kind} {name} is {where}"
    if isinstance(part, KeyLock):
        return f"the {part.kind} key lock on {part.key} is {now}"
    if isinstance(part, RepetitionLock):
        return f"the repetition lock of {part.until} is {now}"
    if isinstance(part, Signal):
        return f"signal {name} shows {now}"
    return f"{name} is {now}" if isinstance(part, Lever | Points | Section) else f"{part.noun} {name} is {now}"


def describe_all(machine: Machine, conditions: list[Condition], state: State) -> str:
    return listed(dict.fromkeys(describe(machine, atom, state) for c in conditions for atom in atoms(c)))


_NO_SUCH_STEP = {
    "watch": "no loop of relays is watched under that name",
    "halt": "only a running train before a shunt signal is halted",
    "uncouple": 'wagons are left only where the station says "wagons in"',
    "follow": "they are not declared slow",
    **dict.fromkeys(("take", "insert"), "only a train takes a staff along"),
    **dict.fromkeys(("break", "crank"), "that fault has not been injected"),
    "sight": "no train can run up to that signal, or nothing could change its way",
    "stretch": "no train can have its head there and its tail behind, and run on inside the station",
    "put": "a train is put only in a plain section directly before a signal, on track with no line end",
    **dict.fromkeys(("surge", "disturb", "recover"), "that fault has not been injected"),
}


def holds_on(machine: Machine, step: str, state: State) -> list[Hold]:
    """Everything that keeps the step from being taken. Nothing if it can be."""
    logic = machine.logic

    def failing(action: Action) -> list[Restraint]:
        return [restraint for literal, restraint in action.holds if not logic.holds(literal, state)]

    def distance(action: Action) -> tuple[int, bool, int]:
        """Of actions that fail alike, that which fails latest tells most: its train is there, and its way is right."""
        restraints = failing(action)
        met = next((n for n, (literal, _) in enumerate(action.holds) if not logic.holds(literal, state)), 0)
        return sum(r.kind in ("situation", "settling") for r in restraints), bool(restraints), -min(met, 2)

    if step not in machine.steps:
        return [Hold(_NO_SUCH_STEP.get(step.partition(" ")[0], "no train can do that there"), "situation")]
    nearest = failing(min(machine.steps[step], key=distance))
    if situation := [r for r in nearest if r.kind in ("situation", "settling")]:
        return [Hold(situation[0].text, "situation")]
    return [Hold(_why(machine, r, state), r.kind, r.at) for r in dict.fromkeys(nearest)]


def _why(machine: Machine, restraint: Restraint, state: State) -> str:
    if restraint.kind == "assumption":
        return f'the rule book: "{restraint.text}"'
    acting = [term for term in restraint.terms if machine.logic.holds(machine.literal(term), state)]
    deciding: list[Condition] = [atom for term in acting for atom in _deciding(machine, term, state)]
    cause = describe_all(machine, deciding, state) or "the lock never allows it"
    return f"{cause} ({restraint.text})" if restraint.text else cause


def _deciding(machine: Machine, condition: Condition, state: State) -> Iterator[Is]:
    """The atoms that make a condition what it is: of alternatives, only those that hold."""
    if isinstance(condition, Is):
        yield condition
    elif isinstance(condition, Not):
        yield from _deciding(machine, condition.term, state)
    else:
        value = machine.logic.holds(machine.literal(condition), state)
        for term in condition.terms:
            if machine.logic.holds(machine.literal(term), state) == value:
                yield from _deciding(machine, term, state)


def tell(case: Case | Accident, state: State) -> str:
    """What is wrong in a state that meets the case."""
    return f"{case.text} {listed(dict.fromkeys(case.culprits(state)))}".strip() if case.culprits else case.text
