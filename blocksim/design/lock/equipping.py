"""Gives the plan of a mechanical box what its locking works on: numbered levers, bolts, wickets and roads for arms."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.designed import designed_table
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.numbering import can_be_given_levers, kind_of
from blocksim.design.lock.statements import titled_route
from blocksim.design.lock.usual_order import UsualOrder
from blocksim.language import writer
from blocksim.language.reader import parse_station
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import Is, all_of
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, TrainDetection
from blocksim.station.pulls import aspects_at_sight, lever_of, pulls
from blocksim.station.track import LevelCrossing, Points, Route, Signal

_STRAIGHT = ("main", "straight", "through")


class _NewLever(NamedTuple):
    """A lever that has no number yet."""

    title: str
    kind: str
    beside: str
    """The part by which it is put in order."""
    works: tuple[str, ...] = ()
    bolts: tuple[str, ...] = ()


def equipped(text: str, station: Station, hazards: list[str]) -> tuple[str, Station, list[TrackAdvice]]:
    """Returns the text and the station with all that added, and a word on each thing that the user should look at."""
    names = FreshNames(station)
    draft = DesignDraft(text, station, names)
    advice = _add_levers(designed_table(station, ()), draft)
    if not station.fitted(TrainDetection) and not station.track_circuits:
        draft.paragraph("The plan names no track circuits, so the box has none.", [TrainDetection()])
    text = draft.text()
    station = parse_station(text, station.files[0])
    if any(_arms(station, signal) for signal in station.every(Signal)):
        names = FreshNames(station)
        draft = DesignDraft(text, station, names)
        advice += _add_roads_of_arms(designed_table(station, hazards, names), draft)
        text = draft.text()
        station = parse_station(text, station.files[0])
    return text, station, advice


def wickets_of(station: Station) -> dict[str, str]:
    """Returns for the lever of a level crossing that of its wickets: a lever for gates beside it that works nothing."""
    working = {atom.part for stated, atom in station.apparatus_atoms() if not isinstance(stated, Lock)}
    levers = [lever.name for lever in station.every(Lever)]
    found: dict[str, str] = {}
    gate_locks = list(dict.fromkeys(filter(None, (_gate_lock(station, road) for road in station.every(LevelCrossing)))))
    idle = [name for name in levers if station.levers[name].kind == "gate" and name not in working]
    for lever in (name for name in gate_locks if name in levers):
        near = (name for name in idle if len(gate_locks) == 1 or abs(levers.index(name) - levers.index(lever)) == 1)
        if wickets := next((name for name in near if name not in found.values()), ""):
            found[lever] = wickets
    return found


def _gate_lock(station: Station, road: LevelCrossing) -> str:
    """Returns the one lever whose pull closes a level crossing, if it has one."""
    worked = road.when or Is(road.name, "reversed")
    return worked.part if isinstance(worked, Is) and worked.state == "reversed" else ""


# Levers


def _add_levers(table: ControlTable, draft: DesignDraft) -> list[TrackAdvice]:
    station = table.station
    has_own = bool(station.every(Lever))
    new = sorted([*_for_parts(table, draft), *_for_gear(table)], key=UsualOrder(table.machine.layout).key)
    home = "" if has_own or station.posts or not new else draft.names.fresh("Frame")
    by_post: dict[str, list[_NewLever]] = defaultdict(list)
    for lever in new:
        by_post[home or _post_for(station, draft, lever)].append(lever)
    advice, bolts = [], []
    for post, own in by_post.items():
        prefix = f"{post}." if post else ""
        numbers = _numbers(station, prefix, own, keeps_names=bool(home))
        number_of = {part: number for number, lever in numbers.items() for part in lever.works}
        lines = []
        for number, lever in sorted(numbers.items(), key=lambda each: int(each[0])):
            points = [number_of.get(name) or lever_of(station.part(name, Points)) for name in lever.bolts]
            title = f"FPL for {points[0].removeprefix(prefix)}" if points else lever.title
            positions = station.levers[lever.works[0]].positions if lever.works else ("reversed",)
            lines.append(writer.write(Lever(number, positions, kind=lever.kind, title=title)))
            for part in lever.works:
                draft.give_lever(part, prefix + number)
            if lever.bolts:
                bolts.append(FacingLock(Is(prefix + number, "reversed"), lever.bolts))
            if has_own:
                cause = gettext(
                    'the frame has no lever for "{title}", so lever {lever} is added at its end',
                    title=title,
                    lever=number,
                )
                cure = gettext("to have it elsewhere, write it into your plan")
                advice.append(TrackAdvice("", cause, cure, (lever.beside,), station.named[lever.beside].at, "chosen"))
        if post and not home:
            draft.add_to_post(post, lines)
        else:
            draft.paragraph("The levers.", [writer.post_block(post, lines)] if post else lines)
    draft.paragraph("Facing points on running lines are bolted.", bolts)
    return advice


def _post_for(station: Station, draft: DesignDraft, lever: _NewLever) -> str:
    """Returns the user's post that a further lever goes into: that of what it goes with, or else the only one."""
    part = station.named[lever.beside]
    worker = lever_of(part) if isinstance(part, Points) else ""
    if isinstance(part, LevelCrossing):
        worker = _gate_lock(station, part)
    posts = {station.post_of.get(each.name, "") for each in station.every(Lever)}
    post = station.post_of.get(worker) or (min(posts) if len(posts) == 1 else "")
    return post if draft.can_add_to_post(post) else ""


