"""Names and titles as C can hold them: in identifiers, strings and comments. All that comes out is printable ASCII."""

import re
from collections import Counter
from typing import NamedTuple

from blocksim.base.transliteration import in_ascii

WIDTH = 120
_LONGEST_NAME = 48
"""C tells identifiers apart by their first 63 characters, and a prefix and a number may be added."""
_LONGEST_COMMENT = 1000


class Identifiers:
    """Gives out identifiers, no two alike. Their prefixes keep them apart from the words of C and of its libraries."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._tries: Counter[str] = Counter()

    def new(self, prefix: str, name: str) -> str:
        words = re.findall("[A-Za-z0-9]+", in_ascii(name))
        identifier = stem = prefix + ("_".join(words)[:_LONGEST_NAME].rstrip("_") or "unnamed")
        while identifier in self._taken:
            self._tries[stem] += 1
            identifier = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(identifier)
        return identifier


def string(text: str) -> str:
    """Returns a string literal of the text's bytes in UTF-8. Question marks are escaped, as two begin a trigraph."""
    escaped = (chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}" for byte in text.encode())
    return f'"{"".join(escaped)}"'


def comment(text: str) -> str:
    """Returns a comment of one line. A space parts any two characters that would mean something to C."""
    plain = " ".join(re.sub("[^ -~]", " ", in_ascii(text)).split())
    if len(plain) > _LONGEST_COMMENT:
        plain = plain[:_LONGEST_COMMENT] + "..."
    return f"/* {re.sub(r'(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])', ' ', plain)} */"


class Call(NamedTuple):
    """A word of the notation with its arguments, such as `ALL(a, b)`."""

    name: str
    arguments: "list[Term]"

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.arguments))})"


class Remarked(NamedTuple):
    """A term with a comment that goes on the line above."""

    remark: str
    term: "Term"

    def __str__(self) -> str:
        return str(self.term)


Term = str | Call | Remarked


def laid_out(terms: list[Term], indent: int = 4) -> list[str]:
    """Returns the lines of some terms, with a comma after each but the last. Plain names share their lines."""
    lines: list[str] = []
    margin, can_share = " " * indent, False
    for number, term in enumerate(terms, start=1):
        comma = "," if number < len(terms) else ""
        is_small = isinstance(term, str) or (isinstance(term, Call) and term.name == "NOT")
        if isinstance(term, Remarked):
            lines.append(margin + comment(term.remark))
            term = term.term
        text = f"{term}{comma}"
        if is_small and can_share and len(lines[-1]) + 1 + len(text) <= WIDTH:
            lines[-1] += f" {text}"
        elif isinstance(term, Call) and (indent + len(text) > WIDTH or has_remarks(term.arguments)):
            lines += [f"{margin}{term.name}(", *laid_out(term.arguments, indent + 4), f"{margin}){comma}"]
        else:
            lines.append(margin + text)
        can_share = is_small
    return lines


def has_remarks(terms: list[Term]) -> bool:
    """Tells whether there is a comment anywhere in the terms."""
    return any(isinstance(term, Remarked) or (isinstance(term, Call) and has_remarks(term.arguments)) for term in terms)
