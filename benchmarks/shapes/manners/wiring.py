"""Turns circuits of contacts in series and in parallel into signs. A wire that leaves its post becomes a line."""

from collections import Counter, defaultdict
from typing import NamedTuple


class RelayContact(NamedTuple):
    part: str
    is_front: bool


class Series(tuple):
    pass


class Parallel(tuple):
    pass


def front(part):
    """Closed while a relay is up, a key down or a lever reversed."""
    return RelayContact(part, True)


def back(part):
    return RelayContact(part, False)


def series(*circuits):
    return Series(circuits)


def parallel(*circuits):
    return Parallel(circuits)


class Wiring:
    def __init__(self, one_post):
        self.one_post = one_post
        self.post_of = {}
        self.declarations = {}
        self.circuits = []
        self.locks = []

    def declare(self, post, kind, name, rest=""):
        self.post_of[name] = "Box" if self.one_post else post
        self.declarations[name] = f"{kind} {name} {rest}".strip()

    def outside(self, name):
        return f"{self.post_of[name]}.{name}"

    def feed(self, load, circuit):
        self.circuits.append((load, circuit))

    def text(self):
        signs, contacts, joints, lines = defaultdict(list), defaultdict(list), Counter(), []
        for load, circuit in self.circuits:
            home = self.post_of[load]
            branches = []
            count = _branches(circuit, 0, 1, 2, branches)
            posts = [{home}, {home}, *(set() for _ in range(2, count))]
            for contact, *ends in branches:
                for end in ends:
                    posts[end].add(self.post_of[contact.part])
            nodes = []
            for first, *others in map(list, posts):
                if others:
                    lines.append(f"L{len(lines) + 1}")
                else:
                    joints[first] += 1
                nodes.append(lines[-1] if others else f"j{joints[first]}")
            # A battery for each circuit, as if behind its own fuse: the turns of one battery's current are limited.
            signs[home] += [f"battery {load}_feed", f"E {load}_feed {nodes[0]}"]
            for (part, is_front), start, end in branches:
                contacts[part].append(f"{part}_n{len(contacts[part]) + 1}")
                arms = f"-/{nodes[end]}" if is_front else f"{nodes[end]}/-"
                signs[self.post_of[part]].append(f"({contacts[part][-1]}) {nodes[start]} {arms}")
            signs[home].append(f"{nodes[1]} {load} E")
        if lines:
            yield f"line {' '.join(lines)}"
        fittings = defaultdict(list)
        for name, declaration in self.declarations.items():
            works = f" works {' '.join(contacts[name])}" if contacts[name] else ""
            fittings[self.post_of[name]].append(declaration + works)
        for relay, lever in self.locks:
            fittings[self.post_of[lever]].append(f"lock {relay} down holds {lever}")
        for post, statements in fittings.items():
            yield f"post {post} {{"
            statements.append(f"joint {' '.join(f'j{number + 1}' for number in range(joints[post]))}")
            yield from (f"  {statement}" for statement in statements + signs[post])
            yield "}"


def _branches(circuit, start, end, count, found):
    """Lay a circuit between two of the `count` nodes that there are, and say how many there are then."""
    if isinstance(circuit, RelayContact):
        found.append((circuit, start, end))
    elif isinstance(circuit, Parallel):
        for part in circuit:
            count = _branches(part, start, end, count, found)
    else:
        nodes = [start, *range(count, count + len(circuit) - 1), end]
        count += len(circuit) - 1
        for part, one, other in zip(circuit, nodes[:-1], nodes[1:], strict=True):
            count = _branches(part, one, other, count, found)
    return count
