"""The steps of trains. A train obeys signals and follows the points.

Its head crosses a boundary by `enter` or `advance`, and its tail follows by `vacate`. A long train can `stretch`, and
so run on while its tail is still behind. A step that would be a mishap breaks a rule and leaves the train where it was.
"""

from collections import defaultdict
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, Mishap
from blocksim.machine.elements import Action, Restraint
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway.train_places import TrainPlaces
from blocksim.machine.train_reach import Stance
from blocksim.station.conditions import Is
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Piece, Points, RailContact


class _HeadMove(NamedTuple):
    """The head of a train comes to a boundary. Several actions tell what can come of that."""

    step: Step
    boundary: Boundary
    holds: list[tuple[int, Restraint]]
    """That the train is there, and that the points under it lead to this boundary."""
    leaves: list[int]
    """What the move changes behind the boundary."""


def add_train_steps(builder: MachineBuilder, places: TrainPlaces) -> None:
    """Adds the steps `enter`, `advance`, `stretch`, `turn` and `vacate`."""
    steps = _TrainSteps(builder, places)
    for end, first in builder.machine.reach.entries:
        steps.add_head_move(_HeadMove(Step("enter", end), (end, first), holds=[], leaves=[]))
    for stance in places.variable_of:
        steps.add_advances(stance)
        if builder.machine.reach.may_turn(stance):
            steps.add_turn(stance)
    for (rear, front), head in builder.railway.head_across.items():
        wholly = builder.railway.wholly_beyond[rear, front]
        story = gettext("the train leaves {rear} and is wholly in {front}", rear=rear, front=front)
        steps.add_vacate((rear, front), head, [wholly], story)
    for (rear, front), body in builder.railway.body_across.items():
        steps.add_vacate((rear, front), body, [], gettext("the train leaves {rear}", rear=rear))


