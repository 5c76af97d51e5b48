"""Reads wiring: Boda's signs (Schaltungszeichen), and the chains of names of which signs and formulas are made."""

from lark import Token

from blocksim.base.diagnostics import Location
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.syntax import Node, canonical, clause, names_in, subtrees, tokens
from blocksim.station.apparatus import EARTH, INDUCTOR_TERMINALS, Chain, Contact, Fraction, Sign
from blocksim.station.conditions import Is


def read_chain(words: list[Token], scope: Scope, names: Names) -> Chain:
    """Returns the full names of a row of wiring in a post. Those in error are left out."""
    found = (_wiring_name(word, scope, names) for word in words)
    return tuple(name for name in found if name)


def _wiring_name(word: Token, scope: Scope, names: Names) -> str:
    """Returns the earth, a terminal of the inductor, a line, or something of the post's own; or else nothing."""
    plain, post, known = canonical(word), scope.holder, names.spaces["wiring"]
    if plain == EARTH:
        return EARTH
    if plain in INDUCTOR_TERMINALS:
        return scope.prefix + plain
    if not any(meaning in known for meaning in scope.meanings(plain)):
        part = names.spaces["part"].get(scope.full(plain))
        if part and part.noun == "field":
            message = f"field {word} has coils with names of their own, or is direct and has none"
            names.fail("unknown-name", message, scope.source.at(word), "name one of its coils")
        return names.find("wiring", word, scope, ["coil", "line"], post)  # This notes that there is none.
    name = names.find("wiring", word, scope)
    if known[name].noun != "line" and name.rpartition(".")[0] != post:
        message = f"{known[name].noun} {name} does not belong to post {post}"
        names.fail("foreign-part", message, scope.source.at(word), "posts are joined by lines")
    return name


def read_sign(node: Node, scope: Scope, names: Names) -> list[Sign | Contact]:
    """Returns a sign, after any contacts that its fractions imply without naming them."""
    at = scope.source.at(node)
    labels, fractions = names_in(node, "label"), subtrees(node, "fraction", "printed")
    contacts = [names.find("contact", label, scope, ["contact"], scope.holder) for label in labels]
    implied = []
    if not labels and clause(node, "printed"):
        implied = _implied_contacts(len(fractions), scope, names, at)
        contacts = [contact.name for contact in implied]
    if len(contacts) != len(fractions):
        message = f"each fraction needs one label: this sign has {len(fractions)} and {len(labels)}"
        names.fail("label-count", message, at, "name the contact, as in (u) L1 m1 b/c")
    items = [child for child in node.children if isinstance(child, Token) or child.data != "label"]
    if any(not isinstance(item, Token) for item in items[1:-1]):
        message = "a fraction stands only at an end of its sign"
        names.fail("fraction-inside", message, at, "split the sign in two, at a joint")
    elif len(items) == 1 and fractions:
        names.fail("no-stem", "a fraction needs something beside it to switch", at, "as in (u) L1 b/c")
    left = right = None
    for number, fraction in enumerate(fractions):
        rest, pressed = (read_chain(tokens(arm), scope, names) for arm in subtrees(fraction))
        contact = contacts[number] if number < len(contacts) else ""
        if fraction is items[0]:
            left = Fraction(contact, rest, pressed)
        else:
            right = Fraction(contact, rest, pressed)
    return [*implied, Sign(read_chain(tokens(node), scope, names), left, right, at=at)]


def _implied_contacts(number: int, scope: Scope, names: Names, at: Location) -> list[Contact]:
    """Declares and returns so many contacts of the post's only key. Boda leaves out the labels in such a post."""
    keys = [key for key in names.all_parts("key") if key.rpartition(".")[0] == scope.holder]
    if len(keys) != 1:
        return []
    return [Contact(names.declare_implied_contact(scope, at), Is(keys[0], "down"), at=at) for _ in range(number)]
