"""What all relay plants have in common. Relays are named after what they serve, much as in British practice.

_TR   track relay       up while the section is empty
_RR   route relay       picked by the route's button; sticks until the train or the cancel button releases it
_SR   stick relay       up once a train has passed the signal, so that a route serves one train
_HR   signal relay      lights the green lamp instead of the red
_LR   lock relay        up while the lever is free
_UR   sub-route relay   up while the sub-route is free
"""

from collections import defaultdict

from ..routes import unique
from .wiring import back, front, parallel, series


def track(section):
    return f"{section}_TR"


def route_relay(route):
    return f"{route.name}_RR"


def plant(plan, table, wiring, lockers, free, holding):
    """The manners differ in three things.

    `lockers` pairs the lies that something locks with the contact that is closed while it does not.
    `free(route)` gives further contacts that must be closed to set a route, and `holding(route)` those that keep it.
    """
    for section in unique(section for route in plan.routes for section in route.proved):
        wiring.declare(plan.post_of[section], "track circuit", track(section), f"on {section}")
    _levers(plan, wiring, lockers)
    for signal, routes in table.routes_from.items():
        post = plan.post_of[signal]
        _signal(wiring, post, signal, routes)
        for route in routes:
            relay, button = route_relay(route), f"{route.name}_button"
            wiring.declare(post, "key", button)
            wiring.declare(post, "relay", relay)
            rivals = (back(route_relay(rival)) for rival in table.conflicting(route))
            pick = series(front(button), *_detection(route), *rivals, *free(route))
            unused = series(back(f"{signal}_SR"), back(f"{signal}_cancel"))
            wiring.feed(relay, parallel(pick, series(front(relay), parallel(unused, *holding(route)))))
    yield from plan.text(lambda lever: wiring.outside(f"{lever}_lever"))
    for signal, (origin, to) in plan.signals.items():
        yield f"signal {signal} from {origin} to {to} shows clear when {wiring.outside(f'{signal}_green')} lit"
    for route in plan.routes:
        yield f"{route.text()} when {wiring.outside(route_relay(route))} up"
    yield from wiring.text()


def _detection(route):
    return [(front if position == "-" else back)(f"{lever}_lever") for lever, position in route.needs]


def _levers(plan, wiring, lockers):
    unlocked = defaultdict(list)
    for needs, contact in lockers:
        for lever, _ in needs:
            unlocked[lever].append(contact)
    for lever, sections in plan.detection.items():
        relay, post = f"{lever}_LR", plan.post_of[lever]
        wiring.declare(post, "lever", f"{lever}_lever")
        wiring.declare(post, "relay", relay, "up")
        empty = [front(track(section)) for section in sections if track(section) in wiring.post_of]
        wiring.feed(relay, series(*empty, *unlocked[lever]))
        wiring.locks.append((relay, f"{lever}_lever"))


def _signal(wiring, post, signal, routes):
    stick, relay = f"{signal}_SR", f"{signal}_HR"
    wiring.declare(post, "key", f"{signal}_cancel")
    wiring.declare(post, "relay", stick)
    wiring.declare(post, "relay", relay)
    any_route = parallel(*(front(route_relay(route)) for route in routes))
    wiring.feed(stick, series(any_route, parallel(back(track(routes[0].proved[0])), front(stick))))
    ways = (
        series(front(route_relay(route)), *_detection(route), *(front(track(section)) for section in route.proved))
        for route in routes
    )
    wiring.feed(relay, series(back(stick), parallel(*ways)))
    for colour, contact in ("red", back), ("green", front):
        wiring.declare(post, "lamp", f"{signal}_{colour}")
        wiring.feed(f"{signal}_{colour}", contact(relay))
