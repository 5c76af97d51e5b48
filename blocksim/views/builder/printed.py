"""What the pages of a builder's documents share."""

from pathlib import Path

from blocksim.station.design import Station
from blocksim.views.builder.measures import MARGIN, PAPERS, Measures
from blocksim.views.report.pages import Templates, title_of

_TEMPLATES = Templates(Path(__file__).with_name("templates"))


def render(template: str, station: Station, measures: Measures, **content: object) -> str:
    paper = PAPERS[measures.paper]
    return _TEMPLATES.render(
        template, title=title_of(station), paper=paper, margin=MARGIN, measures=measures, **content
    )
