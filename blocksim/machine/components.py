"""The three parts of a machine. Each is an index: it says which variables, literals and actions mean what.

- The interlocking reads only its own state and its inputs: operators' steps, detectors and timers.
- The railway reads its own state, and what signals show and points are told.
- The monitor reads everything, and changes nothing but its own notes.

`separation.py` holds the interlocking to that.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from blocksim.circuits.graph import Branch, Circuit
from blocksim.machine.elements import Action, Restraint
from blocksim.machine.logic import FALSE, TRUE, Cube, Logic
from blocksim.station.conditions import Is
from blocksim.station.design import Assumption
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Route
from blocksim.station.ways import Leg

WAGONS = 0
"""The key of wagons in `Railway.left_standing`. No variable has this number."""


@dataclass(eq=False)
class Interlocking:
    """The apparatus of the signal boxes."""

    logic: Logic
    circuit: Circuit
    """The wiring of all posts, with the stray wires that faults add."""
    conducts: dict[Branch, int] = field(default_factory=dict)
    """For each branch of the circuit, the literal that it conducts."""

    inputs: dict[Is, int] = field(default_factory=dict)
    """For each state that a detector tells, the literal that it shows so."""
    calls: dict[Is, int] = field(default_factory=dict)
    """For each state of slow points or barriers, the literal that their lever calls for it."""
    bars: dict[str, int] = field(default_factory=dict)
    """For a piece of track, the literal that wheels hold its locking bar down."""
    treadles: dict[str, None] = field(default_factory=dict)
    """An ordered set of the signals that have a rail contact, since no track circuit can tell that a train passes."""
    replacements: dict[tuple[int, int], None] = field(default_factory=dict)
    """An ordered set of pairs of literals: that a signal stays cleared, and a condition that puts it back to stop."""

    forbidding_locks: list[tuple[int, Restraint]] = field(default_factory=list)
    """The locks that keep hands from entering a combination, each with the literal of that combination."""
    forbidding_by_levers: list[tuple[int, Restraint]] = field(default_factory=list)
    """For those of them that name slow points or barriers, the same combination of the levers that work these."""
    holding_locks: list[tuple[Is, Restraint]] = field(default_factory=list)
    """The locks that keep a part where it is, each with that part and position."""
    forbidden_cubes: list[Cube] = field(default_factory=list)
    """The combinations of variables that locks keep hands from entering. They are hints for the prover."""
    exclusive_pairs: list[Cube] = field(default_factory=list)
    """The pairs among the `forbidden_cubes` that nothing but a hand could bring about."""
    premises: list[Cube] = field(default_factory=list)
    """The `exclusive_pairs` that finding the currents relied on. No proof stands without proving these too."""

    quick_moves: list[Action] = field(default_factory=list)
    """The moves of relays that come before anybody can act."""
    slow_moves: list[Action] = field(default_factory=list)
    """The running out of timed releases, and the dropping of slow relays."""
    settled: int = TRUE
    """The literal that none of the `quick_moves` is possible."""

    awaiting: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the variable that sectional release awaits a train there."""
    arrived: dict[Boundary, int] = field(default_factory=dict)
    """For such a boundary behind which something may stay, the variable that the train has come over it."""
    came_over: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the variable of the direction relay that says that the last train came over it."""

    @cached_property
    def relays_reading(self) -> dict[int, list[int]]:
        """Returns for each variable the numbers of the `quick_moves` whose guard depends on it.

        Under the key 0, which is no variable, are the numbers of those that are possible at rest.
        """
        moves = list(enumerate(self.quick_moves))
        found = {0: [number for number, move in moves if self.logic.holds(move.guard, frozenset())]}
        for number, move in moves:
            for variable in self.logic.support(move.guard):
                found.setdefault(variable, []).append(number)
        return found


@dataclass(eq=False)
class Railway:
    """What lies outside the signal boxes, and the rule book that people keep to."""

    logic: Logic
    long_trains: bool
    """Whether a train can cover more than two pieces of track."""

    head_across: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the variable of a train that is across it, with its head in the piece just beyond."""
    body_across: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the variable of a long train that is across it, with its head further on."""
    wholly_beyond: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the variable of a train that is wholly in the piece beyond it, and heads away from it."""
    left_standing: dict[str, dict[int, int]] = field(default_factory=dict)
    """For a section, the variables of what stands there besides its train.

    That of wagons has the key `WAGONS`. That of a further train has as its key the variable in `wholly_beyond` of a
    train that heads the same way.
    """
    train_variables: frozenset[int] = frozenset()
    """All the variables in the four fields above."""

    admitted: dict[Boundary, int] = field(default_factory=dict)
    """For a boundary, the literal that a train will cross it, with no signal left to stop it."""
    admitted_at_speed: dict[Boundary, int] = field(default_factory=dict)
    """As `admitted`, but only for a train that does not go at sight."""
    bound_for_berth: dict[Boundary, int] = field(default_factory=dict)
    """For the place of a signal, the literal that a train from another is admitted at speed to the track before it."""
    arriving: dict[Boundary, int] = field(default_factory=dict)
    """For the place of a signal, the variable that such a train is in that track, and not known to have stopped."""
    running_in: dict[str, int] = field(default_factory=dict)
    """For a section, the variable that the train whose head is in it is running, and so passes shunt signals."""
    at_sight_in: dict[str, int] = field(default_factory=dict)
    """For a section, the variable that the train whose head is in it goes at sight."""
    also_shown: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For a section or piece, the literals that each make its detector show occupied, though it holds no train."""
    not_shown: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For a section, the literals that each keep its track circuit from seeing a train."""
    seen_clear: dict[Boundary, int] = field(default_factory=dict)
    """For the place of a signal, the variable that the driver of the train before it has seen it clear."""
    foretold: dict[Boundary, dict[int, int]] = field(default_factory=dict)
    """For the place of a signal and a count, the variable that this driver counts on the signal so many further on."""
    slid_past: dict[Boundary, int] = field(default_factory=dict)
    """For the place of a signal, the variable that the train before it has slid past, and is just over the joint."""
    work_begun: int = FALSE
    """On a closed layout, the variable that work has begun. Until then, trains can be put on the track."""

    under_way: dict[str, int] = field(default_factory=dict)
    """For slow points or barriers, the variable that they have left the position in which they last lay."""
    slow_moves: list[Action] = field(default_factory=list)
    """The moves by which slow points and barriers follow their levers."""

    known_to_people: dict[str, Callable[[str], int]] = field(default_factory=dict)
    """For each state that no apparatus can detect, the function that gives its literal for a part."""
    assumed_steps: list[tuple[Assumption, Step, list[Action]]] = field(default_factory=list)
    """Each step that an assumption speaks of, with that assumption and the step's actions."""

    @cached_property
    def sightings(self) -> frozenset[int]:
        """Returns the variables of what drivers have seen. That decides whether a train can slide past a signal."""
        foretold = (note for notes in self.foretold.values() for note in notes.values())
        return frozenset([*self.seen_clear.values(), *foretold])

    def train_across(self, boundary: Boundary) -> int:
        """Returns the literal that any part of a train is across the boundary."""
        return self.logic.any([self.head_across.get(boundary, FALSE), self.body_across.get(boundary, FALSE)])


