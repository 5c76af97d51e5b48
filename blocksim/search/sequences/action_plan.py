"""What every search for a sequence hands back."""

from typing import NamedTuple

from blocksim.machine.core import Action


class ActionPlan(NamedTuple):
    """Some actions, and the state that they lead to."""

    actions: list[Action]
    state: frozenset[int]

    def then(self, more: "ActionPlan") -> "ActionPlan":
        """Returns this plan followed by one that begins where it ends."""
        return ActionPlan(self.actions + more.actions, more.state)
