"""What moves a train and what holds it back. Forces are in kg for each tonne, as in the sources."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, inf

from blocksim.station.design import Station
from blocksim.station.units import GRAVITY

KOREF = 108
"""The surplus of force that gives 1 m/s², with 6 % added to the mass for what rotates."""
STEP = 10 / 3.6
_GAUGES = {"standard": (2.1, 0.0005), "metre": (2.5, 0.0004), "narrow": (2.7, 0.0003)}


def resistance(formula: str | float, speed: float) -> float:
    """On the level: Pfaff's formula, Gruenewaldt's for a gauge, or a constant."""
    if not isinstance(formula, str):
        return formula
    if formula == "pfaff":
        return 2.5 + 0.005 * speed**2
    rolling, air = _GAUGES[formula]
    return rolling + air * (3.6 * speed) ** 2


def speed_step(start: float, end: float, surplus: float) -> tuple[float, float]:
    """Koref's step: the time and the distance in which a mean surplus of force changes the speed."""
    time = KOREF * (end - start) / surplus
    return time, time * (start + end) / 2


@dataclass(frozen=True)
class TrainType:
    """Without effort it is a group of wagons that rolls by gravity."""

    name: str
    length: float
    speed: float
    braking: float
    mass: float = 1.0
    effort: float = 0.0
    power: float = inf
    resistance: str | float = "standard"

    def surplus(self, speed: float, gradient: float) -> float:
        pull = min(self.effort, self.power * 1000 / GRAVITY / speed) if speed else self.effort
        return pull / self.mass - resistance(self.resistance, speed) - gradient


ASSUMED = TrainType("train", length=200, speed=80 / 3.6, braking=0.5, mass=300, effort=9000, power=1060)


def types_of(station: Station) -> dict[str, TrainType]:
    found = {}
    for line in station.figures:
        if line.kind == "train":
            name, given = line.subjects[0], {figure.name: figure.value for figure in line.figures}
            drag = next((f.text if f.text.isalpha() else f.value for f in line.figures if f.name == "resistance"), None)
            given.pop("resistance", None)
            found[name] = TrainType(name, **given, resistance="standard" if drag is None else drag)
    return found or {ASSUMED.name: ASSUMED}


@lru_cache(maxsize=4096)
def balancing_speed(train: TrainType, gradient: float) -> float:
    """Where the surplus runs out. It is 0 on a gradient that the train cannot climb."""
    low, high = 0.0, 2 * train.speed
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if train.surplus(middle, gradient) > 0 else (low, middle)
    return low


def next_step(train: TrainType, speed: float, gradient: float, limit: float) -> tuple[float, float]:
    """The speed that the train makes for, and the mean surplus on the way. A step ends at each 10 km/h."""
    goal = min(limit, balancing_speed(train, gradient))
    if abs(goal - speed) < 1e-6:
        return speed, 0.0
    if speed < goal:
        low = floor(speed / STEP + 1e-6) * STEP
        end = high = min(low + STEP, goal)
    else:
        high = ceil(speed / STEP - 1e-6) * STEP
        end = low = max(high - STEP, goal)
    surplus = train.surplus((low + high) / 2, gradient)
    return (end, surplus) if surplus * (end - speed) > 0 else (speed, 0.0)
