"""Finds an invariant of short cubes, by striking out what any move can break until nothing changes.

This is Houdini (Flanagan and Leino, 2001) with unit propagation in place of a solver, so it may strike out a cube that
a solver would keep. It begins with every cube of two literals that is false at rest, every such cube of three that
contains one of the given pairs, and the given longer cubes.

Sets of literals are integers used as bit masks. Variable i has the bits 2i (true) and 2i + 1 (false), so the odd bits
hold at rest, and `bit ^ 1` is the denial of `bit`. The loops here are the hottest of a proof of block instruments.
"""

from collections.abc import Iterable
from itertools import compress, count
from typing import NamedTuple

from blocksim.base.time_limit import Clock

Bits = tuple[int, ...]

_AS_FLAGS = bytes.maketrans(b"01", b"\0\1")
_SPARSE = 12
"""A mask with fewer than one bit in so many is quicker searched than gone through digit by digit."""
_EVERY_BIT = -1


class BitMove(NamedTuple):
    """A move, with bits for its literals."""

    guard: Bits
    makes: Bits
    maybe: Bits


def mask(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in bits)


def members(bits: int) -> Iterable[int]:
    """Returns the numbers of the bits that are set in a mask, in rising order."""
    digits = bin(bits)[:1:-1]
    if _SPARSE * bits.bit_count() > len(digits):
        return compress(count(), digits.encode().translate(_AS_FLAGS))
    found = []
    index = digits.find("1")
    while index >= 0:
        found.append(index)
        index = digits.find("1", index + 1)
    return found


def _narrow(rows: list[int], columns: list[int], index: int, keep: int) -> None:
    """Strikes bits from one row of a matrix that is kept both by rows and by columns."""
    if broken := rows[index] & ~keep:
        rows[index] &= keep
        others = ~(1 << index)
        for column in members(broken):
            columns[column] &= others


