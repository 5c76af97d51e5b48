"""Reads the track plan in a BahnDSL file, the language in which SWTbahn's layouts are described."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from lark import Token

from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, listed
from blocksim.formats.layouts import bahn_syntax
from blocksim.formats.layouts.plan import PieceKind, PlanPiece, PlanSignal, Port, SignalWorking, TrackPlan
from blocksim.formats.layouts.station_text import StationDraft
from blocksim.language.syntax import Node, Source, subtrees, tokens

_PORTS: dict[PieceKind, tuple[str, ...]] = {
    "section": ("down", "up"),
    "points": ("stem", "straight", "side"),
    # Straight across, 1 leads to 2.
    "slip": ("down1", "up2", "down2", "up1"),
    "crossing": ("down1", "up2", "down2", "up1"),
}
_STOPPING = ("entry", "exit", "block", "shunting", "halt")
_NOT_STOPPING = ("distant", "platformlight", "peripheral")


class BahnElement(NamedTuple):
    """A block, points or a crossing. Points are a double slip if the layout uses the ports of one."""

    name: Token
    kinds: tuple[PieceKind, ...]
    segments: list[Token]


class BahnLayout:
    """The track and signals of a BahnDSL file, as a closed `plan`. Its dictionaries go by the names in the file."""

    def __init__(self, source: Source, draft: StationDraft, termini: Collection[str]) -> None:
        self.source = source
        self.draft = draft
        self.termini = termini
        """The signals at which routes begin or end. They stop trains, whatever their type."""
        self.plan = TrackPlan(draft)
        self.segments: dict[str, float] = {}
        """For each segment, which is what one detector watches, its length in metres."""
        self.elements: dict[str, BahnElement] = {}
        self.signal_types: dict[str, str] = {}
        self.composites: dict[str, list[Token]] = {}
        self.pieces: dict[str, PlanPiece] = {}
        self.signals: dict[str, PlanSignal] = {}
        self.one_way: dict[Port, None] = {}
        """The ports by which no train may leave."""
        self._declared: dict[str, Token] = {}
        self._module = self._only_module(bahn_syntax.parse(source))
        self.name = str(tokens(self._module)[0])
        self.at = source.at(self._module)
        self._read_signals()
        self._read_elements()
        self._read_layout()
        self._measure()
        self._report_unplaced()
        self._allow_turning()
        self.plan.close()

    def _remark(self, where: Node | Token, severity: Severity, kind: str, message: str, *parts: str) -> None:
        self.draft.remark(self.source.at(where), severity, kind, message, *map(str, parts))

    def _only_module(self, tree: Node) -> Node:
        """Returns the first module of the file, and reports whatever else it has."""
        modules = subtrees(tree, "module")
        if not modules:
            hint = "import the file that has the layout, usually config.bahn"
            raise InputError(Diagnostic("no-track", "this file has no module", Location(self.source.file), hint))
        for node in modules[1:] + subtrees(tree, "function"):
            name = tokens(node)[0]
            reason = "only the first is" if node.data == "module" else "what it does is no part of the station"
            self._remark(name, "warning", "left-out", f"the {node.data} {name} is not read: {reason}", name)
        return modules[0]

    def _items(self, rule: str) -> Iterator[Node]:
        """Yields the entries of all the module's lists of one kind."""
        return (item for node in subtrees(self._module, rule) for item in subtrees(node))

    def _is_new(self, name: Token) -> bool:
        """Declares a name and returns True, or reports that it is declared already."""
        first = self._declared.setdefault(str(name), name)
        if first is not name:
            self._remark(
                name, "error", "duplicate", f"{name} is declared twice; that in line {first.line} counts", name
            )
        return first is name

    def _read_signals(self) -> None:
        for node in self._items("signals"):
            first, *rest = tokens(node)
            if node.data == "composite" and self._is_new(first):
                self.composites[str(first)] = rest
            elif node.data == "signal" and self._is_new(rest[0]):
                self.signal_types[str(rest[0])] = str(first)
        simple = dict(self.signal_types)
        for name, members in self.composites.items():
            for member in members:
                if member not in simple:
                    self.draft.unknown(self.source.at(member), name, "signal", str(member), simple)
            types = (simple[member] for member in members if member in simple)
            self.signal_types[name] = next((kind for kind in types if kind not in _NOT_STOPPING), "distant")

    def _read_elements(self) -> None:
        for node in self._items("segments"):
            name = tokens(node)[0]
            if name in self.segments:
                self._remark(name, "error", "duplicate", f"{name} is declared twice; the first counts", name)
            self.segments.setdefault(str(name), bahn_syntax.metres(node, self.source))
        blocks = [block for node in subtrees(self._module, "blocks") for block in bahn_syntax.blocks(node, self.source)]
        elements = [BahnElement(block.name, ("section",), block.segments) for block in blocks]
        for node in (*self._items("points"), *self._items("crossings")):
            name, segment = tokens(node)
            elements.append(BahnElement(name, ("points", "slip") if node.data == "point" else ("crossing",), [segment]))
        self.elements = {str(element.name): element for element in elements if self._is_new(element.name)}
        for element in self.elements.values():
            for segment in element.segments:
                if segment not in self.segments:
                    self.draft.unknown(self.source.at(segment), element.name, "segment", str(segment), self.segments)
        self._report_unread(blocks)

    def _report_unread(self, blocks: list[bahn_syntax.BahnBlock]) -> None:
        self._note([block.name for block in blocks if "limit" in block.clauses], "speed limits are not read")
        self._note([block.name for block in blocks if "admits" in block.clauses], "a block takes every type of train")
        for rule in ("peripherals", "reversers", "trains"):
            if filled := [node for node in subtrees(self._module, rule) if len(node.children) > 1]:
                self._remark(filled[0], "note", "left-out", f"the {rule} are not read: they do not bear on the locking")
        reversed_at_first = [tokens(node)[0] for node in self._items("points") if tokens(node, "REVERSE")]
        self._note(reversed_at_first, "points lie normal at rest, whatever their initial position")

    def _note(self, names: list[Token], message: str, severity: Severity = "note") -> None:
        """Records one finding that something is left out of all these parts, if there are any."""
        if names:
            self._remark(names[0], severity, "left-out", f"{message}: {listed(names)}", *names)

    def _read_layout(self) -> None:
        chains = list(self._items("layout"))
        self._add_pieces([tokens(reference) for chain in chains for reference in subtrees(chain)])
        if not self.pieces:
            hint = 'join its blocks and points in a "layout" list'
            raise InputError(Diagnostic("no-track", f"the module {self.name} lays no track", self.at, hint))
        for chain in chains:
            ends = [self._end(reference) for reference in subtrees(chain)]
            joints = [child for child in chain.children if isinstance(child, Token)]
            if not joints:
                name = tokens(subtrees(chain)[0])[0]
                self._remark(name, "warning", "left-out", f'{name} stands alone here, without "--"', name)
            for joint, (one, other) in zip(joints, pairwise(ends), strict=True):
                if isinstance(one, Port) and isinstance(other, Port):
                    self._join(one, other, joint)
                elif isinstance(one, Token) and other:
                    self._place(one, other)
                elif isinstance(other, Token) and one:
                    self._place(other, one)

    def _add_pieces(self, references: list[list[Token]]) -> None:
        """Makes a piece of each element that the layout refers to. The ports that it uses tell the kind."""
        kinds: dict[str, PieceKind] = {}
        for name, *port in references:
            if name not in self.elements:
                continue
            for kind in self.elements[name].kinds:
                if port and port[0] in _PORTS[kind]:
                    kinds.setdefault(name, kind)
        for original, element in self.elements.items():
            if original in kinds:
                piece = self.plan.add(kinds[original], original, _PORTS[kinds[original]], self.source.at(element.name))
                piece.detectors = tuple(dict.fromkeys(map(str, element.segments)))
                self.pieces[original] = piece

    def _end(self, reference: Node) -> Port | Token | None:
        """Returns the port or the name of the signal that a reference means. If it is neither, that is reported."""
        name, *port = tokens(reference)
        piece = self.pieces.get(name)
        if name in self.signal_types and not port:
            return name
        if piece and port and port[0] in piece.port_names:
            return Port(piece, str(port[0]))
        if name in self._declared:
            possible = self.elements[name].kinds if name in self.elements else ()
            kinds = (piece.kind,) if piece else possible
            ends = listed((f"{name}.{end}" for kind in kinds for end in _PORTS[kind]), "or") or name
            message = f"the join at {'.'.join([name, *port])} is left out: write {ends}"
            self._remark(name, "error", "wrong-track", message, name)
        else:
            self.draft.unknown(self.source.at(name), "the layout", "element or signal", str(name), self._declared)
        return None

    def _join(self, one: Port, other: Port, joint: Token) -> None:
        """Joins two ports. Between the two ends of one block, a joint only gives the direction of running."""
        name = one.piece.name
        if one.piece is not other.piece or one.piece.kind != "section" or one == other:
            self.plan.join(one, other, self.source.at(joint))
            if joint == "->":
                message = f'{one} and {other} are joined both ways: "->" counts only between the ends of one block'
                self._remark(joint, "warning", "left-out", message, name, other.piece.name)
        elif joint == "->" and other in self.one_way:
            self._remark(joint, "error", "wrong-track", f"{name} is given both directions; the first counts", name)
        elif joint == "->":
            self.one_way[one] = None
            self._remark(joint, "note", "no-turning", f"{name} is one-way, so trains do not turn in it", name)

    def _place(self, name: Token, port: Port | Token) -> None:
        """Places a signal at the end of a block, unless it stops no train."""
        kind = self.signal_types[name]
        first = self.signals.get(name)
        if not isinstance(port, Port) or port.piece.kind != "section":
            message = f"{name} is not placed at {port}: a signal stands at an end of a block"
            self._remark(name, "error", "wrong-track", message, name)
        elif first and first.port != port:
            message = f"{name} is not placed at {port}: it stands at {first.port} already"
            self._remark(name, "error", "wrong-track", message, name)
        elif kind in _NOT_STOPPING and name not in self.termini:
            return
        elif not first and (signal := self.plan.place(str(name), port, self.source.at(name))):
            self.signals[str(name)] = signal
            signal.working = SignalWorking(fixed=kind == "halt")
            if kind not in _STOPPING:
                message = f'{name} is of the type "{kind}", and is taken as a signal at which trains stop'
                self._remark(name, "warning", "unclear", message, name)

    def _measure(self) -> None:
        """Gives each piece its length. A segment that several pieces share is divided evenly between them."""
        sharers = Counter(segment for piece in self.pieces.values() for segment in piece.detectors)
        for piece in self.pieces.values():
            piece.length = sum(self.segments.get(segment, 0) / sharers[segment] for segment in piece.detectors)
        declared = (tokens(node)[0] for node in self._items("segments"))
        self._note(
            [name for name in declared if name not in sharers], "segments in no piece of the layout are left out"
        )

    def _report_unplaced(self) -> None:
        for name, members in self.composites.items():
            # A composite signal and its main signal are one mast, by whichever name the layout places it.
            mains = (member for member in members if self.signal_types.get(member, "distant") not in _NOT_STOPPING)
            mast = [name, *map(str, mains)]
            if placed := next((self.signals[part] for part in mast if part in self.signals), None):
                self.signals |= {part: placed for part in mast if part not in self.signals}
        unplaced = [self._declared[name] for name in self.signal_types if name not in self.signals]
        lights = [name for name in unplaced if self.signal_types[name] in _NOT_STOPPING]
        self._note(lights, "distant signals and lights stop no train, and are left out")
        others = [name for name in unplaced if self.signal_types[name] not in _NOT_STOPPING]
        self._note(others, "signals with no place in the layout are left out")
        elements = [element.name for name, element in self.elements.items() if name not in self.pieces]
        self._note(elements, "elements with no place in the layout are no track", "warning")

    def _allow_turning(self) -> None:
        """Lets trains turn in dead ends, and in blocks that have a signal at both ends.

        A train that turned towards an end without a signal would leave with no route, which SWTbahn's trains never do.
        """
        for piece in self.pieces.values():
            if piece.kind != "section" or any(port in self.one_way for port in piece.ports):
                continue
            unguarded = [str(port) for port in piece.ports if port not in self.plan.signals]
            piece.turning = not unguarded or any(port not in self.plan.joins for port in piece.ports)
            if not piece.turning:
                message = f"no signal stands at {listed(unguarded, 'or')}, so trains do not turn in {piece.name}"
                self.draft.remark(piece.at, "note", "no-turning", message, piece.name)
