"""The circuit diagram of each post: its relay circuits drawn whole, and a row for each other sign."""

from functools import cached_property

from markupsafe import Markup

from blocksim.base.diagnostics import Location
from blocksim.base.messages import gettext, joined, pgettext
from blocksim.circuits.graph import Branch, Circuit
from blocksim.station.apparatus import EARTH, Contact, Joint, Post, Sign
from blocksim.station.conditions import Not
from blocksim.station.opposites import plainly
from blocksim.station.relays import Relay
from blocksim.views.drawing.circuits.block_lines import block_lines
from blocksim.views.drawing.circuits.relay_circuits import RelayCircuits
from blocksim.views.drawing.circuits.relay_links import RelayLinks
from blocksim.views.drawing.circuits.relay_sheet import BranchWords, RelaySheet
from blocksim.views.drawing.circuits.sign_rows import SignRows
from blocksim.views.drawing.circuits.symbols import ARMS, DiagramSheet
from blocksim.views.drawing.condition_words import in_words
from blocksim.views.drawing.state_keys import BranchKeys
from blocksim.views.drawing.svg import View, element, last_word, picture


class Diagrams:
    """Draws the circuits of a station in one state."""

    def __init__(self, circuit: Circuit, view: View) -> None:
        self._circuit = circuit
        self._view = view
        self.keys = BranchKeys(circuit)

    def post(self, post: Post) -> Markup:
        """Returns all sheets of a post in one picture."""
        placed = []
        width = height = 0.0
        for sheet in self._sheets(post):
            placed.append(element("g", *sheet.parts, transform=f"translate(0 {height:g})"))
            width = max(width, sheet.width)
            height += sheet.height
        return _picture_of(post, DiagramSheet(placed, width, height))

    def sheets(self, post: Post) -> list[Markup]:
        """Returns a picture for each sheet of a post, so that a page can end between them."""
        return [_picture_of(post, sheet) for sheet in self._sheets(post)]

    def lines(self, posts: list[Post]) -> Markup | None:
        """Returns a picture of the lines that join these posts, if any do."""
        return block_lines(self._circuit, self._view, self.keys, posts)

    @cached_property
    def relay_circuits(self) -> RelayCircuits:
        return RelayCircuits(self._circuit)

    def _sheets(self, post: Post) -> list[DiagramSheet]:
        sheets = []
        for branches in self.relay_circuits.sheets(post.name):
            links = RelayLinks(branches, self.keys, self._joints)
            words = {branch: self._words(branch, post) for branch in branches}
            sheets.append(RelaySheet(self._circuit, self._view, links, words).draw())
        signs = [sign for sign in post.signs if not self._is_in_a_relay_circuit(post, sign)]
        sources = [own for own in self._circuit.sources[post.name] if own.one not in self.relay_circuits.nodes]
        if signs or sources:
            sheets.append(SignRows(self._circuit, self._view, self.keys, post).draw(signs, sources))
        return sheets

    def _is_in_a_relay_circuit(self, post: Post, sign: Sign) -> bool:
        nodes = {self._circuit.ends(name, post.name)[0] for name in sign.names} - {EARTH}
        return bool(nodes) and nodes <= self.relay_circuits.nodes and sign.at not in self._signs_from_earth_to_earth

    @cached_property
    def _signs_from_earth_to_earth(self) -> set[Location]:
        """The signs with a branch that belongs to no circuit, and so is on no relay sheet."""
        return {branch.at for branch in self._circuit.branches if branch.one == branch.other == EARTH}

    @cached_property
    def _joints(self) -> set[str]:
        return {joint.name for joint in self._circuit.station.every(Joint)}

    @cached_property
    def _contacts(self) -> dict[str, Contact]:
        return {contact.name: contact for contact in self._circuit.station.every(Contact)}

    @cached_property
    def _relay_of_coil(self) -> dict[str, Relay]:
        return {coil: relay for relay in self._circuit.station.every(Relay) for coil in relay.coils}

    def _words(self, branch: Branch, post: Post) -> BranchWords:
        """Returns the words at a branch. A contact says when it is closed, and what stands in another post says so."""
        if branch.kind in ARMS and branch.name in self._contacts:
            pressed = self._contacts[branch.name].when
            closed = pressed if branch.kind == "pressed" else plainly(self._circuit.station, Not(pressed))
            return BranchWords(in_words(self._circuit.station, closed, post.own), f"({post.own(branch.name)})")
        name = last_word(branch.name)
        if branch.kind == "wire":
            return BranchWords("", "")
        if branch.kind == "line":
            return BranchWords(name, "")
        notes = []
        if branch.kind in ("inductor", "commutator"):
            name = "c" if branch.kind == "inductor" else "c1"
            notes.append(pgettext("in a circuit", "inductor"))
        elif branch.kind not in ARMS and branch.name in self._relay_of_coil:
            notes += _notes_on_coil(branch.name, self._relay_of_coil[branch.name])
        if branch.post != post.name:
            notes.append(pgettext("in a circuit", "at {post}", post=branch.post))
        return BranchWords(name, joined(" ", notes))


def _notes_on_coil(coil: str, relay: Relay) -> list[str]:
    notes = [pgettext("in a circuit", "slow")] if relay.kind == "slow" else []
    if coil == relay.name:
        return notes
    name = last_word(relay.name)
    if relay.kind != "stick":
        return [*notes, pgettext("in a circuit", "of {relay}", relay=name)]
    if coil == relay.coils[0]:
        return [pgettext("in a circuit", "picks {relay}", relay=name)]
    return [pgettext("in a circuit", "drops {relay}", relay=name)]


def _picture_of(post: Post, sheet: DiagramSheet) -> Markup:
    return picture(
        (0, 0, sheet.width, sheet.height), gettext("Circuit of post {post}", post=post.name), "circuit", *sheet.parts
    )
