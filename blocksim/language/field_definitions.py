"""Writes out `field F is Definition(…)` as the statements of that definition, with the names that it is given.

The field gets the name F, and whatever else the definition declares gets F after its own name. Every word takes its
place from the line that asks for it, so that is where errors and refusals point.
"""

from collections.abc import Iterator
from functools import cache

from lark import Token, Tree

from blocksim.base import bundled
from blocksim.base.diagnostics import Diagnostic, InputError, counted
from blocksim.language.syntax import Node, Source, canonical, clause, names_in, subtrees, tokens
from blocksim.language.vocabulary import declared_names

_LISTS_OF_NAMES = ("key_lock", "freed_by")
_WITHOUT_NAMES = ("window", "style", "positions")


@cache
def standard_fields(flawed: bool = False) -> dict[str, Node]:
    """Returns the definitions that come with blocksim, or their `flawed` twins, by their names in plain spelling."""
    path = bundled.folder("stations") / "parts" / ("flawed-instruments.boda" if flawed else "instruments.boda")
    tree = Source(path.read_text(encoding="utf-8"), path.name).parse("station")
    return {canonical(names_in(node, "call")[0]): node for node in subtrees(tree, "define_field")}


def written_out(instrument: Node, definition: Node, source: Source) -> list[Node]:
    """Returns the statements that an `instrument` of the source stands for. Raises InputError."""
    expansion = _Expansion(instrument, definition, source)
    statements = [expansion.tree(node) for node in subtrees(clause(definition, "field_body"))]
    return [_as_asked(node, instrument) if node.data == "field" else node for node in statements]


def _as_asked(field: Node, instrument: Node) -> Node:
    """Returns the statement of the field with the title, the state at rest and the window that its user has given."""
    title = tokens(instrument, "STRING") or tokens(field, "STRING")
    state = _rest_state(instrument) or _rest_state(field)
    window = subtrees(instrument, "window") or subtrees(field, "window")
    others: list[Node | Token] = [*tokens(field, "DIRECT"), *subtrees(field, "coils", "freed_by")]
    return Tree("field", [*tokens(field), *title, *state, *others, *window])


def _rest_state(node: Node) -> list[Token]:
    return tokens(node, "FREE") + tokens(node, "BLOCKED")


class _Expansion:
    def __init__(self, instrument: Node, definition: Node, source: Source) -> None:
        self._source = source
        name, self._called = tokens(instrument)
        body = subtrees(clause(definition, "field_body"))
        parameters, arguments = names_in(definition, "call")[1:], subtrees(instrument, "argument")
        self._usage = f"{self._called}({', '.join(parameters)})"
        fields = [node for node in body if node.data == "field"]
        if len(fields) != 1:
            raise self._error(f"the definition of {self._called} must have just one field", self._called)
        if len(parameters) != len(arguments):
            message = f"{self._called} takes {counted(len(parameters), 'argument')}, not {len(arguments)}"
            raise self._error(message, self._called)
        self._arguments = {canonical(word): subtrees(own)[0] for word, own in zip(parameters, arguments, strict=True)}
        """For each parameter, the condition that is given for it."""
        declared = (word for node in body for word in declared_names(node))
        self._own = {canonical(word): self._placed(word.update(value=word + name)) for word in declared}
        self._own[canonical(tokens(fields[0])[0])] = name

    def _error(self, message: str, at: Token | Node) -> InputError:
        return InputError(Diagnostic("wrong-arguments", message, self._source.at(at), self._usage))

    def _placed(self, token: Token) -> Token:
        return Token.new_borrow_pos(token.type, token.value, self._called)

    def tree(self, node: Node) -> Node:
        """Returns a statement or clause of the definition with the names that it has here."""
        if node.data == "key_lock" and (provided := self._key_lock_with_conditions(node)):
            return provided
        children: list[Node | Token] = []
        for number, child in enumerate(node.children):
            if isinstance(child, Tree):
                children += self._clauses(child, node)
            elif child.type != "NAME" or node.data in _WITHOUT_NAMES or (node.data == "atom" and number > 0):
                children.append(self._placed(child))
            else:
                children += self._names(child, may_be_several=node.data in _LISTS_OF_NAMES)
        return Tree(node.data, children)

    def _clauses(self, node: Node, parent: Node) -> list[Node]:
        """Returns what stands for a clause. For a parameter that is named alone, that is its whole argument."""
        is_bare = node.data == "atom" and len(node.children) == 1
        if not is_bare or canonical(tokens(node)[0]) not in self._arguments:
            return [self.tree(node)]
        parameter = tokens(node)[0]
        is_held = bool(tokens(parent, "HOLDS")) and node is not subtrees(parent)[0]
        if parent.data == "repetition_lock":
            return self._with_conditions(parameter) or self._alternatives(parameter)
        if is_held or parent.data == "slide":
            return self._alternatives(parameter)
        return [self._arguments[canonical(parameter)]]

    def _terms(self, parameter: str) -> list[Node]:
        """Returns what stands between the `or`s of an argument."""
        given = self._arguments[canonical(parameter)]
        return subtrees(given) if given.data == "condition" else [given]

    def _alternatives(self, parameter: str) -> list[Node]:
        """Returns the atoms of an argument that has to be a list."""
        if wrong := [node for node in self._terms(parameter) if node.data != "atom"]:
            message = f'{self._called} takes names for {parameter}, with nothing but "or" between them'
            raise self._error(message, wrong[0])
        return self._terms(parameter)

    def _with_conditions(self, parameter: str) -> list[Node]:
        """Returns `h when k` for each `h and k` of an argument, if all that stands between its `or`s is written so."""
        found: list[Node] = []
        for term in self._terms(parameter):
            if term.data != "conjunction" or subtrees(term)[0].data != "atom":
                return []
            lever, *rest = subtrees(term)
            condition: Node = Tree("conjunction", [*rest]) if rest[1:] else rest[0]
            found.append(Tree("pull_when", [lever, Tree("when", [condition])]))
        return found

    def _key_lock_with_conditions(self, node: Node) -> Node | None:
        """Returns a key lock that comes after one parameter, if each name given for that has a condition."""
        key, cause, *further = tokens(node)
        if further or subtrees(node) or canonical(cause) not in self._arguments:
            return None
        causes: list[list[Node | Token]] = [
            [tokens(subtrees(own)[0])[0], subtrees(own)[1]] for own in self._with_conditions(cause)
        ]
        if not causes:
            return None
        kind = map(self._placed, tokens(node, "MECHANICAL") + tokens(node, "ELECTRIC"))
        also = (Tree("also", own) for own in causes[1:])
        return Tree("key_lock", [*kind, *self._names(key, may_be_several=False), *causes[0], *also])

    def _names(self, word: Token, may_be_several: bool) -> Iterator[Token]:
        head, dot, rest = word.partition(".")
        if given := self._arguments.get(canonical(head)):
            if not may_be_several and (given.data != "atom" or len(given.children) > 1):
                raise self._error(f"{self._called} takes one plain name for {head}", given)
            found = list(dict.fromkeys(tokens(atom)[0] for atom in self._alternatives(head)))
        elif canonical(head) in self._own:
            found = [self._own[canonical(head)]]
        else:
            found, dot = [self._placed(word)], ""
        return (self._placed(name.update(value=f"{name}.{rest}")) if dot else name for name in found)
