"""Random lever frames as data, with their meaning worked out here, apart from blocksim's compiler."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class FrameLock:
    """`when` and `objects` are pairs of a lever and a position. The objects of `needs` are alternatives."""

    kind: str
    subject: tuple
    objects: tuple
    when: tuple = ()

    def __str__(self):
        def words(terms, joint):
            return joint.join(f"{lever} {position}".strip() for lever, position in terms)

        when = f" when {words(self.when, ' and ')}" if self.when else ""
        return f"lock {words([self.subject], '')} {self.kind} {words(self.objects, ' or ')}{when}"

    def acts(self, state):
        return all(state[lever] == position for lever, position in (self.subject, *self.when))

    def forbids(self, state):
        is_met = any(state[lever] == position for lever, position in self.objects)
        return self.kind != "holds" and self.acts(state) and is_met == (self.kind == "excludes")


@dataclass(frozen=True)
class RandomFrame:
    positions: dict
    """For each lever, its positions other than normal."""
    locks: tuple

    @property
    def text(self):
        levers = [
            f"lever {name}" + (" positions left right" if len(own) > 1 else "") for name, own in self.positions.items()
        ]
        return "\n".join([*levers, *map(str, self.locks)]) + "\n"

    @property
    def rest(self):
        return dict.fromkeys(self.positions, "normal")

    def allows(self, state, lever, position):
        if any(lock.kind == "holds" and lock.objects[0][0] == lever and lock.acts(state) for lock in self.locks):
            return False
        return not any(lock.forbids({**state, lever: position}) for lock in self.locks)

    def throws(self):
        """Yields each throw from each state that can be reached: the state, lever, position, and if it is free."""
        states, seen = [self.rest], {tuple(self.rest.values())}
        for state in states:
            for lever, own in self.positions.items():
                for position in own if state[lever] == "normal" else ("normal",):
                    is_free, after = self.allows(state, lever, position), {**state, lever: position}
                    yield state, lever, position, is_free
                    if is_free and tuple(after.values()) not in seen:
                        seen.add(tuple(after.values()))
                        states.append(after)

    def differs_from(self, other):
        return any(other.allows(state, lever, position) != free for state, lever, position, free in self.throws())

    def mutants(self):
        """Yields the frames that lack one lock, one of its conditions or one of its alternatives."""
        for index, lock in enumerate(self.locks):
            changed = [()]
            changed += [(replace(lock, when=tuple(x for x in lock.when if x != gone)),) for gone in lock.when]
            if len(lock.objects) > 1:
                changed += [(replace(lock, objects=tuple(x for x in lock.objects if x != y)),) for y in lock.objects]
            yield from (replace(self, locks=(*self.locks[:index], *own, *self.locks[index + 1 :])) for own in changed)


def random_frame(chance, levers=7, locks=8, three_positions=True):
    """A frame in which no lock is broken at rest."""
    names = [str(number) for number in range(1, levers + 1)]
    positions = {n: ("left", "right") if three_positions and chance.random() < 0.15 else ("reversed",) for n in names}

    def pulled(lever):
        return lever, chance.choice(positions[lever])

    def either(lever):
        return pulled(lever) if chance.random() < 0.5 else (lever, "normal")

    found = []
    for _ in range(locks):
        one, other, third, *further = chance.sample(names, 5)
        when = tuple(map(either, further[: chance.choice([0, 0, 0, 1, 1, 2])]))
        kind = chance.choice(["needs", "needs", "excludes", "excludes", "holds"])
        if kind == "holds":
            subject = pulled(one) if chance.random() < 0.85 else (one, "normal")
            found.append(FrameLock(kind, subject, ((other, ""),), when))
        else:
            is_either = kind == "needs" and chance.random() < 0.3
            found.append(FrameLock(kind, pulled(one), tuple(map(pulled, [other, third][: 1 + is_either])), when))
    return RandomFrame(positions, tuple(found))


def chart_allows(bars, state, lever, position):
    """Works the JSON of a dog chart by the three rules of the manual."""

    def jams(bar, stands):
        def is_out(dog):
            return stands[dog["lever"]] not in dog["ports"]

        swung = all(stands[swinger["lever"]] == swinger["position"] for swinger in bar["when"])
        return swung and any(map(is_out, bar["left"])) and any(map(is_out, bar["right"]))

    return not any(jams(bar, {**state, lever: where}) for bar in bars for where in ("mid-stroke", position))