class _TrainSteps:
    """Makes the actions of trains, and enters them in the builder's indexes."""

    def __init__(self, builder: MachineBuilder, places: TrainPlaces) -> None:
        self._builder = builder
        self._places = places
        self._reach = builder.machine.reach
        self._logic = builder.logic
        self._layout = builder.layout
        self._railway = builder.railway
        self._over: dict[Boundary, list[Step]] = defaultdict(list)
        """For a boundary, the further names of a step in which the last axle passes its rail contacts."""
        for contact in builder.station.every(RailContact):
            for place in contact.places:
                self._over[place].append(Step("over", contact.name))

    def add_advances(self, stance: Stance) -> None:
        """Adds the moves of a train's head out of a piece, by each of its exits."""
        piece, train = stance.piece, self._places.variable_of[stance]
        is_there = (train, Restraint("situation", gettext("no train stands wholly in {piece}", piece=piece)))
        for to, position in self._layout.onward(self._places.origins[stance][0], piece):
            # Trailing points were tested when the train ran onto them.
            lies = self._builder.machine.lies(piece, position) if len(stance.exits) > 1 else TRUE
            leads_there = (lies, Restraint("situation", gettext("{piece} lies the other way", piece=piece)))
            self.add_head_move(_HeadMove(Step("advance", piece), (piece, to), [is_there, leads_there], [-train]))
            if (piece, to) in self._railway.head_across:
                self._add_stretches(stance, to, leads_there)

    def _add_stretches(self, stance: Stance, to: str, leads_there: tuple[int, Restraint]) -> None:
        """Adds the moves in which a long train runs on, and leaves its body where its head was."""
        piece = stance.piece
        absent = Restraint("situation", gettext("no train has its head in {piece} and its tail behind", piece=piece))
        for origin in self._places.origins[stance]:
            body = self._railway.body_across.get((origin, piece))
            if body:
                head = self._railway.head_across[origin, piece]
                holds = [(head, absent), leads_there]
                self.add_head_move(_HeadMove(Step("stretch", piece), (piece, to), holds, [-head, body]))

    def add_turn(self, stance: Stance) -> None:
        """Adds the step in which a train turns round, unless that would change nothing."""
        piece, other_way = stance.piece, self._reach.stance_after(stance.turned)
        train, turned = self._places.variable_of[stance], self._places.variable_of[other_way]
        if turned == train:
            return
        story = gettext("the train in {piece} turns round", piece=piece)
        action = self._builder.action(Step("turn", piece), [-train, turned], story=story)
        if self._layout.shunt_at and not self._reach.may_turn(other_way):
            objection = gettext(
                'no train in {piece} may turn: that needs a buffer stop ahead, a shunt signal behind, or "turning"',
                piece=piece,
            )
            action.needs(train, objection)
        else:
            action.needs(train, gettext("no train stands wholly in {piece}", piece=piece))

    def add_vacate(self, boundary: Boundary, across: int, makes: list[int], story: str) -> None:
        """Adds the step in which the tail passes a boundary. `across` is the variable of the train's head or body."""
        builder, rear = self._builder, boundary[0]
        action = builder.action(Step("vacate", rear), [-across, *makes], story=story, aliases=self._over[boundary])
        builder.clearing[boundary].append(action)
        action.needs(across, gettext("no train is leaving {rear}", rear=rear))
        if self._railway.body_across:
            for behind, _ in builder.movements.up_to(boundary):
                if behind in self._railway.body_across:
                    objection = gettext("the tail of the train has not reached {rear}", rear=rear)
                    action.needs(-self._railway.body_across[behind], objection)

    def add_head_move(self, move: _HeadMove) -> None:
        """Adds the actions of a move: the one that goes well, and the mishaps."""
        target = self._builder.station.named[move.boundary[1]]
        if isinstance(target, End):
            self._add_leaving(move, target)
            return
        assert isinstance(target, Piece)
        empty = self._is_empty(move, target)
        is_open = self._is_open(move.boundary, target)
        if move.step.verb == "enter":
            self._add_entering(move, empty)
        else:
            self._add_running(move, target, self._logic.all([empty, is_open]))
        self._add_mishaps(move, target, empty, is_open)

    def _is_empty(self, move: _HeadMove, target: Piece) -> int:
        """Returns the literal that the train meets nothing. Inside its own section, only its own tail is in the way."""
        station, verb = self._builder.station, move.step.verb
        if verb == "enter" or station.part(move.boundary[0], Piece).section != target.section:
            return self._builder.state(target.section, "empty")
        return self._builder.state(target.name, "empty") if verb == "stretch" else TRUE

    def _is_open(self, boundary: Boundary, target: Piece) -> int:
        """Returns the literal that the piece beyond lies for the train. Facing points do, unless they are slow."""
        legs = self._layout.legs(boundary)
        is_open = self._logic.any(self._builder.machine.lies(target.name, leg.position) for leg in legs)
        if isinstance(target, Points) and len(legs) > 1 and target.name not in self._railway.under_way:
            return TRUE
        return is_open

    def _add_leaving(self, move: _HeadMove, end: End) -> None:
        aliases = [Step("leave", end.name), *self._over[move.boundary]]
        action = self._action(move, move.leaves, gettext("the train leaves at {end}", end=end.name), aliases)
        action.needs(TRUE if end.exit else FALSE, gettext("no train leaves at {end}", end=end.name))
        self._builder.clearing[move.boundary].append(action)

    def _add_entering(self, move: _HeadMove, empty: int) -> None:
        """A train that enters is wholly in the first piece at once."""
        to, train = move.boundary[1], self._railway.wholly_beyond[move.boundary]
        action = self._action(move, [train], gettext("a train enters {to}", to=to), self._over[move.boundary])
        action.needs(empty, gettext("{to} is occupied", to=to))

    def _add_running(self, move: _HeadMove, target: Piece, is_safe: int) -> None:
        origin, to = move.boundary
        if move.step.verb == "stretch":
            story = gettext(
                "a long train runs from {origin} into {to}, its tail still further back", origin=origin, to=to
            )
        else:
            story = gettext("a train runs from {origin} into {to}", origin=origin, to=to)
        action = self._action(move, [*move.leaves, self._railway.head_across[move.boundary]], story, [])
        action.needs(is_safe, gettext("at sight, the train stops short of {section}", section=target.section))

    def _add_mishaps(self, move: _HeadMove, target: Piece, empty: int, is_open: int) -> None:
        builder, (origin, to) = self._builder, move.boundary
        # With no signal at the line end, a train is taken to enter only when there is room for it.
        waits_outside = move.step.verb == "enter" and not self._layout.signal_facing(move.boundary, shunting=True)
        if empty != TRUE and not waits_outside:
            story = gettext(
                "a train runs from {origin} into {section}, where there is one already",
                origin=origin,
                section=target.section,
            )
            collision = self._action(move, [], story, [])
            collision.needs(-empty, "")
            builder.colliding[move.boundary].append(collision)
            builder.mishaps.append(Mishap(collision, target, is_collision=True))
        if is_open != TRUE:
            story = gettext("a train runs from {origin} onto {to}, which does not lie for it", origin=origin, to=to)
            run_through = self._action(move, [], story, [])
            run_through.needs(self._logic.all([empty, -is_open]), "")
            builder.mishaps.append(Mishap(run_through, target, is_collision=False))

    def _action(self, move: _HeadMove, makes: list[int], story: str, aliases: list[Step]) -> Action:
        """Returns a new action of the move, which obeys the main signal at the boundary if there is one."""
        builder, origin = self._builder, move.boundary[0]
        holds, names = list(move.holds), []
        signal = self._layout.signal_at.get(move.boundary)
        if signal:
            at_stop = Restraint("signal", at=signal.at, terms=(Is(signal.name, "stop"),))
            holds.append((builder.state(signal.name, "clear"), at_stop))
            names += [Step("pass", signal.name), Step("pass", signal.name, origin)]
        if move.step.verb == "stretch":
            names.append(Step("advance", origin))
        action = builder.action(move.step, makes, story=story, aliases=[*names, *aliases])
        action.holds = holds
        builder.heading_over[move.boundary].append(action)
        return action
