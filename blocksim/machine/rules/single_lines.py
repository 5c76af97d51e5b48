"""The rule that no train enters a single line without its token or staff."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.elements import Accident, Rule
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.rules.groups import TOKEN
from blocksim.station.gear import Token
from blocksim.station.state_words import with_noun


def derive_token_rules(builder: MachineBuilder) -> None:
    """Adds that rule for each token and staff."""
    for token in builder.station.every(Token):
        if token.line:
            title = gettext("no train enters the line of {token} without it", token=token.name)
            rule = builder.rules.about(token.name, title, TOKEN)
            _at_the_ends(builder, token, rule)
            _from_sidings(builder, token, rule)


def _at_the_ends(builder: MachineBuilder, token: Token, rule: Rule) -> None:
    """A train that enters at an end must find the token ready there."""
    for end, boundary in ends(builder.machine, token):
        text = gettext(
            "a train enters {piece} from {end} without {token}", piece=boundary[1], end=end, token=with_noun(token)
        )
        for action in unharmed(builder.heading_over[boundary]):
            action.add_accident(Accident(-builder.state(token.name, end), rule, text))


def _from_sidings(builder: MachineBuilder, token: Token, rule: Rule) -> None:
    """A train that comes onto the line anywhere else has no token while that is at an end, or in its instruments."""
    places = ("home", *token.places[:2]) if token.kind == "token" else token.places[:2]
    is_elsewhere = builder.logic.any(builder.state(token.name, place) for place in places)
    at_ends = {boundary for _, boundary in ends(builder.machine, token)}
    for (origin, piece), actions in builder.heading_over.items():
        if piece in token.line and origin not in token.line and (origin, piece) not in at_ends:
            text = gettext(
                "a train comes onto the line from {origin} without {token}", origin=origin, token=with_noun(token)
            )
            for action in unharmed(actions):
                action.add_accident(Accident(is_elsewhere, rule, text))
