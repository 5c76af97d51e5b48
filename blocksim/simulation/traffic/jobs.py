"""What operators are asked to bring about, and the work that they have in hand."""

from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.simulation.traffic.move_planner import Goal, MovePlan
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.steps import Step


class Purpose(NamedTuple):
    """The train, and the number of its authority, for whose sake something is moved."""

    train: RunningTrain
    authority: int

    @property
    def is_served(self) -> bool:
        """Whether the train is past the signal, so that what was moved for it can be put back."""
        return self.train.passed > self.authority


@dataclass(eq=False)
class Wish:
    """A goal that the operators are to meet: the next authority of a train, or one variable back at rest."""

    goal: Goal
    train: RunningTrain | None = None
    """The train that asks. There is none if something is to be put back."""
    behind: "Job | None" = None
    """The job that must end before the wish is looked at again."""
    mishaps: int = 0
    """How many plans for it in a row went otherwise than planned."""
    turn: tuple[bool, int] = (False, 0)
    """Of things that can be put back at one time, the one for which this is least goes first."""


@dataclass(eq=False)
class Job:
    """A plan for a wish, being carried out."""

    wish: Wish
    plan: MovePlan
    purpose: Purpose
    done: int = 0
    """How many of its steps have been taken."""
    awaits_person: bool = False
    """Whether its next step is for the person at the panel."""
    followers: list[Wish] = field(default_factory=list)
    """The wishes that wait for it to end."""

    @property
    def remaining(self) -> tuple[Step, ...]:
        return (self.plan.steps or ())[self.done :]
