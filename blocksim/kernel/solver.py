"""MiniSat, spoken to in the literals of a machine. It is told only of the gates that it is asked about."""

from collections.abc import Callable, Collection, Iterable, Sequence

from pysat.solvers import Minisat22

from blocksim.machine.logic import TRUE, Logic

CONFLICTS_BETWEEN_TICKS = 300
"""A long search stops this often, so that a time limit can end it."""
SHORT_SEARCH = 30_000
"""The propagations that `soon_refutes` may take."""


class Solver:
    """Answers whether literals of a machine can hold together, given the cubes that it was told to forbid.

    A cube that is forbidden under a `switch` counts only in the questions that name that switch. Switches are the
    solver's own numbers, and no literals of the machine.
    """

    def __init__(self, logic: Logic, tick: Callable[[], None] = lambda: None) -> None:
        """`tick` is called during a long search, and may raise to stop it."""
        self._gates = logic.gates
        self._tick = tick
        self._sat = Minisat22()
        self._number: dict[int, int] = {}
        self._literal: dict[int, int] = {}
        self._constants = {TRUE}
        self._model: list[int] = []
        self.size = 0
        self.numbers([TRUE])

    def switch(self) -> int:
        """Returns a new switch."""
        self.size += 1
        self._literal[self.size] = self._literal[-self.size] = TRUE
        return self.size

    def turn_off(self, switch: int) -> None:
        """Drops for good what was forbidden under a switch."""
        self._sat.add_clause([-switch])

    def chain(self, switch: int, other: int) -> None:
        """Makes every question that names the switch name the other too."""
        self._sat.add_clause([-switch, other])

    def numbers(self, literals: Collection[int]) -> list[int]:
        """Returns the solver's own numbers for the literals, and tells it of those that are new to it."""
        number = self._number
        try:
            return [number[literal] for literal in literals]
        except KeyError:
            self._encode(literals)
        return [number[literal] for literal in literals]

    def _encode(self, literals: Collection[int]) -> None:
        """Numbers the variables and gates under the literals, and adds the clauses that define each gate (Tseitin)."""
        number = self._number
        pending = list(map(abs, literals))
        gates = []
        while pending:
            node = pending.pop()
            if node not in number:
                self.size += 1
                own = self.size
                number[node], number[-node] = own, -own
                self._literal[own], self._literal[-own] = node, -node
                if node in self._gates:
                    gates.append(node)
                    pending += [abs(term) for term in self._gates[node] if term not in number]
        add = self._sat.add_clause
        for gate in gates:
            own, terms = number[gate], [number[term] for term in self._gates[gate]]
            add([own, *[-term for term in terms]])
            for term in terms:
                add([-own, term])

    def forbid(self, cubes: Iterable[Collection[int]], switch: int = 0) -> None:
        """Tells the solver that the literals of each cube never hold together."""
        add, numbers = self._sat.add_clause, self.numbers
        unless = [-switch] if switch else []
        for cube in cubes:
            add([-number for number in numbers(cube)] + unless)
            if len(cube) == 1 and not switch:
                self._constants.update(-literal for literal in cube)

    def can_hold(self, literals: Collection[int], switches: Sequence[int] = ()) -> bool:
        """Returns whether all the literals can hold together."""
        assumed = [*switches, *self.numbers(literals)]
        self._model = []
        while True:
            self._sat.conf_budget(CONFLICTS_BETWEEN_TICKS)
            if (answer := self._sat.solve_limited(assumed, expect_interrupt=True)) is not None:
                return bool(answer)
            self._tick()

    def soon_refutes(self, literals: Collection[int], switches: Sequence[int] = ()) -> bool:
        """Returns whether a short search shows that the literals cannot hold together.

        To find that they can would cost as much as the solver is large.
        """
        assumed = [*switches, *self.numbers(literals)]
        self._sat.conf_budget(CONFLICTS_BETWEEN_TICKS)
        self._sat.prop_budget(SHORT_SEARCH)
        answer = self._sat.solve_limited(assumed, expect_interrupt=True)
        self._sat.prop_budget(-1)
        return answer is False

    def one_that_can(
        self, literals: Collection[int], choices: Sequence[Collection[int]], switches: Sequence[int] = ()
    ) -> int | None:
        """Returns the index of a choice whose literals can hold together with the others, if there is any."""
        if len(choices) <= 2:
            possible = (self.can_hold([*literals, *choice], switches) for choice in choices)
            return next((index for index, can in enumerate(possible) if can), None)
        asked, chosen = self.switch(), [self.switch() for _ in choices]
        for switch, choice in zip(chosen, choices, strict=True):
            for number in self.numbers(choice):
                self._sat.add_clause([-switch, number])
        self._sat.add_clause([-asked, *chosen])
        found = None
        if self.can_hold(literals, [*switches, asked]):
            found = next(index for index, choice in enumerate(choices) if self.in_model(choice))
        for switch in (asked, *chosen):
            self.turn_off(switch)
        return found

    def implied(self, literals: Collection[int], switches: Sequence[int] = ()) -> set[int] | None:
        """Returns some of what follows from the literals, found without a search, or None if they plainly clash."""
        consistent, following = self._sat.propagate([*switches, *self.numbers(literals)])
        return self._constants.union(map(self._literal.__getitem__, following), literals) if consistent else None

    def in_model(self, literals: Iterable[int]) -> bool:
        """Returns whether the literals hold in the state that the last question found. Unknown ones are at rest."""
        model = self._model = self._model or self._sat.get_model()
        for literal in literals:
            number = self._number.get(literal)
            is_true = model[abs(number) - 1] == number if number and abs(number) <= len(model) else literal < 0
            if not is_true:
                return False
        return True

    def state(self) -> set[int]:
        """Returns the variables that are true in the state that the last question found."""
        self._model = self._model or self._sat.get_model()
        return {node for number in self._model if number > 0 and (node := self._literal[number]) not in self._gates}

    def core(self) -> set[int]:
        """Returns literals of the last question that alone cannot hold together. Its answer must have been no."""
        return {self._literal[number] for number in self._sat.get_core() or ()}

    def prefer_rest(self) -> None:
        """Has the next search try each variable at rest first, as the very first did."""
        self._sat.set_phases(list(range(-1, -self.size - 1, -1)))
