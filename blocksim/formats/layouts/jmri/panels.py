"""Chooses the Layout Editor panels of a file that make up the railway."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import networkx as nx

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.layouts.jmri.elements import NOUNS, blocks_of, units_at
from blocksim.formats.layouts.jmri.railway import GroupedRemarks
from blocksim.formats.layouts.jmri.tables import JmriTables, value

MAX_ELEMENTS = 10_000

_OTHER_PANELS = {
    "paneleditor": "Panel Editor or Control Panel Editor panels, which are pictures that join no track",
    "switchboardeditor": "switchboards",
}


@dataclass(eq=False)
class EditorPanel:
    """A panel of the Layout Editor, with its elements of track by their idents."""

    element: Element
    name: str
    track: dict[str, Element]

    def having(self, *tags: str) -> Iterator[Element]:
        return (element for element in self.track.values() if element.tag in tags)


def read_panels(root: Element, tables: JmriTables, remarks: GroupedRemarks) -> list[EditorPanel]:
    return _chosen(_panels(root, remarks.file, remarks), tables, remarks)


def _panels(root: Element, file: str, remarks: GroupedRemarks) -> list[EditorPanel]:
    """Returns the panels that have track, or raises InputError with what the file has instead."""
    panels = [EditorPanel(element, value(element, "name"), {}) for element in root.iterfind("LayoutEditor")]
    drawn = [(panel, element) for panel in panels for element in panel.element if element.tag in NOUNS]
    if len(drawn) > MAX_ELEMENTS:
        message = f"a JMRI file has at most {MAX_ELEMENTS:,} elements of track"
        raise InputError(Diagnostic("too-large", message, Location(file)))
    for panel, element in drawn:
        ident = value(element, "ident")
        if not ident or panel.track.setdefault(ident, element) is not element:
            message = "track with no ident, or with that of another element, is left out: {}"
            remarks.add(element, "error", "wrong-track", message, f"{NOUNS[element.tag]} {ident}".strip())
    if found := [panel for panel in panels if next(panel.having("tracksegment"), None) is not None]:
        return found
    others = [what for tag, what in _OTHER_PANELS.items() if any(child.tag.lower() == tag for child in root)]
    holds = "Layout Editor panels that have no track segments" if panels else listed(others) or "no panel"
    hint = "blocksim reads track that is drawn in the Layout Editor; store the file with its panels"
    raise InputError(Diagnostic("unknown-format", f"this is a JMRI file with {holds}", Location(file), hint))


def _chosen(panels: list[EditorPanel], tables: JmriTables, remarks: GroupedRemarks) -> list[EditorPanel]:
    """Returns the panels to read. Of several views of one railway, that with the most signals and blocks is taken."""
    order = {panel: index for index, panel in enumerate(panels)}
    groups = [sorted(group, key=order.__getitem__) for group in _linked(panels)]
    contents = {group[0]: {part for panel in group for part in _contents(panel, tables)} for group in groups}
    chosen: list[EditorPanel] = []
    taken: set[tuple[str, str]] = set()
    for group in sorted(groups, key=lambda group: (len(contents[group[0]]), order[group[0]]), reverse=True):
        first = group[0]
        parts = contents[first]
        shared = parts & taken
        if 2 * len(shared) > len(parts):
            message = "panels that show the same railway again are left out: {}"
            for panel in group:
                remarks.add(panel.element, "note", "left-out", message, panel.name)
            for kind, part in sorted(parts - taken):
                message = "what is only on a panel that is left out is missing: {}"
                remarks.add(first.element, "warning", "left-out", message, f"{kind} {part}")
            continue
        if shared:
            message = "panels share some turnouts, blocks or signals with others, but are read as further track: {}"
            remarks.add(first.element, "warning", "unclear", message, first.name)
        chosen += group
        taken |= parts
    return sorted(chosen, key=order.__getitem__)


def _linked(panels: list[EditorPanel]) -> Iterator[set[EditorPanel]]:
    """Yields the groups of panels that edge connectors link to each other."""
    links: nx.Graph[EditorPanel] = nx.Graph()
    links.add_nodes_from(panels)
    named = {panel.name: panel for panel in panels if panel.name}
    for panel in panels:
        linked = (named.get(value(point, "linkedpanel")) for point in panel.having("positionablepoint"))
        links.add_edges_from((panel, other) for other in linked if other)
    yield from nx.connected_components(links)


def _contents(panel: EditorPanel, tables: JmriTables) -> Iterator[tuple[str, str]]:
    """Yields the blocks, turnouts and signals on a panel, each as its kind and its name."""
    for element in panel.track.values():
        yield from (("block", block) for block in blocks_of(element, tables, "blockname"))
        for key in ("turnoutname", "turnout", "turnoutB"):
            if name := tables.named("turnout", element, key):
                yield "turnout", name
        for side in (*"abcd", "east", "west"):
            yield from (("signal", unit.name) for unit in units_at(element, side, tables))
