"""A track plan: pieces of track, the levers that work them, and signals.

A position is "+" or "-", or "" for a piece that does not move. A lie is a pair of a name and a position.
"""

from collections import defaultdict


def at_least(least, **sizes):
    for name, size in sizes.items():
        if size < least:
            raise ValueError(f"{name} must be at least {least}")


class ShapePlan:
    def __init__(self, title):
        self.title = title
        self.post = "Box"  # What is laid from now on belongs to this post.
        self.post_of = {}
        self.statements = []  # Each with the lever that works the piece, if any.
        self.ends = {}
        self.neighbours = defaultdict(list)  # Of plain sections.
        self.passages = {}  # Of points and crossings.
        self.section_of = {}
        self.lever_of = {}
        self.detection = defaultdict(list)  # For each lever, the sections in which a train must hold it.
        self.directions = []
        self.direction_at = {}  # For a section of single line and the piece before it, the lie of the direction lever.
        self.signals = {}
        self.flanks = defaultdict(list)  # For a lie of points, the lies that protect a train on them.
        self.overlaps = set()  # The signals beyond which an overlap is kept.
        self.routes = []

    def end(self, *names, kind=""):
        self.ends.update(dict.fromkeys(names, kind))
        self._state(f"buffer {' '.join(names)}" if kind == "buffer" else f"end {' '.join(names)} {kind}".strip())

    def section(self, *names):
        self._state(f"section {' '.join(names)}")
        for name in names:
            self.section_of[name] = name
            self.post_of[name] = self.post

    def track(self, *names):
        self._state(f"track {' '.join(names)}")
        for one, other in zip(names, names[1:], strict=False):
            self._join(one, other)

    def points(self, name, tip, normal, reverse, lever=None, within=None):
        text = f"points {name} tip {tip} normal {normal} reversed {reverse}"
        self._piece(name, text, [(tip, normal, "+"), (tip, reverse, "-")], lever or name, within)

    def crossing(self, name, a, b, c, d, within=None):
        self._piece(name, f"crossing {name} from {a} to {b}, {c} to {d}", [(a, b, ""), (c, d, "")], None, within)

    def slip(self, name, a, b, c, d, within=None):
        passages = [(a, b, "+"), (c, d, "+"), (a, d, "-"), (c, b, "-")]
        self._piece(name, f"slip {name} from {a} to {b}, {c} to {d}", passages, name, within)

    def derailer(self, name, a, b):
        self._piece(name, f"derailer {name} from {a} to {b}", [(a, b, "-")], name, None)

    def signal(self, name, origin, to):
        self.signals[name] = (origin, to)
        self.post_of[name] = self.post

    def direction(self, lever, line):
        """A lever that is normal for trains along `line`, else reversed. The first and last piece lie outside."""
        self.directions.append(lever)
        self.post_of[lever] = self.post
        for before, section, after in zip(line, line[1:], line[2:], strict=False):
            self.detection[lever].append(section)
            self.direction_at[before, section] = (lever, "+")
            self.direction_at[after, section] = (lever, "-")

    def onward(self, origin, piece):
        """Where a train from `origin` can leave a piece, and how the piece must lie for that."""
        if piece in self.passages:
            return [(b if a == origin else a, lie) for a, b, lie in self.passages[piece] if origin in (a, b)]
        return [(other, "") for other in self.neighbours[piece] if other != origin]

    def text(self, lever_name=str):
        """The track, without signals. Points whose lever has their own name are thrown under it."""
        yield f'station "{self.title}"'
        for statement, piece in self.statements:
            lever = piece in self.lever_of and lever_name(self.lever_of[piece])
            yield f"{statement} by {lever}" if lever and lever != piece else statement

    def _state(self, statement, piece=None):
        self.statements.append((statement, piece))

    def _join(self, one, other):
        if other not in self.neighbours[one]:
            self.neighbours[one].append(other)
            self.neighbours[other].append(one)

    def _piece(self, name, statement, passages, lever, within):
        if within and within not in self.section_of:
            self.section(within)
        self._state(f"{statement} in {within}" if within else statement, name)
        self.passages[name] = passages
        self.section_of[name] = within or name
        self.post_of[name] = self.post
        for one, other, _ in passages:
            self._join(name, one)
            self._join(name, other)
        if lever:
            self.lever_of[name] = lever
            self.post_of[lever] = self.post
            self.detection[lever].append(within or name)
