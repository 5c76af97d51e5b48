"""A timed run as a page, and its diagram as a file."""

from math import inf

from blocksim.language.printer import fingerprint
from blocksim.language.writer import write
from blocksim.simulation.traffic.results import RunResults, cause_text
from blocksim.station.units import span
from blocksim.views.drawing.svg import as_file
from blocksim.views.report.pages import render, title_of
from blocksim.views.report.time_distance import time_distance


def traffic_svg(results: RunResults) -> str:
    """Returns the time-distance diagram of a run as the text of an SVG file."""
    return as_file(time_distance(results))


def traffic_report(results: RunResults) -> str:
    """Returns the report on a run as one HTML page."""
    station = results.prepared.machine.station
    times = [step[0] for step in results.run.logbook.steps]
    return render(
        "traffic.html",
        title=title_of(station),
        results=results,
        until=results.clock(results.run.until) if results.run.until < inf else "",
        duration=max(1.0, times[-1] - times[0]) if times else 1.0,
        diagram=time_distance(results),
        figures=[write(figures) for figures in station.figures],
        fingerprint=fingerprint(station),
        span=span,
        cause_text=cause_text,
    )
