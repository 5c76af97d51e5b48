"""A cell as its number format shows it. The format can add brackets or a letter that mean something, or hide it."""

import re

_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|(general|@|[#0?][#0?,.]*)|(.)', re.I | re.S)
_SECTION = re.compile(r';((?:"[^"]*"|\\.|[^;])*)')
_LONGEST = 255


def shown(value: float | str, number_format: str) -> str:
    """A format has sections for positive numbers, negative ones, zero and text. One with conditions is not followed."""
    sections = _SECTION.findall(";" + (number_format[:_LONGEST] or "General"))
    if isinstance(value, str):
        section = sections[3] if len(sections) > 3 else sections[-1] if "@" in sections[-1] else "@"
    elif re.search(r"\[[<>=]", number_format):
        section = "General"
    elif value < 0 and len(sections) > 1 and "@" not in sections[1]:
        section, value = sections[1], -value
    else:
        section = sections[2] if value == 0 and len(sections) > 2 and "@" not in sections[2] else sections[0]
    pieces = _PIECE.findall(section)
    if sum(bool(holder) for _, _, holder, _ in pieces) > 1:
        return _digits(value, "")
    return "".join(_digits(value, holder) if holder else a + b + c for a, b, holder, c in pieces)


def _digits(value: float | str, holder: str) -> str:
    """Typing 101,102 leaves one number with a separator of thousands, and 007 one with leading zeros."""
    if isinstance(value, str):
        return value
    digits = re.fullmatch(r"(#,##)?(0{1,30})(?:\.(0{1,30}))?", holder)
    if digits and round(value, decimals := len(digits[3] or "")) == value:
        return f"{value:{',' if digits[1] else f'0{len(digits[2])}'}.{decimals}f}"
    return str(value).removesuffix(".0")
