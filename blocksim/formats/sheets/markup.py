"""HTML in a cell, as PlanPro's tables and Markdown have it."""

import re
from html.parser import HTMLParser

_TAG = re.compile(r"</?(?:p|span|br|div|s|del|strike|strong|em|code|sup|font)(?:\s[^<>]{0,500})?/?>", re.I)
_STROKED = re.compile("(?:.[\u0335\u0336])+")
_BREAKS = ("br", "p", "div", "li")

RAISED = "^"
"""Stands before raised text, so that T1 with footnote 2 does not become T12."""


class _Text(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.kept: list[str] = []
        self.struck: list[str] = []
        self.striking = ""
        self.depth = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if not self.depth and (tag in ("s", "del", "strike") or "line-through" in (dict(attrs).get("style") or "")):
            self.striking = tag
        self.depth += tag == self.striking
        self.kept.append("\n" if tag in _BREAKS else RAISED * (tag == "sup"))

    def handle_endtag(self, tag: str) -> None:
        self.depth -= tag == self.striking
        self.striking *= bool(self.depth)
        self.kept.append("\n" * (tag in _BREAKS))

    def handle_data(self, data: str) -> None:
        self.kept.append(" " if self.depth else data)
        self.struck += [data] * bool(self.depth)


def without_markup(cell: str) -> tuple[str, str]:
    """The text that stands, and the text that is struck out."""
    struck: list[str] = []
    if not cell.isascii():
        struck = [stroked[::2] for stroked in _STROKED.findall(cell)]
        cell = _STROKED.sub(" ", cell)
    if "<" in cell and _TAG.search(cell):
        text = _Text()
        # Only whole tags reach the parser, which is slow on broken ones and raises on some declarations.
        text.feed(re.sub(r"<(?!/?[A-Za-z][^<>]{0,500}>)", "&lt;", cell))
        text.close()
        cell, struck = "".join(text.kept), struck + text.struck
    return cell, " ".join(struck)
