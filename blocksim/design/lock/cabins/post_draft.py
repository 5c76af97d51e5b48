"""The statements that a design adds to one post."""

from copy import deepcopy
from dataclasses import replace

from blocksim.base.messages import pgettext
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.lock.draft import WIDTH, DesignDraft
from blocksim.language import writer
from blocksim.station.apparatus import Lever, Lock, Post
from blocksim.station.conditions import Condition, Is

MOST_FREE_KEYS = 8
"""In a post with more cranked keys than this, current could take too many paths if they were all down together."""
ONE_KEY = pgettext("title", "one key at a time")


class PostDraft:
    """New levers, fields and locks of a post. All names that go in and come out are full ones, such as `Lw.ka`."""

    def __init__(self, post: Post, draft: DesignDraft) -> None:
        self._post, self._draft = post, draft
        self._names: FreshNames = deepcopy(draft.names)
        self._names.reserve(post.own(part.name) for part in post.parts)
        self._style = writer.Writer(post.own, draft.brief, width=WIDTH - 2, indent="    ")
        self._levers: list[Lever] = []
        self._fields: list[str] = []
        self._cranked_keys: list[Condition] = []
        self._locks: list[Lock] = []

    def add_lever(self, wish: str, model: Lever) -> str:
        """Adds a lever like the model, and returns its name."""
        self._levers.append(replace(model, name=f"{self._post.name}.{self._names.fresh(wish)}"))
        return self._levers[-1].name

    def add_field(
        self, wish: str, definition: str, *arguments: str | Condition, title: str = "", clauses: str = ""
    ) -> str:
        """Adds a standard instrument, and returns the name of its field. An argument is a name or a condition."""
        name = self._names.fresh(wish, prefixes=("T", "u"))
        words = [
            self._post.own(given) if isinstance(given, str) else self._style.condition(given) for given in arguments
        ]
        self._fields.append(writer.instrument(name, title, definition, words, clauses))
        field = f"{self._post.name}.{name}"
        if definition != "Festlegefeld":
            self._cranked_keys.append(Is(self.key_of(field), ""))
        return field

    def key_of(self, field: str) -> str:
        """Returns the key of a field that was added."""
        return f"{self._post.name}.T{self._post.own(field)}"

    def add_lock(self, lock: Lock) -> None:
        if lock.objects:
            self._locks.append(replace(lock, objects=tuple(dict.fromkeys(lock.objects))))

    def finish(self) -> None:
        """Writes all that was added into the post. Levers that are alike share a line."""
        if len(self._cranked_keys) > MOST_FREE_KEYS:
            self.add_lock(Lock("one of", None, tuple(self._cranked_keys), title=ONE_KEY))
        alike: dict[Lever, list[Lever]] = {}
        for lever in self._levers:
            alike.setdefault(replace(lever, name=""), []).append(lever)
        lines = [*map(self._style.together, alike.values()), *self._fields, *map(self._style.statement, self._locks)]
        if lines:
            self._draft.add_to_post(self._post.name, dict.fromkeys(lines))
