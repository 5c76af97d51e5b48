"""Writes a station as text that reads back as the same station. Definitions come out placed."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

from blocksim.base.diagnostics import quoted
from blocksim.language.gear import print_gear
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
)
from blocksim.station.conditions import And, Condition, Is, spell
from blocksim.station.design import Look, Operation, Promise, Station
from blocksim.station.figures import Figures
from blocksim.station.gear import TimedRelease, Token
from blocksim.station.layout import Layout
from blocksim.station.relays import Battery, Flasher, Lamp, Needle, Relay
from blocksim.station.spelling import canonical
from blocksim.station.track import (
    SIDES,
    Crossing,
    End,
    LevelCrossing,
    Piece,
    Points,
    RailContact,
    Route,
    Section,
    Signal,
)

Naming = Callable[[str], str]


def print_station(station: Station) -> str:
    posts = {post.name: post for post in station.posts}
    blocks = [
        [f"station {quoted(station.title)}"] * bool(station.title),
        print_parts(_with_short_routes_ended(station), str),
        [f"track {' '.join(track.pieces)}" for track in station.tracks],
        [f"fouling {' '.join(line.pieces)} at {line.junction}" for line in station.foulings],
        [print_promise(promise) for promise in station.promises],
        [print_gear(line) for line in station.gear],
        [f"draw {hint.upper} above {hint.lower}" for hint in station.hints],
        [f"draw {position.part} at {position.x} {position.y}" for position in station.positions],
        [print_look(look) for look in station.looks],
        [f"cable {' '.join(cable.lines)}" for cable in station.cables],
        *(print_post(post) for post in station.posts),
        [print_lock(lock) for lock in station.locks],
        *(print_operation(operation, posts) for operation in station.operations),
        [f"assume {quoted(a.title)}: {a.demand}" for a in station.assumptions],
        [f"{claim.kind} {quoted(claim.title)}: {spell(claim.condition)}" for claim in station.claims],
        [f"require {', '.join(line.hazards)}" for line in station.requirements],
        [print_finding(f.severity, f.kind, f.message, f.parts) for f in station.findings],
        [print_figures(line) for line in station.figures],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _with_short_routes_ended(station: Station) -> tuple[Part, ...]:
    """A route that ends in points short of a signal names them without a position, or it would run on when read.

    Certificates carry the hash of the text. So this is done only with fixed signals, three-way points or plain track
    inside a section, which no certificate of the other spelling can have.
    """
    if not (
        any(signal.fixed or signal.shunt for signal in station.every(Signal))
        or any(points.three_way for points in station.every(Points))
        or any(section.within for section in station.every(Section))
    ):
        return station.parts
    running, shunting = Layout(station), Layout(station, shunting=True)

    def ended(route: Route) -> Route:
        layout = shunting if route.signal and station.part(route.signal, Signal).shunt else running
        beyond = layout.exit(route)
        if not beyond or beyond in layout.signal_at or isinstance(station.named[beyond[1]], End):
            return route
        if any(step.part == beyond[1] for step in route.path):
            return route
        return replace(route, path=(*route.path[:-1], Is(route.path[-1].part, "")))

    return tuple(ended(part) if isinstance(part, Route) else part for part in station.parts)


def fingerprint(station: Station) -> str:
    """The same for all texts that state the same, whatever their comments, spacing, includes, figures and looks.

    Names count in their plain spelling, as does that of a placed station where it leads the title of a rule.
    """
    text = print_station(replace(station, figures=(), positions=(), looks=()))
    if canonical(text) != text:
        names = [part.name for part in (*station.every(Part), *station.posts)]
        placed = {name[:index] for name in names for index, letter in enumerate(name) if letter == "."}

        def plain(match: re.Match[str]) -> str:
            if match["title"] is None:
                return canonical(match[0])
            within, colon, rest = match["title"].partition(": ")
            return f'"{canonical(within)}: {rest}"' if colon and within in placed else match[0]

        text = re.sub(r'"(?P<title>(?:[^"\\]|\\.)*)"|[^"]+', plain, text)
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def print_look(look: Look) -> str:
    return f"draw {', '.join(look.signals) or 'signals'} {'on the' if look.word in SIDES else 'as'} {look.word}"


def print_promise(promise: Promise) -> str:
    return f"aspect {promise.aspect} of {', '.join(promise.signals)} promises {promise.words}"


def print_figures(line: Figures) -> str:
    figures = (
        _line([f.name * (line.kind != "duration"), f.text, f"towards {line.towards}" * (f.name == "gradient")])
        for f in line.figures
    )
    return f"{line.kind} {' '.join(line.subjects)}: {', '.join(figures)}"


def print_post(post: Post) -> list[str]:
    body = print_parts(post.parts, post.own)
    body += [print_lock(lock, post.own) for lock in post.locks] + [print_sign(s, post.own) for s in post.signs]
    head = "ground frame" if post.ground_frame else "post"
    return [f"{head} {_named(post, str)} {{", *(f"  {line}" for line in body), "}"]


def print_operation(operation: Operation, posts: dict[str, Post]) -> list[str]:
    given = f" with {spell(And(operation.given))}" if operation.given else ""
    rows = [
        f"  {post}: {', '.join(' '.join(map(posts[post].own, formula.chain)) for formula in formulas)}"
        for post, formulas in groupby(operation.formulas, lambda formula: formula.post)
    ]
    return [f"operation {quoted(operation.title)} by {operation.key}{given} {{", *rows, "}"]


def print_sign(sign: Sign, name: Naming = str) -> str:
    def arm(chain: Chain) -> str:
        text = " ".join(map(name, chain))
        return f"{{{text}}}" if len(chain) > 1 else text or "-"

    def fraction(found: Fraction | None) -> list[str]:
        return [f"{arm(found.rest)}/{arm(found.pressed)}"] if found else []

    labels = [f"({name(found.contact)})" for found in sign.fractions]
    return " ".join([*labels[:1], *fraction(sign.left), *map(name, sign.stem), *fraction(sign.right), *labels[1:]])


def print_lock(lock: Lock, name: Naming = str) -> str:
    words = [
        "lock",
        quoted(lock.title) if lock.title else "",
        spell(lock.subject, name) if lock.subject else "",
    ]
    words += [
        lock.kind,
        ", ".join(spell(term, name).strip() for term in lock.objects),
        _when(lock.when, name),
    ]
    return _line(words)


def print_parts(parts: Iterable[Part], name: Naming) -> list[str]:
    lines: list[str] = []
    last: Part | None = None
    works = False
    for part in parts:
        worked = Is(last.name, {"key": "down", "relay": "up"}.get(last.noun, "reversed")) if last else None
        if isinstance(part, Contact) and isinstance(last, Key | Lever | Relay) and part.when == worked:
            lines[-1] += f"{'' if works else ' works'} {name(part.name)}"
            works = True
            continue
        if isinstance(part, Line | Joint | Bell) and type(part) is type(last) and len(canonical(lines[-1])) < 80:
            lines[-1] += f" {name(part.name)}"
        else:
            lines.append(_line(_part(part, name)))
        last, works = part, False
    return lines


def _part(part: Part, name: Naming) -> list[str]:
    named = _named(part, name)

    def names(keyword: str, items: Iterable[str]) -> str:
        text = " ".join(map(name, items))
        return f"{keyword} {text}" if text else ""

    def atoms(items: Iterable[Is]) -> str:
        return ", ".join(spell(atom, name) for atom in items)

    match part:
        case Field():
            coils = names("coils", part.coils) if part.coils != (part.name,) else ""
            extras = [coils, names("freed by", part.freed_by), part.window and f"window {part.window}"]
            return ["field", named, "blocked" if part.blocked else "free", *extras]
        case Key():
            return ["key", named, names("blocks", part.fields)]
        case Contact():
            return ["contact", named, _when(part.when, name)]
        case Lever():
            style = [part.colour and f"colour {part.colour}", part.kind and f"kind {part.kind}"]
            positions = f"positions {' '.join(part.positions)}" if len(part.positions) > 1 else ""
            return ["lever", named, '""' * (any(style) and not part.title), *style, positions]
        case Slide():
            return ["slide", named, "moved by", atoms(part.movers)]
        case KeyLock():
            return [
                part.kind,
                "key lock on",
                name(part.key),
                names("after", part.after),
                _when(part.when, name) + "".join(f", {name(cause)} {_when(when, name)}" for cause, when in part.also),
            ]
        case RepetitionLock():
            return ["repetition lock on", atoms(part.levers), "until", name(part.until), "blocked"]
        case Relay(kind="track"):
            return ["track circuit", named, names("on", part.on)]
        case Relay():
            coils = names("coils", part.coils) if part.coils != (part.name,) else ""
            return [
                "relay",
                named,
                part.kind.replace("neutral", ""),
                "up" * part.up,
                "polarised" * part.polarised,
                coils,
            ]
        case Line() | Joint() | Bell() | Battery() | Lamp() | Flasher() | Needle():
            return [part.noun, named]
        case LevelCrossing() | Token() | TimedRelease():
            return [print_gear(part)]
    return _trackwork(part, named)


def _trackwork(part: Part, named: str) -> list[str]:
    within = f"in {part.within}" if isinstance(part, Piece) and part.within else ""
    match part:
        case End():
            way = "" if part.entry == part.exit else "entry" if part.entry else "exit"
            return ["end" if part.entry or part.exit else "buffer", named, way]
        case Section():
            # Without a title before it, `in turning` would be read as a section named "in" where trains turn.
            untitled = '""' * (part.within.lower() == "turning" and not part.title)
            return ["section", named, untitled, within, "turning" * part.turning]
        case Crossing():
            return ["crossing", named, _places(part.passages), within]
        case Points():
            legs = _places(part.passages[:2])
            if part.kind == "points" and part.passages:
                legs = " ".join([f"tip {part.passages[0].one}", *(f"{p.position} {p.other}" for p in part.passages)])
            single = "single" * (part.kind == "slip" and len(part.passages) == 3)
            kind = "trap points" if part.trap else part.kind
            return [single, kind, named, legs, within, f"by {spell(part.lever)}" if part.lever else ""]
        case RailContact():
            return ["rail contact", named, _places(part.places)]
        case Signal():
            shows = ", ".join(f"{aspect} when {spell(when)}" for aspect, when in part.aspects)
            replaced = "replaced by train" * part.replaced
            place = f"for {', '.join([part.announces, *part.further])}" if part.announces else _places(part.places)
            worked = "fixed" if part.fixed else shows and f"shows {shows}"
            if part.slots:
                return ["slotted signal", named, place, f"by {', '.join(map(spell, part.slots))}", replaced]
            return ["distant" * bool(part.announces), "shunt" * part.shunt, "signal", named, place, worked, replaced]
    assert isinstance(part, Route)
    lists = (("over", part.path), ("flank", part.flank), ("overlap", part.overlap))
    clauses = [f"{keyword} {' '.join(map(print_lie, steps))}" for keyword, steps in lists if steps]
    origin, aspect = part.signal and f"from {part.signal}", part.aspect and f"aspect {part.aspect}"
    return ["route", named, origin, *clauses, aspect, _when(part.when, str)]


def print_finding(severity: str, kind: str, message: str, parts: tuple[str, ...]) -> str:
    return f"finding {severity} {' '.join(map(quoted, (kind, message, *parts)))}"


def print_lie(step: Is) -> str:
    return step.part + {"normal": "+", "reversed": "-", "left": " left", "right": " right"}.get(step.state, "")


def _places(places: Iterable[tuple[str, ...]]) -> str:
    text = ", ".join(f"{place[0]} to {place[1]}" for place in places)
    return text and f"from {text}"


def _named(part: Part, name: Naming) -> str:
    return f"{name(part.name)} {quoted(part.title)}" if part.title else name(part.name)


def _when(condition: Condition | None, name: Naming) -> str:
    return f"when {spell(condition, name)}" if condition else ""


def _line(words: list[str]) -> str:
    return " ".join(word for word in words if word)