def _numbers(station: Station, prefix: str, levers: list[_NewLever], keeps_names: bool) -> dict[str, _NewLever]:
    """Returns the levers by their numbers. In a new frame, one that works a part with a number for a name has that."""
    taken = {name.removeprefix(prefix) for name in station.named if name.startswith(prefix)}
    kept = {lever: lever.works[0] for lever in levers if keeps_names and lever.works and lever.works[0].isdecimal()}
    highest = max((int(name) for name in taken if name.isdecimal()), default=0)
    free = (str(number) for number in count(highest + 1) if str(number) not in kept.values())
    return {kept.get(lever) or next(free): lever for lever in levers}


def _for_parts(table: ControlTable, draft: DesignDraft) -> Iterator[_NewLever]:
    """Yields a lever for each part that is worked under its own name. Both ends of a crossover get the same."""
    station = table.station
    parts = [station.named[name] for name in station.levers]
    own = {part.name: part for part in parts if isinstance(part, Points | Signal | LevelCrossing)}
    if station.all_locks or not can_be_given_levers(station, draft, set(own)):
        return
    for name, part in own.items():
        if isinstance(part, LevelCrossing):
            yield _NewLever(part.title or f"Gate lock, {name}", "gate", name, (name,))
        elif isinstance(part, Signal):
            noun = "Distant" if part.announces else "Disc" if part.shunt else "Signal"
            yield _NewLever(part.title or f"{noun} {name}", kind_of(part), name, (name,))
        elif (twin := _other_end(table, part)) not in own:
            yield _NewLever(part.title or f"{'Trap points' if part.trap else 'Points'} {name}", "points", name, (name,))
        elif list(own).index(name) < list(own).index(twin):
            yield _NewLever(part.title or f"Points {name} and {twin}", "points", name, (name, twin))


def _other_end(table: ControlTable, points: Points) -> str:
    """Returns the points whose reversed leg meets that of these, with no signal between."""

    def turnout_of(part: object) -> str:
        is_plain = isinstance(part, Points) and part.kind == "points" and len(part.passages) == 2
        return part.passages[1].other if isinstance(part, Points) and is_plain else ""

    other, layout = turnout_of(points), table.machine.layout
    joints = ((points.name, other), (other, points.name))
    is_signalled = any(layout.signal_facing(joint, shunting=True) for joint in joints)
    return other if turnout_of(table.station.named.get(other)) == points.name and not is_signalled else ""


def _for_gear(table: ControlTable) -> Iterator[_NewLever]:
    """Yields a bolt for the points that a running train takes facing, and wickets for gates, where there are none."""
    station = table.station
    bolted = {name for lock in station.fitted(FacingLock) for name in lock.points}
    facing = dict.fromkeys(lie.part for row in table.rows if not row.signal.shunt for lie in row.facing)
    yield from (_NewLever("", "lock", name, bolts=(name,)) for name in facing if name not in bolted)
    seen = set(wickets_of(station))
    for road in station.every(LevelCrossing):
        lever = _gate_lock(station, road)
        if lever in station.levers and lever not in seen and not station.all_locks:
            seen.add(lever)
            yield _NewLever(f"Wickets, {road.name}", "gate", road.name)


# Arms


def _arms(station: Station, signal: Signal) -> list[str]:
    """Returns the aspects of a signal, that for the straight road first, if each is an arm with a lever of its own."""
    own = pulls(station, signal)
    aspects = [name for name, _ in signal.aspects]
    if not len({pull.lever for pull in own}) == len(own) == len(aspects) > 1 or any(pull.beside for pull in own):
        return []
    has_promises = any(signal.name in promise.signals for promise in station.promises)
    has_routes = any(route.signal == signal.name for route in station.every(Route))
    if has_promises or has_routes or aspects_at_sight(station, signal) or len(signal.places) != 1:
        return []
    return sorted(aspects, key=lambda name: name.lower() not in _STRAIGHT)


def _add_roads_of_arms(table: ControlTable, draft: DesignDraft) -> list[TrackAdvice]:
    station, routes, advice = table.station, [], []
    for signal, rows in table.rows_from.items():
        arms = _arms(station, signal)
        if not arms or len(rows) < len(arms):
            continue
        chosen = _roads_of(arms, rows)
        for row, arm in chosen.items():
            is_shared = list(chosen.values()).count(arm) > 1
            when = all_of([dict(signal.aspects)[arm], *(row.facing if is_shared else ())])
            routes.append(replace(titled_route(station, row, when), aspect=arm, overlap=()))
        # Translators: the arm is the name of an aspect, and the piece is where its road ends.
        roads = listed(gettext("{arm} to {piece}", arm=arm, piece=row.pieces[-1]) for row, arm in chosen.items())
        cause = gettext(
            "the plan does not say where the arms of signal {signal} lead, so they are given {roads}",
            signal=signal.name,
            roads=roads,
        )
        cure = gettext("if that is wrong, write its routes, each with its aspect")
        advice.append(TrackAdvice("", cause, cure, (signal.name,), signal.at, "chosen"))
    draft.paragraph("The road of each arm.", routes)
    return advice


def _roads_of(arms: list[str], rows: list[ControlRow]) -> dict[ControlRow, str]:
    """Returns the arm for each way. One that is named after track gets that, and the others go by straightness."""
    chosen: dict[ControlRow, str] = {}
    for arm in arms:
        named = [row for row in rows if arm in (*row.pieces, *(row.way.exit or ())[1:]) and row not in chosen]
        if len(named) == 1:
            chosen[named[0]] = arm
    left = [arm for arm in arms if arm not in chosen.values()] or arms[-1:]
    others = sorted((row for row in rows if row not in chosen), key=lambda row: row.way.turnouts)
    return chosen | {row: left[min(index, len(left) - 1)] for index, row in enumerate(others)}
