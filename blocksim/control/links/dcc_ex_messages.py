"""Picks the messages out of what a DCC-EX command station sends."""

MAX_MESSAGE = 200
"""The longest message that is read, in bytes. A longer one is skipped."""
MAX_REMARK = 4096
"""A diagnostic that has not ended after so many bytes is taken to have lost its end."""

_TRACKS = tuple("ABCDEFGH")

Message = tuple[str, ...]
"""The letter of a message, and then its words: `<Q 5>` is `("Q", "5")`."""


class MessageReader:
    """Skips diagnostics `<* … *>`, which may span lines, display lines `<@ …>`, and all outside of brackets.

    Any other message ends within its line and is all ASCII. One that is not so is damaged, and is skipped too.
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


def number(word: str) -> int:
    """Returns the whole number that a word is, or else -1, which nothing has for its number."""
    return int(word) if word.isascii() and word.isdigit() else -1


class TrackPower:
    """Follows what the command station says of its outputs, which it calls tracks A to H."""

    def __init__(self) -> None:
        self._modes = {"A": "MAIN", "B": "PROG"}
        self._is_on: dict[str, bool] = {}

    def hear(self, message: Message) -> None:
        match message:
            case ("=", track, mode, *_) if track in _TRACKS:
                self._modes[track] = mode
            case ("p", "0" | "1" as state, track) if track in _TRACKS:
                self._is_on[track] = state == "1"
            case ("p", "0" | "1" as state) | ("p", "0" as state, "MAIN"):
                self._is_on = dict.fromkeys(_TRACKS, state == "1")

    @property
    def is_on(self) -> bool:
        """Whether every track has power, but for the programming track and those that are not used."""
        return all(self._is_on.get(track) for track, mode in self._modes.items() if mode not in ("PROG", "NONE"))
