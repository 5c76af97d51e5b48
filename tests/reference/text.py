"""Writes a station in the language of docs/language.md."""

from reference.station import of_post

FORMS = {
    "section": "section {name}{turning}{within}; track {0} {name} {1}",
    "points": "points {name} tip {0} normal {1} reversed {2}{by}{within}",
    "three-way": "points {name} tip {0} normal {1} left {2} right {3}{by}{within}",
    "crossing": "crossing {name} from {0} to {1}, {2} to {3}{within}",
    "slip": "slip {name} from {0} to {1}, {2} to {3}{by}{within}",
    "single slip": "single slip {name} from {0} to {1}, {2} to {3}{by}{within}",
    "derailer": "derailer {name} from {0} to {1}{by}{within}",
}
ENDS = {"entry": "end {} entry", "exit": "end {} exit", "both": "end {}", "buffer": "buffer {}"}


def text(station):
    parts = (_track, _signals, _routes, _relays, _block, _apparatus, _rules)
    return "".join(f"{line}\n" for part in parts for line in part(station))


def _track(station):
    yield from (ENDS[kind].format(name) for name, kind in station.ends.items())
    yield from (f"section {name}" for name in dict.fromkeys(station.section_of.values()))
    for name, kind in station.kinds.items():
        lever = station.worked_by.get(name, name)
        form = FORMS[kind]
        if name in station.traps:
            form = form.replace("derailer", "points").replace("points", "trap points")
        yield form.format(
            *station.legs[name],
            name=name,
            turning=" turning" if name in station.turning else "",
            by=f" by {lever}" if lever != name else "",
            within=f" in {station.section(name)}" if name in station.section_of else "",
        )
    yield from (f"fouling {' '.join(pieces)} at {points}" for points, pieces in station.fouling)
    for points, (lever, position) in station.bolts.items():
        yield f"facing point lock {lever}{' normal' if position == 'normal' else ''} on {points}"
    yield from (f"locking bar {lever} on {' '.join(pieces)}" for lever, pieces in station.bars.items())
    yield from (f"slow points {name}" for name in station.slow_points)


def _signals(station):
    for name, positions in station.levers.items():
        if name not in {*station.kinds, *station.signals, *station.routes}:
            yield f"lever {name} positions {' '.join(positions)}" if len(positions) > 1 else f"lever {name}"
    for name, signal in station.signals.items():
        line = f"signal {name} from " + ", ".join(f"{a} to {b}" for a, b in signal.places)
        if signal.shunt:
            line = f"shunt {line}"
        if signal.at_sight:
            yield f"aspect {signal.at_sight} of {name} at sight"
        if not signal.aspects:
            yield f"{line} fixed"
            continue
        if signal.slots:
            line = f"slotted {line} by {', '.join(signal.slots)}"
        elif name not in station.levers:
            line += " shows " + ", ".join(f"{aspect} when {spelt(when)}" for aspect, when in signal.aspects.items())
        yield f"{line} replaced by train" if signal.replaced else line
    for promise in station.promises:
        yield f"aspect {promise.aspect} of {promise.signal} promises {spelt(promise.condition)}"


def _apparatus(station):
    for name, distant in station.distants.items():
        yield f"distant signal {name} for {', '.join(distant.mains)} shows clear when {spelt(distant.when)}"
    yield from (f"wagons in {name}" for name in station.wagon_sections)
    for name, crossing in station.level_crossings.items():
        worked = f"by {crossing.lever}" if crossing.lever else f"when {spelt(crossing.when)}"
        yield f"level crossing {name} on {' '.join(crossing.pieces)} {worked}"
        if crossing.slow:
            yield f"slow barriers {name}"
    for name, release in station.timed_releases.items():
        yield f"timed release {name} after {', '.join(release.signals)}" + (
            f" when {spelt(release.when)}" if release.when else ""
        )
    yield from (f"timed release {name} before {signal}" for name, signal in station.overlap_timers.items())
    for name, signal in station.signals.items():
        if signal.replace_when:
            yield f"replace {name} when {spelt(signal.replace_when)}"
    for name, token in station.tokens.items():
        kind = "staff" if token.staff else "token"
        yield f"{kind} {name} for {' '.join(token.line)} between {' and '.join(token.ends)}"
    if station.sectional_release:
        yield "sectional release"
    if station.direction_relays:
        yield f"direction relays on {' '.join(station.direction_relays)}"
    if station.detected is not None:
        yield f"detect trains in {' '.join(station.detected)}" if station.detected else "detect no trains"
    yield from (f"require {hazard}" for hazard in station.required)
    yield from (f"release key {name} in {', '.join(key.places)}" for name, key in station.release_keys.items())


