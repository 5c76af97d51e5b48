"""What a user can ask of `lock` besides a manner."""

from typing import Literal, NamedTuple

from blocksim.design.signalling.running import Running

Release = Literal["sectional", "whole"]
RELEASES: tuple[Release, ...] = ("sectional", "whole")


class DesignOptions(NamedTuple):
    """Where a choice is None, it is made to suit the station."""

    running: Running | None = None
    """For which running signals are placed. With None, none are."""
    anew: bool = False
    release: Release | None = None
    caution: bool | None = None
    """Whether imported light signals get a caution aspect when their logic is set aside."""
