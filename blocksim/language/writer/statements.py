"""Writes each statement of a station from its frozen data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from blocksim.language.writer.text import INDENT, block, quote, titled
from blocksim.station.apparatus import (
    Bell,
    Chain,
    Contact,
    Field,
    Fraction,
    Joint,
    Key,
    KeyLock,
    Lever,
    Line,
    Lock,
    Part,
    Post,
    RepetitionLock,
    Sign,
    Slide,
    Stated,
)
from blocksim.station.conditions import And, Condition, Is, spelt_with
from blocksim.station.design import (
    NEXT,
    Assumption,
    Claim,
    Finding,
    Fouling,
    Hint,
    Look,
    Operation,
    Position,
    Promise,
    Requirement,
    Track,
)
from blocksim.station.figures import Figure, Figures
from blocksim.station.gear import (
    AtSight,
    DirectionRelays,
    FacingLock,
    Gear,
    LockingBar,
    OverlapTimer,
    Replacement,
    SectionalRelease,
    Slow,
    TimedRelease,
    Token,
    TrainDetection,
    Wagons,
)
from blocksim.station.relays import Battery, Cable, Flasher, Lamp, Needle, Relay
from blocksim.station.spelling import canonical
from blocksim.station.track import SIDES, Crossing, End, LevelCrossing, Points, RailContact, Route, Section, Signal

Naming = Callable[[str], str]
"""Gives the word to write for the full name of a part."""

_LISTED = Line | Joint | Bell | Battery | Lamp | Flasher | Needle | Lever | Contact | End | Section
"""The parts of which one statement can declare several."""
_LIES = {"normal": "+", "reversed": "-", "left": " left", "right": " right"}
_FULL_LINE = 80
"""Lines, joints and bells share a statement until it is this long. Certificates depend on the number."""


def worked_contacts(part: Key | Lever | Relay, *names: str) -> list[Contact]:
    """Returns the contacts that a part works. Straight after the part, `Writer.statements` writes them as `works`."""
    return [Contact(name, _working_state(part)) for name in names]


def _working_state(part: Key | Lever | Relay) -> Is:
    return Is(part.name, {"key": "down", "relay": "up"}.get(part.noun, "reversed"))


def _unchanged(atom: Is) -> Is:
    return atom


def _words(*words: str) -> str:
    return " ".join(word for word in words if word)


def _clause(keyword: str, text: str) -> str:
    return f"{keyword} {text}" if text else ""


@dataclass(frozen=True)
class Writer:
    """A style of writing statements. In every style, what is written reads back as what was given.

    An atom with an empty state is written as the bare name, and one with the state "+" or "-" as `W1+` or `W1-`.
    """

    name: Naming = str
    """Is applied to every name: `post.own`, for instance, for statements that stand inside that post."""
    shorten: Callable[[Is], Is] = _unchanged
    """Is applied to every atom, but for those after `holds`, where a bare name means something else."""
    by: bool = False
    """Whether a signal, route or level crossing that follows one lever says `by LEVER`, not `shows` or `when`."""
    to: bool = False
    """Whether a route whose last step has no position says `to PLACE`. It must, if that is a signal or line end."""
    width: int | None = None
    """The column before which a long list goes on in the next line. Without it, nothing is wrapped."""
    indent: str = INDENT
    """What stands before each further line of a wrapped statement."""

    def statement(self, stated: Stated) -> str:
        """Returns the statement for anything that a file can state. A post or an operation is a whole block."""
        match stated:
            case Post():
                return self._post(stated)
            case Part():
                return self._part(stated)
            case Lock():
                return self._lock(stated)
            case Sign():
                return self._sign(stated)
            case Operation():
                return self.operation(stated)
            case Gear():
                return self._gear(stated)
            case Figures():
                return self._figures(stated)
            case Assumption() | Claim() | Requirement() | Promise() | Finding():
                return self._rule(stated)
        return self._arrangement(stated)

    def statements(self, items: Iterable[Stated]) -> list[str]:
        """Returns the statements for several things, in their order.

        Contacts that come straight after the key, lever or relay that works them are written as its `works`, and
        lines, joints or bells that follow each other share a statement.
        """
        lines: list[str] = []
        last: Stated | None = None
        keyword = " works"
        for item in items:
            worked = _working_state(last) if isinstance(last, Key | Lever | Relay) else None
            if isinstance(item, Contact) and item.when == worked:
                lines[-1] += f"{keyword} {self.name(item.name)}"
                keyword = ""
                continue
            has_room = type(item) is type(last) and len(canonical(lines[-1])) < _FULL_LINE
            if isinstance(item, Line | Joint | Bell) and has_room:
                lines[-1] += f" {self.name(item.name)}"
            else:
                lines.append(self.statement(item))
            last = item
            keyword = " works"
        return lines

    def together(self, parts: Sequence[Part]) -> str:
        """Returns one statement for parts that differ in nothing but their names, such as `section a b c`."""
        first = parts[0]
        if not isinstance(first, _LISTED) or any(replace(part, name=first.name) != first for part in parts):
            raise ValueError(f"{first.name} and the others cannot share a statement")
        return self._listed(first, [part.name for part in parts])

    def operation(self, operation: Operation, one_line: bool = False) -> str:
        """Returns an operation, with a line for each post unless `one_line` is set."""
        given = self.condition(And(operation.given))
        head = _words("operation", quote(operation.title), "by", self.name(operation.key), _clause("with", given))
        rows = []
        for post, formulas in groupby(operation.formulas, lambda formula: formula.post):
            chains = (" ".join(self._inside(post)._names(formula.chain)) for formula in formulas)
            rows.append(f"{self.name(post)}: {', '.join(chains)}")
        return f"{head} {{ {'; '.join(rows)} }}" if one_line else block(head, rows)

    # Clauses, for those who add to a statement that the user wrote.

    def condition(self, condition: Condition) -> str:
        """Returns a condition, with brackets only where they are needed."""
        return spelt_with(condition, lambda atom: self._atom(self.shorten(atom)))

    def when(self, condition: Condition | None) -> str:
        """Returns the clause `when CONDITION`, or nothing if there is no condition."""
        return f"when {self.condition(condition)}" if condition else ""

    def worked_by(self, lever: Is | None) -> str:
        """Returns the clause `by LEVER`, or nothing if there is no lever."""
        return f"by {self.condition(lever)}" if lever else ""

    def shows(self, aspects: Sequence[tuple[str, Condition]]) -> str:
        """Returns the clause that gives a signal its aspects, or nothing if there are none."""
        match aspects:
            case [("clear", Is() as lever)] if self.by:
                return self.worked_by(lever)
        return _clause("shows", ", ".join(f"{aspect} {self.when(when)}" for aspect, when in aspects))

    def lie(self, step: Is) -> str:
        """Returns one item of a route's lists: `W1+`, `W2 left`, or the bare name of a section or signal."""
        return self.name(step.part) + _LIES.get(step.state, "")

    # Pieces of statements.

    def _atom(self, atom: Is) -> str:
        name = "next" if atom.part == NEXT else self.name(atom.part)
        return name + atom.state if atom.state in ("", "+", "-") else f"{name} {atom.state}"

    def _names(self, names: Iterable[str]) -> list[str]:
        return [self.name(name) for name in names]

    def _spaced(self, keyword: str, names: Iterable[str]) -> str:
        return _clause(keyword, " ".join(self._names(names)))

    def _commas(self, keyword: str, names: Iterable[str]) -> str:
        return _clause(keyword, ", ".join(self._names(names)))

    def _places(self, places: Iterable[tuple[str, ...]]) -> str:
        return _clause("from", ", ".join(f"{self.name(place[0])} to {self.name(place[1])}" for place in places))

    def _by_or_when(self, condition: Condition | None) -> str:
        return self.worked_by(condition) if self.by and isinstance(condition, Is) else self.when(condition)

    def _wrapped(self, head: str, items: Sequence[str], separator: str = ", ") -> str:
        """Returns the head and a list. If they are too wide, the list gets commas and goes on in further lines."""
        line = _words(head, separator.join(items))
        if self.width is None or len(line) < self.width or not items:
            return line
        lines = [f"{head} {items[0]}"]
        for item in items[1:]:
            if len(lines[-1]) + len(f", {item},") > self.width:
                lines[-1] += ","
                lines.append(self.indent + item)
            else:
                lines[-1] += f", {item}"
        return "\n".join(lines)

    def _after_colon(self, head: str, text: str) -> str:
        line = f"{head}: {text}"
        return line if self.width is None or len(line) <= self.width else f"{head}:\n{self.indent}{text}"

    def _inside(self, post: str) -> "Writer":
        """Returns this style for what stands inside a post, whose own parts go by their short names there."""

        def own(name: str) -> str:
            return name.removeprefix(f"{post}.") if name.startswith(f"{post}.") else self.name(name)

        return replace(self, name=own)

    # Posts and their apparatus.

    def _post(self, post: Post) -> str:
        body = self._inside(post.name).statements([*post.parts, *post.locks, *post.signs])
        keyword = "ground frame" if post.ground_frame else "post"
        duties = self._spaced("works", post.works), self._spaced("commands", post.commands)
        return block(_words(keyword, titled(self.name(post.name), post.title), *duties), body)

    def _part(self, part: Part) -> str:
        named = titled(self.name(part.name), part.title)
        match part:
            case Field():
                state = "blocked" if part.blocked else "free"
                freed_by = self._spaced("freed by", part.freed_by)
                coils = "direct" if part.is_direct else self._coils(part)
                return _words("field", named, state, coils, freed_by, _clause("window", part.window))
            case Key():
                return _words("key", named, self._spaced("blocks", part.fields))
            case Slide():
                return self._wrapped(f"slide {named} moved by", [self.condition(mover) for mover in part.movers])
            case KeyLock():
                first = _words(self._spaced("after", part.after), self.when(part.when))
                further = [f"{self.name(cause)} {self.when(when)}" for cause, when in part.also]
                return f"{part.kind} key lock on {self.name(part.key)} {', '.join([first, *further])}"
            case RepetitionLock():
                levers = ", ".join(_words(self.condition(lever), self.when(when)) for lever, when in part.pulls)
                return f"repetition lock on {levers} until {self.name(part.until)} blocked"
            case Relay():
                return self._relay(part, named)
            case LevelCrossing() | Token() | TimedRelease() | OverlapTimer():
                return self._named_gear(part, named)
            case Crossing() | Points() | RailContact() | Signal() | Route():
                return self._trackwork(part, named)
        return self._listed(part, [part.name])

    def _listed(self, part: Part, names: Iterable[str]) -> str:
        """Returns the statement that declares parts like this one under each of the names."""
        keyword = part.noun
        title = quote(part.title) if part.title else ""
        clauses: list[str] = []
        match part:
            case Contact():
                clauses = [self.when(part.when)]
            case Lever():
                if part.colour or part.kind:
                    title = quote(part.title)  # Without one, `colour red` would be read as two more levers.
                positions = " ".join(part.positions) if len(part.positions) > 1 else ""
                clauses = [_clause("colour", part.colour), _clause("kind", part.kind), _clause("positions", positions)]
            case End():
                keyword = "end" if part.entry or part.exit else "buffer"
                if part.entry != part.exit:
                    clauses = ["entry" if part.entry else "exit"]
            case Section():
                if part.within.lower() == "turning":
                    title = quote(part.title)  # Without one, this would be a section named "in" where trains turn.
                clauses = [self._within(part.within), "turning" if part.turning else ""]
        return _words(self._wrapped(keyword, self._names(names), " "), title, *clauses)

    def _coils(self, part: Field | Relay) -> str:
        return "" if part.coils == (part.name,) else self._spaced("coils", part.coils)

    def _relay(self, relay: Relay, named: str) -> str:
        if relay.kind == "track":
            return _words("track circuit", named, self._spaced("on", relay.on))
        kind = "" if relay.kind == "neutral" else relay.kind
        up = "up" if relay.up else ""
        polarised = "polarised" if relay.polarised else ""
        return _words("relay", named, kind, up, polarised, self._coils(relay))

    def _lock(self, lock: Lock) -> str:
        title = quote(lock.title) if lock.title else ""
        subject = self.condition(lock.subject) if lock.subject else ""
        style = replace(self, shorten=_unchanged) if lock.kind == "holds" else self
        objects = [style.condition(term) for term in lock.objects]
        return _words(self._wrapped(_words("lock", title, subject, lock.kind), objects), self.when(lock.when))

    def _sign(self, sign: Sign) -> str:
        def arm(chain: Chain) -> str:
            text = " ".join(self._names(chain))
            return f"{{{text}}}" if len(chain) > 1 else text or "-"

        def fraction(found: Fraction | None) -> str:
            return f"{arm(found.rest)}/{arm(found.pressed)}" if found else ""

        labels = [f"({self.name(found.contact)})" for found in sign.fractions]
        return _words(*labels[:1], fraction(sign.left), *self._names(sign.stem), fraction(sign.right), *labels[1:])

    # Track, signals and routes.

    def _within(self, holder: str) -> str:
        return f"in {self.name(holder)}" if holder else ""

    def _trackwork(self, part: Crossing | Points | RailContact | Signal | Route, named: str) -> str:
        match part:
            case Crossing():
                return _words("crossing", named, self._places(part.passages), self._within(part.within))
            case Points():
                return self._points(part, named)
            case RailContact():
                return _words("rail contact", named, self._places(part.places))
            case Signal():
                return self._signal(part, named)
            case Route():
                return self._route(part, named)

    def _points(self, points: Points, named: str) -> str:
        keyword: str = points.kind
        if points.trap:
            keyword = "trap points"
        elif points.kind == "slip" and len(points.passages) == 3:
            keyword = "single slip"
        if points.kind == "points" and points.passages:
            branches = (f"{passage.position} {self.name(passage.other)}" for passage in points.passages)
            legs = _words("tip", self.name(points.passages[0].one), *branches)
        else:
            legs = self._places(points.passages[:2])
        return _words(keyword, named, legs, self._within(points.within), self.worked_by(points.lever))

    def _signal(self, signal: Signal, named: str) -> str:
        place = self._commas("for", [signal.announces, *signal.further]) if signal.announces else ""
        place = place or self._places(signal.places)
        replaced = "replaced by train" if signal.replaced else ""
        if signal.slots:
            return _words("slotted signal", named, place, "by", ", ".join(map(self.condition, signal.slots)), replaced)
        distant = "distant" if signal.announces else ""
        shunt = "shunt" if signal.shunt else ""
        worked = "fixed" if signal.fixed else self.shows(signal.aspects)
        return _words(distant, shunt, "signal", named, place, worked, replaced)

    def _route(self, route: Route, named: str) -> str:
        words = ["route", named, f"from {self.name(route.signal)}" if route.signal else ""]
        path = route.path
        if route.onward:
            words.append(f"to {self.name(route.onward)}")
        elif self.to and path and not path[-1].state:
            words.append(f"to {self.name(path[-1].part)}")
            path = path[:-1]
        for keyword, steps in (("over", path), ("flank", route.flank), ("overlap", route.overlap)):
            words.append(_clause(keyword, " ".join(map(self.lie, steps))))
        return _words(*words, _clause("aspect", route.aspect), self._by_or_when(route.when))

    def _arrangement(self, stated: Stated) -> str:
        """Returns a statement that says how pieces of track or wires lie, or how they are drawn."""
        match stated:
            case Track():
                return self._wrapped("track", self._names(stated.pieces), " ")
            case Cable():
                return self._wrapped("cable", self._names(stated.lines), " ")
            case Fouling():
                return f"{self._spaced('fouling', stated.pieces)} at {self.name(stated.junction)}"
            case Hint():
                return f"draw {self.name(stated.upper)} above {self.name(stated.lower)}"
            case Position():
                return f"draw {self.name(stated.part)} at {stated.x} {stated.y}"
            case Look():
                signals = ", ".join(self._names(stated.signals)) or "signals"
                return f"draw {signals} {'on the' if stated.word in SIDES else 'as'} {stated.word}"
        raise TypeError(f"no statement states {stated!r} alone")

    # Further gear, figures and rules.

    def _named_gear(self, part: LevelCrossing | Token | TimedRelease | OverlapTimer, named: str) -> str:
        match part:
            case LevelCrossing():
                return _words("level crossing", named, self._spaced("on", part.on), self._by_or_when(part.when))
            case Token(kind="key"):
                return f"release key {named} in {', '.join(part.places)}"
            case Token():
                first, *others = part.places
                return f"{part.kind} {named} {self._spaced('for', part.line)} between {first} and {', '.join(others)}"
            case TimedRelease():
                return _words("timed release", named, self._commas("after", part.signals), self.when(part.when))
            case OverlapTimer():
                return f"timed release {named} before {self.name(part.signal)}"

    def _gear(self, gear: Gear) -> str:
        match gear:
            case FacingLock():
                return f"facing point lock {self._atom(gear.bolted)} {self._spaced('on', gear.points)}"
            case LockingBar():
                return f"locking bar {self.name(gear.lever)} {self._spaced('on', gear.pieces)}"
            case Slow():
                return _words("slow", gear.kind, *self._names(gear.parts))
            case AtSight():
                return _words("aspect", gear.aspect, self._commas("of", gear.signals), "at sight")
            case Wagons():
                return _words("wagons in", *self._names(gear.sections))
            case SectionalRelease():
                return _words("sectional release", self._spaced("on", gear.routes))
            case DirectionRelays():
                return _words("direction relays on", *self._names(gear.pieces))
            case TrainDetection(everywhere=True):
                return "detect trains everywhere"
            case TrainDetection():
                sections = self._names(gear.sections)
                return self._wrapped("detect trains in", sections, " ") if sections else "detect no trains"
            case Replacement():
                return f"replace {self.name(gear.signal)} {self.when(gear.when)}"
        raise TypeError(f"no statement states {gear!r}")

    def _figures(self, line: Figures) -> str:
        def written(figure: Figure) -> str:
            if line.kind == "duration":
                return figure.text
            towards = f"towards {self.name(line.towards)}" if figure.name == "gradient" else ""
            return _words(figure.name, figure.text, towards)

        return f"{self._wrapped(line.kind, self._names(line.subjects), ' ')}: {', '.join(map(written, line.figures))}"

    def _rule(self, rule: Assumption | Claim | Requirement | Promise | Finding) -> str:
        match rule:
            case Assumption():
                steps = ", ".join(map(str, rule.steps))
                return self._after_colon(f"assume {quote(rule.title)}", f"{steps} only {self.when(rule.condition)}")
            case Claim():
                return self._after_colon(f"{rule.kind} {quote(rule.title)}", self.condition(rule.condition))
            case Requirement():
                return f"require {', '.join(rule.hazards)}"
            case Promise():
                signals = self._commas("of", rule.signals)
                return _words("aspect", rule.aspect, signals, "promises", self.condition(rule.condition))
            case Finding():
                return _words("finding", rule.severity, *map(quote, (rule.kind, rule.message, *rule.parts)))