def _routes(station):
    for name, route in station.routes.items():
        clauses = {
            "over": [_lying(piece, position) for _, piece, _, position in route.path],
            "flank": [_lying(*lie) for lie in route.flank_points] + route.flank_signals,
            "overlap": [_lying(piece, position) for _, piece, _, position in route.overlap],
            "aspect": route.aspect.split(),
        }
        written = " ".join(f"{word} {' '.join(items)}" for word, items in clauses.items() if items)
        yield f"route {name} from {route.signal} {written}"


def _relays(station):
    """The relay P.R stands alone in the post P, behind one contact that is pressed while it is to be fed."""
    for full_name, relay in station.relays.items():
        post, name = full_name.split(".")
        if relay.on:
            yield f"post {post} {{ track circuit {name} on {' '.join(relay.on)} }}"
        else:
            parts = f"battery B; joint p; relay {name}"
            if relay.up:
                parts += " up"
            if relay.slow:
                parts += " slow"
            yield f"post {post} {{ {parts}; contact u when {spelt(relay.feed)}; E B p; (u) p -/{{{name} E}} }}"


def _block(station):
    yield from (f"line {name}" for name in station.lines)
    for name, places in station.rail_contacts.items():
        yield f"rail contact {name} from " + ", ".join(f"{a} to {b}" for a, b in places)
    for name, movers in station.slides.items():
        named = [f"{part} {state}" if state in ("left", "right") else part for part, state in movers]
        yield f"slide {name} moved by {', '.join(named)}"
    for name, post in station.posts.items():
        yield f"post {name} {{"
        yield "  bell W; joint b"
        yield from (f"  {line}" for part in (_fields, _keys) for line in part(station, name))
        yield from (f"  contact {contact} when {spelt(when)}" for contact, when in post.contacts.items())
        yield from (f"  {_sign(sign)}" for sign in post.signs)
        yield "}"


def _fields(station, post):
    for name, field in of_post(post, station.fields).items():
        coils = _clause("coils", field.coils) if field.coils != [name] else ""
        yield f"field {name} {'blocked' if field.blocked else 'free'}{coils}{_clause('freed by', field.freed_by)}"
    for name, levers in of_post(post, station.repetition).items():
        yield f"repetition lock on {', '.join(levers)} until {name} blocked"


def _keys(station, post):
    for name, key in of_post(post, station.keys).items():
        fields = [field.removeprefix(f"{post}.") for field in key.blocks]
        yield f"key {name}{_clause('blocks', fields)}{_clause('works', key.works)}"
        if key.after_levers:
            yield f"mechanical key lock on {name} after {', '.join(key.after_levers)}"
        if key.after_trains:
            passages = [f"{rail} when {spelt(when)}" if when else rail for rail, when in key.after_trains.items()]
            yield f"electric key lock on {name} after {', '.join(passages)}"


def _clause(word, names):
    return f" {word} {' '.join(names)}" if names else ""


def _sign(sign):
    words = list(sign.stem)
    if sign.left:
        words = [f"({sign.left.contact})", _fraction(sign.left), *words]
    if sign.right:
        words = [*words, _fraction(sign.right), f"({sign.right.contact})"]
    return " ".join(words)


def _fraction(changeover):
    return "/".join(f"{{{' '.join(arm)}}}" if arm else "-" for arm in (changeover.rest, changeover.pressed))


def _rules(station):
    yield from (f"lock {spelt(lock.subject)} {lock.kind} {spelt(lock.object)}" for lock in station.locks)
    yield from (f'assume "{a.title}": {a.step} only when {spelt(a.condition)}' for a in station.assumptions)
    yield from (f'{kind} "rule {n}": {spelt(condition)}' for n, (kind, condition) in enumerate(station.rules))


def _lying(piece, position):
    return piece + {"": "", "normal": "+", "reversed": "-"}.get(position, f" {position}")


def spelt(condition):
    return " or ".join(" and ".join(map(_said, facts)) for facts in condition)


def _said(fact):
    part, state = fact
    return f"not {part} approached" if state == "unapproached" else f"{part} {state}".strip()
