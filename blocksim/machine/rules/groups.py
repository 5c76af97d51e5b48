"""The groups of rules, and the hazard that each speaks of."""

from blocksim.base.messages import gettext

TYPED = gettext("rules stated by the designer")
MEETING = gettext("no two trains meet in a section")
FOULING = gettext("no train passes another that stands foul")
MOVING = gettext("points never move under a train or ahead of an admitted one")
RUNNING_THROUGH = gettext("no train runs through points lying wrong")
IN_THE_WAY = gettext("points in the way of a clear signal lie right and are locked")
SECURED = gettext("a clear signal has its points and flank protection right and locked")
ROUTES = gettext("conflicting routes are never set together")
SIGNALS = gettext("conflicting signals are never clear together")
BOLTED = gettext("facing points are bolted under a clear signal")
ROAD = gettext("a level crossing is closed for each train")
TOKEN = gettext("no train enters a single line without its token")
TRAPPED = gettext("trap points protect the way of a clear signal")
HEAD_ON = gettext("no two trains are admitted towards each other")
ASPECTS = gettext("a clear signal has a route, and shows its aspect")
DISTANT = gettext("a distant signal never promises more than its main signal")
PROMISES = gettext("an aspect keeps its promise")
SETTLING = gettext("relays always come to rest")
USABLE = gettext("each route and signal can be used")
TRAVEL = gettext("trains can get through")
RULE_BOOK = gettext("each assumption can hold")
DECLARED_OVERLAP = gettext("a declared overlap is kept free")
DECLARED_FLANK = gettext("declared flank protection lasts until the train has passed")
FLANK = gettext("each track that joins the way of a clear signal is shut off")
OVERLAP = gettext("the section beyond a signal is kept free for the train that runs up to it")
APPROACH = gettext("a way is kept for the train that has seen its signal clear")
CLEAR_LINE = gettext("a main signal clears only while its way is empty")
FAIL_SAFE = gettext("signals and points answer to whatever their inputs show")

HAZARD_OF = {
    TYPED: "stated",
    MEETING: "collision",
    FOULING: "collision",
    MOVING: "points",
    RUNNING_THROUGH: "points",
    IN_THE_WAY: "points",
    SECURED: "points",
    BOLTED: "points",
    ROUTES: "conflict",
    SIGNALS: "conflict",
    HEAD_ON: "head-on",
    TOKEN: "head-on",
    ROAD: "level-crossing",
    ASPECTS: "aspects",
    DISTANT: "aspects",
    PROMISES: "aspects",
    SETTLING: "settling",
    USABLE: "usable",
    TRAVEL: "usable",
    RULE_BOOK: "usable",
    TRAPPED: "flank",
    DECLARED_FLANK: "flank",
    FLANK: "flank",
    DECLARED_OVERLAP: "overlap",
    OVERLAP: "overlap",
    APPROACH: "approach",
    CLEAR_LINE: "clear-line",
    FAIL_SAFE: "fail-safe",
}

IN_FULL = (FLANK, OVERLAP, APPROACH, CLEAR_LINE)
"""The rules of these groups are derived only where their hazard is required."""
