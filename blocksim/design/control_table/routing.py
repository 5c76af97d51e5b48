"""Chooses the movements that a station gets rows for: those of the user's routes, and each further one that is safe."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, product

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.candidates import candidate_ways, destination
from blocksim.design.control_table.conflicts import track_conflicts
from blocksim.design.control_table.lever_settings import are_opposed
from blocksim.design.control_table.protection import Protection
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.station.gear import Token
from blocksim.station.track import Boundary, End, Points, Route, Signal
from blocksim.station.ways import Way

FEW_WAYS = 12
"""A signal with no more ways than this gets a route for each."""
MAX_COMPARED = 400
"""Up to so many ways, it is worked out whether a further one lets two movements run together."""

_Alternatives = list[ControlRow]
"""The rows for the ways from one place to one destination."""


class RouteChoice:
    """The choice of routes for a station: its `rows`, and `advice` on the ways that got none."""

    def __init__(self, machine: Machine, protection: Protection, unsignalled: UnsignalledTrack) -> None:
        self._machine, self._station, self._layout = machine, machine.station, machine.layout
        self._protection, self._unsignalled = protection, unsignalled
        self.advice: list[TrackAdvice] = []
        self._tangled: dict[Signal, None] = {}
        given = [row for route in self._station.every(Route) for row in self._rows_of(route)]
        self._users_locks = self._solver_for_users_locks(given)
        self._covered = {(row.place, destination(row.way)) for row in given}
        choices: list[_Alternatives] = []
        for signal in self._station.every(Signal):
            if not signal.fixed:
                choices += [own for place in signal.places for own in self._choices(signal, place)]
        self.rows = given + self._chosen(choices)
        self._advise_on_tangles()

    def _rows_of(self, route: Route) -> Iterator[ControlRow]:
        """Yields a row for each movement of a route of the user's."""
        layout, signal = self._layout, None
        for way in layout.movements_of(route):
            first = self._station.part(route.signal, Signal)
            place = way.boundaries[0]
            if signal is None:
                signal = first
            elif first.shunt and place in layout.shunt_at:
                signal = layout.shunt_at[place]
            else:
                signal = layout.signal_at[place]
            if way.exit and not layout.ends_movement(way.exit, shunting=True):
                cause = gettext(
                    "route {route} ends before {piece}, where no signal stops a train",
                    route=route.name,
                    piece=way.exit[1],
                )
                cure = gettext("lengthen it to the next signal")
                self.advice.append(TrackAdvice("points", cause, cure, (route.name,), route.at))
            yield self._protection.row(signal, way, route)

    def _solver_for_users_locks(self, given: list[ControlRow]) -> Solver:
        """Returns a solver that knows what the user's locks forbid, and that their routes will lock their points."""
        machine = self._machine
        solver = Solver(machine.logic)
        solver.forbid(machine.interlocking.forbidden_cubes)
        for token in self._station.every(Token):
            solver.forbid(combinations((machine.literal_of(token.name, state) for state in token.states), 2))
        solver.forbid((machine.literal(row.is_set), -machine.literal(lie)) for row in given for lie in row.lies)
        return solver

    def _choices(self, signal: Signal, place: Boundary) -> list[_Alternatives]:
        """Returns the alternatives for each destination from a place of a signal that the user has no route to."""
        ways, are_all = candidate_ways(self._layout, place, signal.shunt)
        if not are_all:
            self._tangled[signal] = None
        safe = [way for way in ways if (place, destination(way)) not in self._covered and self._is_safe(way)]
        # A way towards a line end that is only an entry is taken only if the signal would otherwise have no route.
        onward = [way for way in safe if not self._is_wrong_line(way)]
        has_routes = any(start == place for start, _ in self._covered)
        by_destination: dict[Boundary, _Alternatives] = defaultdict(list)
        for way in onward if onward or has_routes else safe:
            row = self._protection.row(signal, way)
            if self._is_allowed(row):
                by_destination[destination(way)].append(row)
        if not ways and self._layout.is_piece(place[1]):
            cause = gettext(
                "every way from signal {signal} needs points both ways, or never comes to a signal", signal=signal.name
            )
            cure = gettext("add a signal in the loop")
            self.advice.append(TrackAdvice("usable", cause, cure, (signal.name,), signal.at))
        return list(by_destination.values())

    def _is_wrong_line(self, way: Way) -> bool:
        end = self._station.named[way.exit[1]] if way.exit else None
        return isinstance(end, End) and end.entry and not end.exit

    def _is_safe(self, way: Way) -> bool:
        """Returns False, and advises, if a train could turn round on the way and run onto points unsignalled."""
        stray = next(filter(None, map(self._unsignalled.stray, way.boundaries)), None)
        if not stray:
            return True
        section, place = stray
        piece = self._station.named[place[1]]
        is_derailer = isinstance(piece, Points) and piece.kind == "derailer"
        is_trap = isinstance(piece, Points) and piece.kind == "points" and piece.trap
        if is_trap and len(self._layout.legs(place)) == 1:
            return False  # The spur of trap points is not meant for trains, so it needs no word.
        cause = gettext(
            "no route leads into {section}, since a train that turns round there meets no signal before {piece}",
            section=section,
            piece=piece.name,
        )
        advice = self._unsignalled.lacking_signal("", cause, place, section)
        if not is_trap and not is_derailer:
            cure = gettext(
                'add a signal "from {origin} to {piece}", and trap points to keep wagons off {piece}',
                origin=place[0],
                piece=piece.name,
            )
            advice = advice._replace(cure=cure)
        self.advice.append(advice)
        return False

    def _is_allowed(self, row: ControlRow) -> bool:
        """Returns whether the user's locks let the signal clear for the row, and advises if they do not."""
        machine, signal = self._machine, row.signal
        needs = map(machine.literal, (*row.lies, *row.tokens, *(need.state for need in row.gear)))
        if self._users_locks.can_hold([machine.literal_of(signal.name, "clear"), *needs]):
            return True
        cause = gettext(
            "no route leads from {signal} to {piece}, since your locks do not allow it",
            signal=signal.name,
            piece=row.pieces[-1],
        )
        cure = gettext(
            "if it is wanted, take out the lock that keeps {signal} from clearing for it", signal=signal.name
        )
        self.advice.append(TrackAdvice("", cause, cure, (signal.name,), signal.at))
        return False

    def _chosen(self, choices: list[_Alternatives]) -> list[ControlRow]:
        """Returns the best of each choice, and others where they are few, reach more track or let two run together."""
        ranked = [sorted(rows, key=lambda row: row.is_exposed) for rows in choices]
        ways_from = Counter(row.place for rows in ranked for row in rows)
        chosen: set[ControlRow] = set()
        for best, *others in ranked:
            chosen.add(best)
            if ways_from[best.place] <= FEW_WAYS:
                chosen.update(row for row in others if best.is_exposed or not row.is_exposed)
        reached = {piece for row in chosen for piece in row.pieces}
        for _, *others in ranked:
            for row in others:
                if not reached.issuperset(row.pieces):
                    chosen.add(row)
                    reached.update(row.pieces)
        if len(choices) < ways_from.total() <= MAX_COMPARED:
            self._add_parallel_ways(ranked, chosen)
        return [row for rows in choices for row in rows if row in chosen]

    def _add_parallel_ways(self, choices: list[_Alternatives], chosen: set[ControlRow]) -> None:
        """Adds, for each two movements that could run together, the fewest ways that let them."""
        conflicts = track_conflicts(self._machine.movements, (row for rows in choices for row in rows))

        def will_do(one: ControlRow, other: ControlRow) -> bool:
            if other in conflicts[one] or are_opposed(one.setting, other.setting):
                return False
            return all(row in chosen or not row.is_exposed for row in (one, other))

        for ones, others in combinations(choices, 2):
            if len(ones) + len(others) > 2 and ones[0].signal is not others[0].signal:
                pairs = (pair for pair in product(ones, others) if will_do(*pair))
                chosen.update(min(pairs, key=lambda pair: len(set(pair) - chosen), default=()))

    def _advise_on_tangles(self) -> None:
        if self._tangled:
            names = [signal.name for signal in self._tangled]
            cause = gettext(
                "so many ways lead from {signals} that each movement has only its straightest",
                signals=listed(names, most=6),
            )
            cure = gettext("write a route for any other way that is wanted")
            self.advice.append(TrackAdvice("", cause, cure, tuple(names), next(iter(self._tangled)).at))
