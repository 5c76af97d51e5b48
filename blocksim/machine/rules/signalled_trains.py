"""Which trains run under the authority of certain signals, and so are owed the protection of their way.

Mostly the track tells: only trains from those signals can come to a place, or none can. Where others can come too,
such as a shunting move or a train that has turned, the monitor notes for each train on that piece which kind it is.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.elements import Action, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Signal
from blocksim.station.ways import Leg


def passed_on_its_word(builder: MachineBuilder, signal: Signal, place: Boundary) -> int:
    """Returns the literal that a train which passes a place obeys this signal, and not another that stands there."""
    is_shared = place in builder.layout.signal_at and place in builder.layout.shunt_at
    return builder.state(signal.name, "clear") if is_shared else TRUE


class SignalledTrains:
    """The trains that passed a signal in one of the `starts` while its literal held.

    A train is one of them until it passes another main signal, goes on at sight from a shunt signal, or turns round.
    Only the track that leads to the `goals` is followed. `kind` describes such a train in the names of variables.
    """

    def __init__(
        self, builder: MachineBuilder, starts: Mapping[Boundary, int], goals: Collection[Boundary], kind: str
    ) -> None:
        self._builder = builder
        self._starts = starts
        self._railway = builder.railway
        movements = builder.movements
        leading_up = movements.behind(goals)
        reached = (movements.beyond(starts) & leading_up).intersection(self._railway.wholly_beyond)
        self._track = sorted(reached)
        self._counts: dict[int, int] = defaultdict(lambda: FALSE)
        """For the variable of a train that is wholly in a piece, the literal that it is one of these trains.

        The literal also speaks for a train that is only partly in that piece, and heads the same way.
        """
        self._note_where_others_come(kind)
        self._admitted = self._find_admitted()

    def bound_over(self, leg: Leg) -> int:
        """Returns the literal that such a train is admitted to a leg, or has not yet wholly left it."""
        railway, logic = self._railway, self._builder.logic
        on_it = [railway.train_across(leg.entry), railway.wholly_beyond.get(leg.entry, FALSE)]
        if leg.exit:
            on_it.append(railway.train_across(leg.exit))
        is_there = logic.all([logic.any(on_it), self._counts_beyond(leg.entry)])
        lies = self._builder.machine.lies(leg.piece, leg.position)
        return logic.all([logic.any([self._admitted[leg.entry], is_there]), lies])

    def _counts_beyond(self, boundary: Boundary) -> int:
        return self._counts[self._railway.wholly_beyond.get(boundary, FALSE)]

    def _find_admitted(self) -> track_logic.Literals:
        """Returns for each boundary that one of these trains will cross it, with no signal left to stop it."""
        builder, logic, railway = self._builder, self._builder.logic, self._railway
        if all(self._counts_beyond(boundary) == TRUE for boundary in self._track):
            return defaultdict(lambda: FALSE, {boundary: railway.admitted[boundary] for boundary in self._track})
        found: track_logic.Literals = defaultdict(lambda: FALSE)

        def coming(boundary: Boundary) -> int:
            causes = []
            for rear, position in builder.movements.before[boundary]:
                own = logic.all([track_logic.head(builder.machine, rear, FALSE), self._counts_beyond(rear)])
                causes.append(logic.all([logic.any([own, found[rear]]), builder.machine.lies(rear[1], position)]))
            is_stopped = -railway.admitted[boundary] if boundary in builder.layout.shunt_at else FALSE
            return logic.all([logic.any(causes), -is_stopped])

        builder.movements.spread(coming, found, set(self._track))
        return found

    # The notes of the monitor

    def _note_where_others_come(self, kind: str) -> None:
        builder, wholly_beyond = self._builder, self._railway.wholly_beyond
        others = {wholly_beyond.get(boundary) for boundary in builder.movements.beyond(self._other_starts())}
        notes: dict[int, int] = {}
        for train in dict.fromkeys(wholly_beyond[boundary] for boundary in self._track):
            self._counts[train] = TRUE
            if train in others:
                where = builder.machine.variables[train]
                meaning = Variable(f"({where.part} {where.true})", kind, "", "phase", "monitor")
                self._counts[train] = notes[train] = builder.variable(meaning)
                builder.monitor.signalled[notes[train]] = train
        for boundary, train in wholly_beyond.items():
            if train in notes:
                self._keep_note(boundary, notes[train])

    def _other_starts(self) -> list[Boundary]:
        """Returns the boundaries beyond which a train may be none of these trains."""
        builder, layout = self._builder, self._builder.layout
        turning = builder.machine.reach.turning_pieces
        found = [(berth.origin, berth.section) for berth in builder.movements.berths]
        for boundary in self._railway.wholly_beyond:
            origin = builder.station.named.get(boundary[0])
            signal = layout.signal_at.get(boundary)
            if signal:
                is_other = not signal.fixed and self._starts.get(boundary) != TRUE
            else:
                is_other = isinstance(origin, End) and origin.entry
            if is_other or boundary in layout.shunt_at or boundary[1] in turning:
                found.append(boundary)
        return found

    def _keep_note(self, entry: Boundary, note: int) -> None:
        """Sets the note as the head of such a train crosses a boundary, and clears it as the train leaves or turns."""
        builder = self._builder
        for action in unharmed(builder.heading_over.get(entry, ())):
            action.also_makes(-note)
            counts = self._counts_after(action, entry)
            if counts != FALSE:
                action.also_makes(note, when=counts)
        leaving = [action for way_out in builder.layout.following(entry) for action in builder.clearing[way_out]]
        for action in (*leaving, *builder.known_as.get(Step("turn", entry[1]), ())):
            if not any(effect.makes == (-note,) for effect in action.effects):
                action.also_makes(-note)

    def _counts_after(self, action: Action, boundary: Boundary) -> int:
        """Returns the literal that the train whose head crosses a boundary in this action is one of these trains."""
        builder, logic, railway = self._builder, self._builder.logic, self._railway
        main, shunt = builder.layout.signal_at.get(boundary), builder.layout.shunt_at.get(boundary)
        starting = self._starts.get(boundary, FALSE)
        if main:
            return starting
        rears = [
            rear
            for rear, _ in builder.movements.before[boundary]
            for train in (railway.wholly_beyond.get(rear), railway.head_across.get(rear))
            if train and -train in action.movement
        ]
        going_on = logic.any(map(self._counts_beyond, rears))
        if not shunt or not rears:
            return logic.any([starting, going_on])
        runs_past = railway.running_in.get(builder.movements.section(rears[0]), FALSE)
        return logic.any([logic.all([runs_past, going_on]), logic.all([-runs_past, starting])])
