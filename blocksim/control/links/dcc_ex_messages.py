"""Picks the messages out of what a DCC-EX command station sends."""

MAX_MESSAGE = 200
"""The longest message that is read, in bytes. A longer one is skipped."""
MAX_REMARK = 4096
"""A diagnostic that has not ended after so many bytes is taken to have lost its end."""

Message = tuple[str, ...]
"""The letter of a message, and then its words: `<Q 5>` is `("Q", "5")`."""


class MessageReader:
    """Skips diagnostics `<* … *>`, which may span lines, display lines `<@ …>`, and all outside of brackets.

    Any other message ends within its line. One that does not, or that has bytes other than ASCII, is damaged and skipped.
    """

    def __init__(self) -> None:
        self._rest = b""

    def read(self, data: bytes) -> list[Message]:
        """Returns the messages that these bytes complete."""
        data, messages = self._rest + data, []
        self._rest = b""
        start = data.find(b"<")
        while start >= 0:
            end = _end_of(data, start)
            if end is None:
                self._rest = data[start:]
                break
            text = data[start + 1 : end - 1]
            if data[end - 1 : end] == b">" and text and text.isascii() and text[:1] not in b"*@":
                messages.append((text[:1].decode(), *text[1:].decode().split()))
            start = data.find(b"<", end)
        return messages


def _end_of(data: bytes, start: int) -> int | None:
    """Returns where to read on after what begins at a bracket, or None if more must come first."""
    letter = data[start + 1 : start + 2]
    if letter == b"*":
        limit, ends = MAX_REMARK, {b"*>": 2, b"<*": 0}
    elif letter == b"@":
        limit, ends = MAX_MESSAGE, {b'">': 2, b"\n": 0}  # The text of a display line may have brackets.
    else:
        limit, ends = MAX_MESSAGE, {b">": 1, b"<": 0, b"\n": 0}
    found = [(place, kept) for end, kept in ends.items() if (place := data.find(end, start + 1, start + limit)) >= 0]
    if found:
        return sum(min(found))
    if len(data) - start < limit:
        return None
    return start + (limit if letter == b"*" else 1)


def number(word: str) -> int | None:
    """Returns the whole number that a word is, if it is one that the command station can hold."""
    return int(word) if word.isascii() and word.isdigit() and len(word) <= 5 else None
