"""Who works which box. Each open page has a choice of its own, and simulated operators work what is left."""

import time

from blocksim.panel.boxes import ALL, AND

NOTHING = ""
"""The choice of a page that only watches."""
NAMELESS = ""
"""Stands for the name of a page in a request that gives none. Its choice holds for each page that has made none."""
_ABSENCE = 10.0
"""A page that has not been heard from for so many seconds leaves its box to a simulated operator."""
_MOST_PAGES = 500


class Crew:
    """The pages of a panel, with their choices: a box, two that are joined by AND, ALL or NOTHING."""

    def __init__(self) -> None:
        self.page = NAMELESS
        """The page whose request is being answered."""
        self._choices = {NAMELESS: ALL}
        self._last_heard: dict[str, float] = {}

    def hear_from(self, page: str) -> None:
        """Turns to a page. One that joins where boxes have been shared out only watches, until it chooses."""
        if page not in self._last_heard and page != NAMELESS and set(self._at_other_pages(page)) - {ALL, NOTHING}:
            self._choices[page] = NOTHING
        self.page = page
        self._last_heard.pop(page, None)
        self._last_heard[page] = time.monotonic()
        if len(self._last_heard) > _MOST_PAGES:
            longest_away = next(name for name in self._last_heard if name != NAMELESS)
            del self._last_heard[longest_away]
            self._choices.pop(longest_away, None)

    @property
    def choice(self) -> str:
        return self._choice_of(self.page)

    def choose(self, choice: str) -> None:
        self._choices[self.page] = choice

    def keep_only(self, possible: list[str]) -> None:
        """Gives all boxes to each page whose choice is no longer possible."""
        self._choices = {page: own if own in (*possible, NOTHING) else ALL for page, own in self._choices.items()}

    @property
    def others(self) -> list[str]:
        """The choices of the other pages that are open."""
        return self._at_other_pages(self.page)

    def is_own(self, box: str) -> bool:
        """Tells whether this page works a box."""
        return _takes_in(self.choice, box)

    def is_manned(self, box: str) -> bool:
        """Tells whether any page works a box."""
        is_open = self.page in self._last_heard or not self.others
        return (is_open and self.is_own(box)) or any(_takes_in(choice, box) for choice in self.others)

    def _choice_of(self, page: str) -> str:
        return self._choices.get(page, self._choices[NAMELESS])

    def _at_other_pages(self, own: str) -> list[str]:
        since = time.monotonic() - _ABSENCE
        return [self._choice_of(page) for page, heard in self._last_heard.items() if heard > since and page != own]


def _takes_in(choice: str, box: str) -> bool:
    return choice == ALL or box in choice.split(AND)
