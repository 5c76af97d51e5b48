"""Shows a cell as its number format does. A format can add brackets or a letter that mean something, or hide it."""

import re

# A piece of a format is quoted text, an escaped letter, a colour, padding, a placeholder or any other letter.
_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|(general|@|[#0?][#0?,.]*)|(.)', re.I | re.S)
_SECTION = re.compile(r';((?:"[^"]*"|\\.|[^;])*)')
_LONGEST = 255


def shown(value: float | str, number_format: str) -> str:
    """Returns the text that a spreadsheet shows for a value in this format."""
    section, value = _section_for(value, number_format)
    pieces = _PIECE.findall(section)
    placeholders = [placeholder for _, _, placeholder, _ in pieces if placeholder]
    if len(placeholders) > 1:
        return _digits(value, "")
    return "".join(
        _digits(value, placeholder) if placeholder else quoted + escaped + letter
        for quoted, escaped, placeholder, letter in pieces
    )


def _section_for(value: float | str, number_format: str) -> tuple[str, float | str]:
    """Returns the section of a format that applies to a value, and the value as that section takes it.

    A format has up to four sections: for positive numbers, negative ones, zero and text. A format with conditions
    is not followed.
    """
    sections = _SECTION.findall(";" + (number_format[:_LONGEST] or "General"))
    if isinstance(value, str):
        if len(sections) > 3:
            return sections[3], value
        return sections[-1] if "@" in sections[-1] else "@", value
    if re.search(r"\[[<>=]", number_format):
        return "General", value
    if value < 0 and len(sections) > 1 and "@" not in sections[1]:
        return sections[1], -value
    if value == 0 and len(sections) > 2 and "@" not in sections[2]:
        return sections[2], value
    return sections[0], value


def _digits(value: float | str, placeholder: str) -> str:
    """Returns a value as a placeholder such as `#,##0.00` spells it, unless that would round it.

    Typing 101,102 leaves one number with a separator of thousands, and typing 007 one with leading zeros.
    """
    if isinstance(value, str):
        return value
    if match := re.fullmatch(r"(#,##)?(0{1,30})(?:\.(0{1,30}))?", placeholder):
        thousands, zeros, decimals = match.groups("")
        if round(value, len(decimals)) == value:
            padding = "," if thousands else f"0{len(zeros)}"
            return f"{value:{padding}.{len(decimals)}f}"
    return str(value).removesuffix(".0")
