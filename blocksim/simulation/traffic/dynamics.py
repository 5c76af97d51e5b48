"""What moves a train and what holds it back.

Forces are in kg for each tonne of the train, as in the sources, so a gradient in per mille is a force too. Speeds are
in m/s. The *surplus* is the force that is left to accelerate the train.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, inf

from blocksim.station.design import Station
from blocksim.station.figures import Figures
from blocksim.station.units import GRAVITY

KOREF = 108
"""The surplus that gives 1 m/s², with 6 % added to the mass for what rotates."""
SPEED_STEP = 10 / 3.6
"""Koref takes the surplus as constant over each 10 km/h."""
_GAUGES = {"standard": (2.1, 0.0005), "metre": (2.5, 0.0004), "narrow": (2.7, 0.0003)}
"""Gruenewaldt's coefficients for rolling and for the air."""


def resistance(formula: str | float, speed: float) -> float:
    """Returns the resistance on the level, by Pfaff's formula, by Gruenewaldt's for a gauge, or as a constant."""
    if not isinstance(formula, str):
        return formula
    if formula == "pfaff":
        return 2.5 + 0.005 * speed**2
    rolling, air = _GAUGES[formula]
    return rolling + air * (3.6 * speed) ** 2


def speed_step(start: float, end: float, surplus: float) -> tuple[float, float]:
    """Returns the time and the distance in which a mean surplus changes the speed. This is Koref's step."""
    time = KOREF * (end - start) / surplus
    return time, time * (start + end) / 2


@dataclass(frozen=True)
class TrainType:
    """The figures of one kind of train."""

    name: str
    length: float
    speed: float
    """The highest speed at which it may run."""
    braking: float
    """Its constant rate of braking, in m/s²."""
    mass: float = 1.0
    """In tonnes."""
    effort: float = 0.0
    """The greatest tractive effort, in kg. Without any, the train is a group of wagons that rolls by gravity."""
    power: float = inf
    """The power at the rail, in kW."""
    resistance: str | float = "standard"
    """The name of a formula, or a constant."""

    def surplus(self, speed: float, gradient: float) -> float:
        """Returns the force that is left to accelerate the train under full power."""
        pull = min(self.effort, self.power * 1000 / GRAVITY / speed) if speed else self.effort
        return pull / self.mass - resistance(self.resistance, speed) - gradient


ASSUMED = TrainType("train", length=200, speed=80 / 3.6, braking=0.5, mass=300, effort=9000, power=1060)
"""The train of a station that declares none."""


def types_of(station: Station) -> dict[str, TrainType]:
    """Returns the station's types of train by name. There is always at least one."""
    types = [_train_type(line) for line in station.figures if line.kind == "train"] or [ASSUMED]
    return {train.name: train for train in types}


def _train_type(line: Figures) -> TrainType:
    numbers = {}
    formula: str | float = "standard"
    for figure in line.figures:
        if figure.name == "resistance":
            formula = figure.text if figure.text.isalpha() else figure.value
        else:
            numbers[figure.name] = figure.value
    return TrainType(line.subjects[0], **numbers, resistance=formula)


@lru_cache(maxsize=4096)
def balancing_speed(train: TrainType, gradient: float) -> float:
    """Returns the speed at which the surplus runs out, found by bisection. It is 0 if the train cannot climb."""
    low, high = 0.0, 2 * train.speed
    for _ in range(40):
        middle = (low + high) / 2
        if train.surplus(middle, gradient) > 0:
            low = middle
        else:
            high = middle
    return low


def next_speed_step(train: TrainType, speed: float, gradient: float, limit: float) -> tuple[float, float]:
    """Returns the speed that the train makes for next, and the mean surplus on the way there.

    A step ends at each full 10 km/h. If the train keeps its speed, the surplus is 0.
    """
    goal = min(limit, balancing_speed(train, gradient))
    if abs(goal - speed) < 1e-6:
        return speed, 0.0
    if speed < goal:
        low = floor(speed / SPEED_STEP + 1e-6) * SPEED_STEP
        end = high = min(low + SPEED_STEP, goal)
    else:
        high = ceil(speed / SPEED_STEP - 1e-6) * SPEED_STEP
        end = low = max(high - SPEED_STEP, goal)
    surplus = train.surplus((low + high) / 2, gradient)
    return (end, surplus) if surplus * (end - speed) > 0 else (speed, 0.0)
