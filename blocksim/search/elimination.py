"""Finds an invariant by striking out what any move can break, until nothing changes.

This is Houdini (Flanagan and Leino, 2001) with unit propagation in place of a solver, on integers as bit
masks. It begins with every cube of two literals that is false at rest, every such cube of three that
contains one of the given pairs, and the given longer cubes. Variable i has the bits 2i (true) and 2i + 1
(false), so the odd bits hold at rest.
"""

from collections.abc import Iterable
from itertools import compress, count
from typing import NamedTuple

from blocksim.base.time_limit import Clock

Bits = tuple[int, ...]

_AS_FLAGS = bytes.maketrans(b"01", b"\0\1")


class Step(NamedTuple):
    guard: Bits
    makes: Bits
    maybe: Bits


def mask(bits: Bits) -> int:
    return sum(1 << bit for bit in bits)


def members(bits: int) -> Iterable[int]:
    digits = bin(bits)[:1:-1]
    if 12 * bits.bit_count() > len(digits):
        return compress(count(), digits.encode().translate(_AS_FLAGS))
    found, index = [], digits.find("1")
    while index >= 0:
        found.append(index)
        index = digits.find("1", index + 1)
    return found


def _narrow(rows: list[int], columns: list[int], index: int, keep: int) -> None:
    """Strike bits from one row of a matrix that is kept both by rows and by columns."""
    if broken := rows[index] & ~keep:
        rows[index] &= keep
        others = ~(1 << index)
        for column in members(broken):
            columns[column] &= others


class Candidates:
    """The cubes that are still taken never to hold."""

    def __init__(self, variables: int, pairs: list[Bits], longer: list[Bits]) -> None:
        self.width = width = 2 * variables
        everything = (1 << width) - 1
        self.moved = moved = everything // 3
        self.pairs = pairs
        self.never_with = [moved if bit & 1 else everything for bit in range(width)]
        self.never_with_pair = [moved if one & other & 1 else everything for one, other in pairs]
        every_pair = (1 << len(pairs)) - 1
        moved_pairs = mask(tuple(index for index, (one, other) in enumerate(pairs) if not one & other & 1))
        self.pairs_never_with = [moved_pairs if bit & 1 else every_pair for bit in range(width)]
        self.longer = [cube for cube in map(mask, longer) if cube & moved]
        self._partners: list[dict[int, int]] = [{} for _ in range(width)]
        for index, (one, other) in enumerate(pairs):
            self._partners[one][other] = self._partners[other][one] = index
        self._partner_mask = [mask(tuple(partners)) for partners in self._partners]
        self._pair_mask = [mask(tuple(partners.values())) for partners in self._partners]

    def denied(self, bits: int) -> int:
        return (bits & self.moved) << 1 | (bits >> 1) & self.moved

    def propagate(self, literals: Bits, true: int) -> tuple[int, int] | None:
        """The literals and the pairs that are false while these hold, or None if they cannot."""
        never_with, pairs_never_with, denied = self.never_with, self.pairs_never_with, self.denied
        false, dead, done = denied(true), 0, true
        paired: list[int] = []
        while literals:
            for bit in literals:
                false |= never_with[bit]
            if false & true:
                return None
            true |= denied(false)
            forced = 0
            if self.pairs:
                for bit in literals:
                    dead |= pairs_never_with[bit]
                paired += [bit for bit in literals if self._partner_mask[bit]]
                for bit in paired:
                    if candidates := self._partner_mask[bit] & ~false:
                        partners = self._partners[bit]
                        for other in members(candidates & true):
                            false |= self.never_with_pair[partners[other]]
                        for other in members(candidates & ~true):
                            if dead >> partners[other] & 1:
                                forced |= 1 << other
                true |= denied(false | forced)
            unknown = ~true
            for cube in self.longer:
                rest = cube & unknown
                if not rest & (rest - 1):
                    if not rest:
                        return None
                    forced |= rest
            forced &= ~false
            false |= forced
            true |= denied(false)
            if false & true:
                return None
            # Little follows from a literal that holds at rest, unless a cube of three or more forced it.
            fresh = (true & self.moved | denied(forced)) & ~done
            done |= fresh
            literals = tuple(members(fresh)) if fresh else ()
        return false, dead

    def eliminate(self, steps: list[Step], clock: Clock) -> None:
        prepared = [(step, mask(step.guard), mask(step.makes), mask(step.maybe)) for step in steps]
        while True:
            before = (self.never_with[:], self.never_with_pair[:], len(self.longer))
            for step, guard, makes, maybe in prepared:
                if known := self.propagate(step.guard, guard):
                    self._strike(step, guard, makes, maybe, *known)
            if before == (self.never_with, self.never_with_pair, len(self.longer)):
                return
            clock.tick()

    def _strike(self, step: Step, guard: int, makes: int, maybe: int, false_before: int, dead: int) -> None:
        never_with = self.never_with
        changed = makes | maybe
        false = false_before & ~changed | self.denied(makes)
        touched = 0
        for bit in step.makes:
            touched |= self._pair_mask[bit] | self._pair_mask[bit ^ 1]
        for bit in step.maybe:
            dead &= ~self._pair_mask[bit]
        for bit in step.makes:
            _narrow(never_with, never_with, bit, false)
            _narrow(self.pairs_never_with, self.never_with_pair, bit, dead | touched)
        for bit in step.makes:
            if candidates := self._partner_mask[bit] & ~false:
                for other in members(candidates):
                    pair = self._partners[bit][other]
                    also = 0 if changed >> other & 1 else never_with[other] & ~changed
                    if self.never_with_pair[pair] & ~(false | also) and not (changed | guard) >> other & 1:
                        closer = self.propagate((*step.guard, other), guard | 1 << other)
                        also |= closer[0] & ~changed if closer else -1
                    _narrow(self.never_with_pair, self.pairs_never_with, pair, false | also)
        for cube in [cube for cube in self.longer if cube & makes and not cube & false]:
            rest = guard | cube & ~changed
            if self.propagate(tuple(members(rest)), rest):
                self.longer.remove(cube)

    def never(self) -> int:
        """The literals that never hold."""
        return mask(tuple(bit for bit in range(self.width) if self.never_with[bit] >> bit & 1))

    def cubes(self) -> list[Bits]:
        """What is left, without the cubes that contain a shorter one."""
        never_with = self.never_with
        never = self.never()
        found: list[Bits] = [(bit,) for bit in members(never)]
        for bit in members(~never & (1 << self.width) - 1):
            found += [(bit, b) for b in members(never_with[bit] & ~never & -2 << (bit | 1))]
        triples: set[Bits] = set()
        for (one, other), thirds in zip(self.pairs, self.never_with_pair, strict=True):
            if not never_with[one] >> other & 1:
                thirds &= ~never_with[one] & ~never_with[other]
                triples.update(tuple(sorted({one, other, third})) for third in members(thirds))
        return found + sorted(triples) + [tuple(members(cube)) for cube in self.longer]
