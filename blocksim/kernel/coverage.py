"""Which sections and signals a train can come to. Whatever is proved of trains elsewhere is proved of nothing."""

from collections.abc import Iterable

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.replay import REST, Replay
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import TRAVEL
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Piece, Signal


class Coverage:
    """Notes where trains get to in the sequences that it is shown."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._replay = Replay(machine)
        self.places = _places(machine) if machine.railway.wholly_beyond else {}
        """For each section and signal, the boundaries past which a train is in it or before it."""
        self.halts: dict[int, frozenset[int]] = {}
        """For the variable of a train before a signal, the first state that had one. So a line is run only once."""
        up_to = machine.movements.up_to
        self._before_signals = {
            machine.railway.wholly_beyond.get(link.boundary) for at in machine.layout.signal_at for link in up_to(at)
        }
        self._starts = {REST}
        self._seen: set[int] = set()

    def follow(self, steps: Iterable[Step], start: frozenset[int] = REST) -> None:
        """Replays steps from rest, or from one of the `halts`."""
        if start not in self._starts:
            raise ValueError("no sequence is known to lead to that state")
        state = start
        for step in steps:
            state = self._replay.after(step, state)
            fresh = state - self._seen
            self._seen |= fresh
            for variable in fresh & self._before_signals:
                self.halts[variable] = state
                self._starts.add(state)

    def is_visited(self, name: str) -> bool:
        """Returns whether a train has been seen in a section, or before a signal."""
        stands, spans = self._machine.railway.wholly_beyond, self._machine.railway.head_across
        return any(stands.get(place) in self._seen or spans.get(place) in self._seen for place in self.places[name])

    def open_rules(self) -> list[Rule]:
        """Returns for each place that no train has been seen at a rule, under its name, that one can come there."""
        machine = self._machine
        rules = []
        for name, boundaries in self.places.items():
            if not self.is_visited(name):
                goal = machine.logic.any(track_logic.head(machine, boundary, FALSE) for boundary in boundaries)
                rules.append(Rule(name, "", False, cases=[Case(goal)], goal=goal))
        return rules

    def conclude(self, own: Ledger, further: Ledger | None) -> tuple[str, ...]:
        """Returns the line ends, sections and signals that no train can come to, and notes the gaps that they leave.

        `own` is the ledger of the station's rules, and `further` one that has been at work on the open rules.
        A signal that no train comes to is a gap in the proof. A bare section may be a sand drag.
        """
        machine, named = self._machine, self._machine.station.named
        decided = {rule.name: verdict.verdict for rule, verdict in further.verdicts.items()} if further else {}
        words = {r.name: "refuted" if r.goal == FALSE else decided.get(r.name, "undecided") for r in self.open_rules()}
        never = [name for name, word in words.items() if word == "refuted"]
        if signals := [
            name for name in never if isinstance(named[name], Signal) and name not in machine.monitor.out_of_reach
        ]:
            names = listed(signals, most=20)
            gap = gettext("No train can come to {names}, so nothing is shown about trains there.", names=names)
            advice = gettext("Look for a lock or an assumption that bars the way.")
            machine.monitor.note_gap(gap + " " + advice, "usable")
        if doubtful := [name for name, word in words.items() if word == "undecided"]:
            machine.monitor.unshown["usable"].append(
                gettext("No way was found for a train to come to {names}.", names=listed(doubtful, most=20))
            )
        barred = [r.parts[0] for r in own.rules if r.group == TRAVEL and own.verdict_on(r, "").verdict == "refuted"]
        return tuple(dict.fromkeys([*(name for name in barred if isinstance(named[name], End)), *never]))


def _places(machine: Machine) -> dict[str, list[Boundary]]:
    movements, station = machine.movements, machine.station
    found = {
        piece.name: movements.into[piece.name]
        for piece in station.every(Piece)
        if not piece.within and movements.into.get(piece.name)
    }
    for signal in station.every(Signal):
        if signal.places and not signal.fixed and all(place[0] in movements.part for place in signal.places):
            found[signal.name] = [link.boundary for place in signal.places for link in movements.up_to(place)]
    return found
