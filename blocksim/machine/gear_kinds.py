"""Kinds of apparatus, a file for each. To add one, write its file and list it here."""

from blocksim.machine.interlocking import (
    broken_cranks,
    direction_relays,
    facing_locks,
    sectional_release,
    slots,
    timed_releases,
    tokens,
)
from blocksim.machine.railway import level_crossings, shunting, slow

KINDS = [
    level_crossings.KIND,
    slow.KIND,
    facing_locks.KIND,
    shunting.KIND,
    tokens.KIND,
    timed_releases.KIND,
    broken_cranks.KIND,
    slots.KIND,
    sectional_release.KIND,
    direction_relays.KIND,
]
