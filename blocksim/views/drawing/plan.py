"""The old place of the track plan."""  # TRANSITIONAL

from blocksim.views.drawing.geometry import Point
from blocksim.views.drawing.track_plan.plan import DrawnPlan


class Plan(DrawnPlan):  # TRANSITIONAL
    @property
    def ways(self) -> dict[str, dict[str, list[Point]]]:
        return self.legs
