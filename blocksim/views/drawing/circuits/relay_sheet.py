"""One sheet of a relay circuit, drawn whole: from the battery on the left over the contacts to the coils."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from textwrap import wrap
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.languages import translated
from blocksim.base.messages import gettext
from blocksim.circuits.graph import Branch, Circuit
from blocksim.views.drawing.circuits.folding import FoldedLadder
from blocksim.views.drawing.circuits.relay_links import DrawnLink, RelayLinks
from blocksim.views.drawing.circuits.symbols import ARMS, TERM_SCALE, DiagramSheet, earth, load, term, wire
from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.svg import View, circle, following, label, last_word, line, only_while, width_of

_HALF_SYMBOL = 19
_LONGEST_CONDITION = 24
"""A longer condition of a contact stands in a footnote, unless it has no more than three words."""
_LONGEST_JOINT_NAME = 5


class BranchWords(NamedTuple):
    """What stands above and below the symbol of a branch."""

    above: str
    below: str


class _Tap(NamedTuple):
    """A link as it meets the upright wire of a node."""

    row: int
    key: str


class RelaySheet:
    """Draws the links of one sheet, with the words that are given for their branches."""

    def __init__(self, circuit: Circuit, view: View, links: RelayLinks, words: Mapping[Branch, BranchWords]) -> None:
        self._circuit = circuit
        self._view = view
        self._links = links
        self._footnotes: list[str] = []
        self._words = [self._short_words(link, words) for link in links.links]
        self._folded = FoldedLadder(links, list(map(_width, links.links, self._words)))
        self._ladder = self._folded.ladder

    def draw(self) -> DiagramSheet:
        parts: list[Markup] = []
        taps: dict[str, list[_Tap]] = defaultdict(list)
        for number, link in enumerate(self._links.links):
            parts += self._link(number)
            left, right, row = self._ladder.rungs[number]
            taps[left].append(_Tap(row, link.keys[0]))
            taps[right].append(_Tap(row, link.keys[0]))
        for node, own in taps.items():
            parts += self._upright_wire(node, own)
            parts += self._marks_of_node(node, own)
        width, height = self._folded.width, self._folded.bottom + 30
        for footnote in self._footnotes:
            for text in wrap(footnote, max(60, int(width // 8))):
                height += 15
                width = max(width, 14 + width_of(text))
                parts.append(label(10, height - 4, text, anchor="start", kind="faint"))
        return DiagramSheet(parts, round(width), height)

    def _short_words(self, link: DrawnLink, words: Mapping[Branch, BranchWords]) -> BranchWords:
        """Returns the words at a link, and moves a long condition into a footnote."""
        if link.branch is None:
            return BranchWords("", "")
        above, below = words[link.branch]
        if link.kind not in ARMS or len(above) <= _LONGEST_CONDITION or len(above.split()) <= 3:
            return BranchWords(above, below)
        footnote = translated(gettext("{contact} is closed while {condition}.", contact=below, condition=above))
        if footnote not in self._footnotes:
            self._footnotes.append(footnote)
        return BranchWords(gettext("see below"), below)

    def _wire(self, keys: list[str], *parts: Markup) -> Markup:
        return wire(self._view, list(dict.fromkeys(keys)), *parts)

    def _link(self, number: int) -> Iterator[Markup]:
        link = self._links.links[number]
        left, right, row = self._ladder.rungs[number]
        leads = self._folded.leads_of(number, 0 if link.kind == "wire" else _HALF_SYMBOL)
        parts = [line(*lead, kind="lead") for lead in leads]
        parts += [earth(*self._folded.point_on(node, row)) for node in (left, right) if node in self._links.earths]
        if link.branch and link.kind != "wire":
            x, y = self._folded.middle_of(number)
            above, below = self._words[number]
            is_contact = link.kind in ARMS
            parts.append(self._symbol(link.branch, x, y, RIGHT if left == link.one else LEFT))
            parts.append(label(x, y - 18, above) if is_contact else term(x, y - 18, above))
            if below:
                yield label(x, y + (16 if is_contact else 24), below, kind="faint")
        yield self._wire(link.keys, *parts)

    def _symbol(self, branch: Branch, x: float, y: float, direction: int) -> Markup:
        if branch.kind == "line":
            return Markup().join(line((x + start, y), (x + start + 6, y)) for start in (-14, -3, 8))
        if branch.kind in ARMS:
            return self._contact(branch, x, y)
        return load(self._circuit, self._view, branch.name, branch.kind, x, y, direction)

    def _contact(self, branch: Branch, x: float, y: float) -> Markup:
        """Draws one arm of a contact, with a blade for each of its two positions."""
        pivot, closed, opened = (x - 12, y), (x + 12, y), (x + 10, y - 11)
        blades = (line(pivot, closed if position == branch.kind else opened, kind=position) for position in ARMS)
        parts = [
            line((x - _HALF_SYMBOL, y), pivot),
            line(closed, (x + _HALF_SYMBOL, y)),
            following(self._view, [f"c:{branch.name}"], "blade", *blades),
            circle(pivot, 2, "solid"),
            circle(closed, 2.5, "paper"),
        ]
        return Markup().join(parts)

    def _upright_wire(self, node: str, taps: list[_Tap]) -> Iterator[Markup]:
        """Draws a node from row to row. A piece of it has current if a link above it has, and also one below."""
        for upper, lower in pairwise(self._ladder.rows[node]):
            ends = self._folded.point_on(node, upper), self._folded.point_on(node, lower)
            lit_from_below = self._wire([tap.key for tap in taps if tap.row >= lower], line(*ends))
            above = dict.fromkeys(tap.key for tap in taps if tap.row <= upper)
            yield line(*ends, kind="lead") + following(self._view, above, "gear", only_while("on", lit_from_below))

    def _marks_of_node(self, node: str, taps: list[_Tap]) -> Iterator[Markup]:
        """Draws a dot wherever three wires meet, a ring for a loose end, and the name of a joint if that is short."""
        rows = self._ladder.rows[node]
        upright_ends = [row for piece in pairwise(rows) for row in piece]
        wire_ends = [*(tap.row for tap in taps), *upright_ends]
        for row in rows:
            if wire_ends.count(row) > 2:
                yield circle(self._folded.point_on(node, row), 3, "solid")
        x, y = self._folded.point_on(node, rows[0])
        if len(taps) == 1 and node not in self._links.earths:
            yield circle((x, y), 3, "paper")
        if node in self._links.joints and len(last_word(node)) <= _LONGEST_JOINT_NAME:
            yield label(x, y - 6, last_word(node), kind="faint")


def _width(link: DrawnLink, words: BranchWords) -> float:
    if link.kind == "wire":
        return 30
    scale = 1 if link.kind in ARMS else TERM_SCALE
    return round(max(62, width_of(words.above) * scale + 10, width_of(words.below)))