class ShortCubes:
    """The cubes that are still taken never to hold."""

    def __init__(self, variables: int, pairs: list[Bits], longer: list[Bits]) -> None:
        self.width = width = 2 * variables
        everything = (1 << width) - 1
        self.off_rest = off_rest = everything // 3
        """The mask of the even bits, 0b...0101: the literals that are false at rest."""
        self.pairs = pairs
        self.never_with = [off_rest if bit & 1 else everything for bit in range(width)]
        """The cubes of two: for each literal, the literals that never hold with it."""
        self.never_with_pair = [off_rest if one & other & 1 else everything for one, other in pairs]
        """The cubes of three: for each pair, the literals that never hold with both of its own."""
        every_pair = (1 << len(pairs)) - 1
        pairs_off_rest = mask(index for index, (one, other) in enumerate(pairs) if not one & other & 1)
        self.pairs_never_with = [pairs_off_rest if bit & 1 else every_pair for bit in range(width)]
        """The same matrix by columns: for each literal, the pairs that never hold with it."""
        self.longer = [cube for cube in map(mask, longer) if cube & off_rest]
        self._partners: list[dict[int, int]] = [{} for _ in range(width)]
        """For each literal, those that it is paired with, each with the index of the pair."""
        for index, (one, other) in enumerate(pairs):
            self._partners[one][other] = self._partners[other][one] = index
        self._partner_mask = [mask(partners) for partners in self._partners]
        self._pair_mask = [mask(partners.values()) for partners in self._partners]

    def denied(self, bits: int) -> int:
        """Returns the mask of the denials of some literals."""
        return (bits & self.off_rest) << 1 | (bits >> 1) & self.off_rest

    def propagate(self, literals: Bits, true: int) -> tuple[int, int] | None:
        """Returns the masks of the literals and of the pairs that are false while the given literals hold.

        Returns None if they cannot hold together. `true` is their mask.
        """
        never_with, pairs_never_with, denied = self.never_with, self.pairs_never_with, self.denied
        false = denied(true)
        false_pairs = 0
        followed = true
        paired: list[int] = []
        while literals:
            for bit in literals:
                false |= never_with[bit]
            if false & true:
                return None
            true |= denied(false)
            forced = 0  # The literals that a cube of three or more makes false.
            if self.pairs:
                for bit in literals:
                    false_pairs |= pairs_never_with[bit]
                paired += [bit for bit in literals if self._partner_mask[bit]]
                false, forced = self._propagate_pairs(paired, true, false, false_pairs)
                true |= denied(false | forced)
            unknown = ~true
            for cube in self.longer:
                rest = cube & unknown
                if not rest & (rest - 1):  # At most one literal of the cube is not known to hold.
                    if not rest:
                        return None
                    forced |= rest
            forced &= ~false
            false |= forced
            true |= denied(false)
            if false & true:
                return None
            # Little follows from a literal that holds at rest, unless a cube of three or more forced it.
            fresh = (true & self.off_rest | denied(forced)) & ~followed
            followed |= fresh
            literals = tuple(members(fresh)) if fresh else ()
        return false, false_pairs

    def _propagate_pairs(self, paired: list[int], true: int, false: int, false_pairs: int) -> tuple[int, int]:
        """Returns `false` with what the pairs that hold rule out, and the partners that would complete a false pair."""
        forced = 0
        for bit in paired:
            if candidates := self._partner_mask[bit] & ~false:
                partners = self._partners[bit]
                for other in members(candidates & true):
                    false |= self.never_with_pair[partners[other]]
                for other in members(candidates & ~true):
                    if false_pairs >> partners[other] & 1:
                        forced |= 1 << other
        return false, forced

    def strike_out(self, moves: list[BitMove], clock: Clock) -> None:
        """Goes round the moves until none of them leads into a cube that is left."""
        prepared = [(move, mask(move.guard), mask(move.makes), mask(move.maybe)) for move in moves]
        while True:
            before = (self.never_with[:], self.never_with_pair[:], len(self.longer))
            for move, guard, makes, maybe in prepared:
                if known := self.propagate(move.guard, guard):
                    self._strike(move, guard, makes, maybe, *known)
            if before == (self.never_with, self.never_with_pair, len(self.longer)):
                return
            clock.tick()

    def _strike(self, move: BitMove, guard: int, makes: int, maybe: int, false_before: int, false_pairs: int) -> None:
        """Keeps a cube with a literal that the move makes only if the rest of that cube is false afterwards."""
        never_with = self.never_with
        changed = makes | maybe
        false = false_before & ~changed | self.denied(makes)
        touched_pairs = 0
        for bit in move.makes:
            touched_pairs |= self._pair_mask[bit] | self._pair_mask[bit ^ 1]
        for bit in move.maybe:
            false_pairs &= ~self._pair_mask[bit]

        # The cubes of two, and the cubes of three whose pair the move leaves alone.
        for bit in move.makes:
            _narrow(never_with, never_with, bit, false)
            _narrow(self.pairs_never_with, self.never_with_pair, bit, false_pairs | touched_pairs)

        # The cubes of three in whose pair the move makes a literal. More is false where the partner holds too.
        for bit in move.makes:
            if candidates := self._partner_mask[bit] & ~false:
                for other in members(candidates):
                    pair = self._partners[bit][other]
                    also = 0 if changed >> other & 1 else never_with[other] & ~changed
                    if self.never_with_pair[pair] & ~(false | also) and not (changed | guard) >> other & 1:
                        closer = self.propagate((*move.guard, other), guard | 1 << other)
                        also |= closer[0] & ~changed if closer else _EVERY_BIT
                    _narrow(self.never_with_pair, self.pairs_never_with, pair, false | also)

        for cube in [cube for cube in self.longer if cube & makes and not cube & false]:
            rest = guard | cube & ~changed
            if self.propagate(tuple(members(rest)), rest):
                self.longer.remove(cube)

    def never(self) -> int:
        """Returns the mask of the literals that never hold."""
        return mask(bit for bit in range(self.width) if self.never_with[bit] >> bit & 1)

    def cubes(self) -> list[Bits]:
        """Returns what is left, without the cubes that contain a shorter one."""
        never_with = self.never_with
        never = self.never()
        found: list[Bits] = [(bit,) for bit in members(never)]
        for bit in members(~never & (1 << self.width) - 1):
            of_later_variables = -2 << (bit | 1)
            found += [(bit, other) for other in members(never_with[bit] & ~never & of_later_variables)]
        triples: set[Bits] = set()
        for (one, other), thirds in zip(self.pairs, self.never_with_pair, strict=True):
            if not never_with[one] >> other & 1:
                thirds &= ~never_with[one] & ~never_with[other]
                triples.update(tuple(sorted({one, other, third})) for third in members(thirds))
        return found + sorted(triples) + [tuple(members(cube)) for cube in self.longer]