@dataclass(eq=False)
class Monitor:
    """What the rules need to remember, and what they leave unshown. The rules themselves are `Machine.rules`."""

    overlap_needed: dict[int, list[Route]] = field(default_factory=dict)
    """The variables that say that a running train still needs an overlap, each with the routes that have it."""
    arrivals: list[int] = field(default_factory=list)
    """The variables of `Railway.arriving` that only rules look at."""
    signalled: dict[int, int] = field(default_factory=dict)
    """The variables that tell from which signal a train has come, each with the variable of that train."""
    bound_over: dict[Leg, int] = field(default_factory=dict)
    """For a leg with a flank, the literal that a train from a main signal is admitted to it or has not yet left it."""
    flank_owed: dict[tuple[str, Is], int] = field(default_factory=dict)
    """For a junction and what routes declare to protect it, the literal that a train on one has not yet passed it."""
    turned_in: dict[str, int] = field(default_factory=dict)
    """For a section, the variable that its train has turned round."""

    gaps: list[str] = field(default_factory=list)
    """Sentences that tell the user which rules could not be derived, and what to add."""
    unshown: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """For a hazard, sentences that say what the station lacks for a proof of it."""
    model_limits: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    """For a hazard, an ordered set of sentences that say what its verdict does not cover."""
    out_of_reach: list[str] = field(default_factory=list)
    """The signals and pieces of track to which the track brings no train."""

    @cached_property
    def notes(self) -> frozenset[int]:
        """Returns the variables that remember what trains have done. Only rules look at them."""
        return frozenset([*self.overlap_needed, *self.turned_in.values(), *self.signalled, *self.arrivals])

    def note_limit(self, hazard: str, text: str) -> None:
        """Records a limit of the model that a reader of the hazard's verdict should know."""
        self.model_limits[hazard][text] = None

    def note_gap(self, text: str, *hazards: str) -> None:
        """Records that rules could not be derived, so that these hazards are not shown."""
        self.gaps.append(text)
        for hazard in hazards:
            self.unshown[hazard].append(text)
