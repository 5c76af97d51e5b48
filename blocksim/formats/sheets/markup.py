"""Takes HTML out of a cell, as PlanPro's tables and Markdown have it, and sets aside what it strikes out."""

import re
from html.parser import HTMLParser

_TAG = re.compile(r"</?(?:p|span|br|div|s|del|strike|strong|em|code|sup|font)(?:\s[^<>]{0,500})?/?>", re.I)
# Letters that each have a combining stroke through them.
_STROKED = re.compile("(?:.[\u0335\u0336])+")
_BREAKS = ("br", "p", "div", "li")

RAISED = "^"
"""This mark stands before raised text, so that T1 with footnote 2 does not become T12."""


class _HtmlText(HTMLParser):
    """A parser that sorts the text of some HTML into what is `kept` and what is `struck` out."""

    def __init__(self) -> None:
        super().__init__()
        self.kept: list[str] = []
        self.struck: list[str] = []
        self._striking_tag = ""
        self._depth = 0
        """How many tags like `_striking_tag` are open, from the one that strikes out inwards."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        strikes = tag in ("s", "del", "strike") or "line-through" in (dict(attrs).get("style") or "")
        if strikes and not self._depth:
            self._striking_tag = tag
        if tag == self._striking_tag:
            self._depth += 1
        if tag in _BREAKS:
            self.kept.append("\n")
        elif tag == "sup":
            self.kept.append(RAISED)

    def handle_endtag(self, tag: str) -> None:
        if tag == self._striking_tag:
            self._depth -= 1
        if not self._depth:
            self._striking_tag = ""
        if tag in _BREAKS:
            self.kept.append("\n")

    def handle_data(self, data: str) -> None:
        if self._depth:
            self.struck.append(data)
            self.kept.append(" ")
        else:
            self.kept.append(data)


def without_markup(cell: str) -> tuple[str, str]:
    """Returns the text of a cell that stands, and the text that is struck out."""
    struck: list[str] = []
    if not cell.isascii():
        struck = [stroked[::2] for stroked in _STROKED.findall(cell)]
        cell = _STROKED.sub(" ", cell)
    if "<" in cell and _TAG.search(cell):
        text = _HtmlText()
        # Only whole tags reach the parser, which is slow on broken ones and raises on some declarations.
        text.feed(re.sub(r"<(?!/?[A-Za-z][^<>]{0,500}>)", "&lt;", cell))
        text.close()
        cell = "".join(text.kept)
        struck += text.struck
    return cell, " ".join(struck)
