"""What the strategies of one proof share: the agenda, the algorithms with what they have learnt, and a few notes."""

from collections.abc import Iterable
from functools import cached_property

from blocksim.base.time_limit import Clock
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.search.agenda import Agenda
from blocksim.search.districts import Districts, along_track, by_posts
from blocksim.search.invariants.windowed_pdr import WindowedPdr
from blocksim.search.locked_movements import LockedMovements
from blocksim.search.moves import Moves
from blocksim.search.scout import Scout
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.sequences.planner import Planner
from blocksim.search.sequences.regression import Regression
from blocksim.search.sequences.sat_planning import SatPlanner
from blocksim.station.track import Boundary


class Workspace:
    """The state of one proof. Each algorithm is set up when it is first asked for, since most proofs need few."""

    def __init__(
        self, machine: Machine, clock: Clock, agenda: Agenda, seed: Iterable[Iterable[int]], pursue: bool
    ) -> None:
        self.machine = machine
        self.clock = clock
        self.agenda = agenda
        self.invariant = agenda.invariant
        """The cubes that the kernel has accepted. This is the agenda's own list, which grows."""
        self.seed = list(seed)
        """Cubes that are likely to be an invariant, from the proof of a similar machine."""
        self.pursue = pursue
        """Whether every rule is to be decided, however much work it takes after a first failure."""
        self.scout = Scout(machine, agenda.rules)
        self.locked_movements = LockedMovements(machine, clock)
        self.has_fields = any(meaning.kind == "field" for meaning in machine.variables.values())
        self.is_small = len(machine.variables) <= budgets.SMALL_MACHINE
        self.is_modest = len(machine.variables) <= budgets.MODEST_MACHINE
        self.is_large = len(machine.variables) > budgets.LARGE_MACHINE
        self.round = 0
        """The number of the round of the schedule, or 0 before the first."""
        self.history: list[str] = []
        """The names of the strategies that have had a turn, in order."""
        self.searched = False
        """Whether the invariant has cubes from PDR, which no guess would give again."""
        self.blamed: list[int] = []
        """The variables that had a part in striking guesses out, the earliest first. A flaw is often there."""
        self.followed: set[Boundary] = set()
        """The boundaries to which stray trains have been followed."""

    @property
    def checker(self) -> FastChecker:
        return self.agenda.checker

    @cached_property
    def moves(self) -> Moves:
        self.clock.say("splitting the actions")
        return Moves(self.machine)

    @cached_property
    def districts(self) -> Districts:
        """Block instruments divide a line among its posts. Anything else with trains is divided by its signals."""
        if self.machine.railway.train_variables and not self.has_fields:
            return self.stretches
        return by_posts(self.machine, self.moves)

    @cached_property
    def stretches(self) -> Districts:
        """The machine, divided along its track at the signals."""
        return along_track(self.machine)

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.checker, self.locked_movements, self.clock)

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.moves, self.checker, self.clock)

    @cached_property
    def sat_planner(self) -> SatPlanner:
        return SatPlanner(self.machine, self.invariant, self.clock)

    @cached_property
    def pdr(self) -> WindowedPdr:
        return WindowedPdr(self.machine, self.districts, self.invariant, self.reach, self.clock)

    def reach(self, goal: int, start: frozenset[int] = frozenset()) -> ActionPlan | None:
        """Returns a sequence from any state to a goal, if one is found without a complete search."""
        if plan := self.planner.reach(goal, start):
            return plan
        if self.has_fields or not self.is_large:
            return self.regression.reach(goal, start)
        return None
