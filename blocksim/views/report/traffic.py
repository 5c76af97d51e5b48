"""A timed run as a page, and its diagram as a file."""

from math import inf

from blocksim.language.printer import fingerprint, print_figures
from blocksim.simulation.traffic.results import Results, cause_text
from blocksim.station.units import span
from blocksim.views.drawing.svg import alone
from blocksim.views.report.pages import render, title_of
from blocksim.views.report.time_distance import time_distance


def traffic_svg(results: Results) -> str:
    return alone(time_distance(results))


def traffic_report(results: Results) -> str:
    station, steps = results.plant.machine.station, results.run.logbook.steps
    return render(
        "traffic.html",
        title=title_of(station),
        results=results,
        until=results.clock(results.run.until) if results.run.until < inf else "",
        lapse=max(1.0, steps[-1][0] - steps[0][0]) if steps else 1.0,
        diagram=time_distance(results),
        figures=list(map(print_figures, station.figures)),
        fingerprint=fingerprint(station),
        span=span,
        cause_text=cause_text,
    )
