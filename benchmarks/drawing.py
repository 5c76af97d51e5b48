"""CPU time for laying out and writing track plans. Run: python benchmarks/drawing.py"""

import sys
import time
from pathlib import Path
from random import Random

from measure import hardware

import blocksim
from blocksim.design.new_design import starter
from blocksim.station.layout import Layout
from blocksim.views.drawing.track_plan.plan import DrawnPlan


def main():
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from support.random_plans import random_plan
    from support.random_tangles import tangle

    print(hardware())
    for title, texts in {
        "40 stations of 4 tracks": [starter(4, 40)],
        "1 station of 24 tracks": [starter(24, 1)],
        "20 random stations of up to 30 points": [random_plan(Random(seed), 30).text() for seed in range(20)],
        "20 tangles of 30 points": [tangle(Random(seed), 30, sketched=seed % 2) for seed in range(20)],
        "20 tangles of 30 points, joined anywhere": [
            tangle(Random(seed), 30, seed % 2, reach=30) for seed in range(20)
        ],
        "3 tangles of 100 points": [tangle(Random(seed), 100) for seed in range(3)],
    }.items():
        seconds, bridges = [], []
        for layout in (Layout(blocksim.loads(text)) for text in texts):
            start = time.process_time()
            (plan := DrawnPlan(layout)).picture({})
            seconds.append(time.process_time() - start)
            bridges.append(len(plan.bridges))
        print(f"{title}: {min(seconds):.2f} to {max(seconds):.2f} s, {min(bridges)} to {max(bridges)} bridges")


if __name__ == "__main__":
    main()
