"""What clear signals claim: the track from where each stands to the next signal, as the points lie."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache, cached_property
from itertools import islice, takewhile

from blocksim.machine.builder import Workshop
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.station.track import Boundary, Signal


class Claims:
    """`speaks` says for the place of a signal that it is clear for trains there, and `starts` that a movement begins.

    They differ for a group signal, which is not meant for a track whose way is `shut`. `running` is what main
    signals claim, and `claimed` takes in what `shunts` do.
    """

    def __init__(self, shop: Workshop) -> None:
        self.machine, self.logic = machine, logic = shop.machine, shop.logic
        self.signals = [signal for signal in shop.station.every(Signal) if signal.places and not signal.shunt]
        self._book: dict[str, list[int]] = defaultdict(list)
        for assumption in machine.assumptions:
            for step in (step for step in assumption.steps if step.startswith("pass ")):
                self._book[step].append(shop.literal(assumption.condition))
        self.shut: track_logic.Literals = {}
        self.speaks: track_logic.Literals = {}
        for signal in self.signals:
            clear, places = shop.state(signal.name, "clear"), list(signal.places)
            shut = track_logic.ahead(machine, places, lambda b: -track_logic.open_at(machine, b)) if places[1:] else {}
            for place in places:
                meant = self._book[f"pass {signal.name} from {place[0]}"] if places[1:] else ()
                self.shut[place], self.speaks[place] = shut[place] if places[1:] else FALSE, logic.all([clear, *meant])
        self.behind = cache(self._behind)
        self.starts = {place: logic.all([speaks, -self.shut[place]]) for place, speaks in self.speaks.items()}
        self.claimed = self.running = track_logic.claimed(machine, self.starts)
        self.shunts = {place: shop.state(signal.name, "clear") for place, signal in machine.layout.shunt_at.items()}
        if self.shunts:
            self.claimed = self.shunted.copy()
            self.claimed.update((b, logic.any([self.claimed[b], literal])) for b, literal in self.running.items())

    @cached_property
    def shunted(self) -> track_logic.Literals:
        """What the shunt signals alone claim."""
        return track_logic.claimed(self.machine, self.shunts, stops=self.shunts)

    def passable(self, place: Boundary) -> int:
        """That a movement begins, and the rule book lets a train take it."""
        name = self.machine.layout.signal_at[place].name
        book = self._book[f"pass {name}"] + self._book[f"pass {name} from {place[0]}"]
        return self.logic.all([self.starts[place], *book])

    @cached_property
    def fresh(self) -> track_logic.Literals:
        """The same, not at sight, and no train has taken it yet."""
        machine, names = self.machine, {place: self.machine.layout.signal_at[place].name for place in self.starts}
        return {
            place: self.logic.all([self.passable(place), memory_of(machine, name) or TRUE, -machine.calls_on(name)])
            for place, name in names.items()
        }

    def taken(self, rivals: Collection[Boundary], own: Boundary) -> int:
        """That a clear signal or a train has one of the boundaries, other than on its way to the signal at `own`."""
        machine, logic = self.machine, self.logic
        behind = self.behind(own)
        coming = track_logic.leading_to(machine, own, [rival for rival in rivals if rival in behind])
        return logic.any(logic.all([self.used(rival), -coming[rival]]) for rival in rivals)

    def used(self, boundary: Boundary) -> int:
        machine = self.machine
        stand, piece = machine.railway.wholly_beyond.get(boundary, FALSE), boundary[1]
        if (
            sum(machine.railway.wholly_beyond.get((leg, piece)) == stand for leg in machine.layout.neighbours[piece])
            > 1
        ):
            # Only the lie of trailing points tells by which leg the train on them has come.
            stand = self.logic.all([stand, track_logic.open_at(machine, boundary)])
        coming = track_logic.head(machine, boundary, machine.railway.admitted[boundary], wholly=False)
        return self.logic.any([self.claimed[boundary], coming, stand])

    def _behind(self, place: Boundary) -> set[Boundary]:
        """The boundaries that some movement crosses on its way up to a signal."""
        movements = self.machine.movements
        return movements.behind(link.boundary for link in movements.up_to(place))

    def ways(self, state: State, starts: Mapping[Boundary, int] | None = None) -> Iterator[tuple[Signal, Boundary]]:
        """What each clear signal claims, or each whose literal in `starts` holds."""
        machine = self.machine

        def lies(piece: str, position: str) -> bool:
            return self.logic.holds(machine.lies(piece, position), state)

        for place, start in (self.starts if starts is None else starts).items():
            if self.logic.holds(start, state):
                yield from ((machine.layout.signal_at[place], b) for b in machine.movements.way(place, lies))

        for place, start in self.shunts.items() if starts is None else ():
            if self.logic.holds(start, state):
                rest = islice(machine.movements.way(place, lies), 1, None)
                way = (place, *takewhile(lambda boundary: boundary not in self.shunts, rest))
                yield from ((machine.layout.shunt_at[place], boundary) for boundary in way)

    def claiming(self, boundaries: Collection[Boundary], state: State) -> Iterator[str]:
        return (f"clear signal {signal.name}" for signal, boundary in self.ways(state) if boundary in boundaries)

    def using(self, boundaries: Collection[Boundary], state: State) -> Iterator[str]:
        """The clear signals that have one of the boundaries, or else a train."""
        signals = [f"the movement from {text}" for text in self.claiming(boundaries, state)]
        return iter(signals or ["another train"])
