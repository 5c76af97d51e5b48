"""Reads one statement of any kind. Posts, operations and rules are read here, and the rest is handed on."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeVar, get_args

from blocksim.base.diagnostics import Severity
from blocksim.language import gear
from blocksim.language.figures import read_figures
from blocksim.language.fittings import read_fitting
from blocksim.language.hazards import read_fouling, read_promise, read_requirement
from blocksim.language.locks import release_locks
from blocksim.language.names import Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.rule_book import read_rule_book
from blocksim.language.signs import read_chain
from blocksim.language.steps import ASSUMPTION_STEPS, read_step
from blocksim.language.syntax import clause, names_in, subtrees, title_of, tokens, unquoted
from blocksim.language.trackwork import read_trackwork
from blocksim.language.train_detection import read_train_detection
from blocksim.station.apparatus import Contact, Line, Lock, Part, Post, Sign, Stated
from blocksim.station.conditions import Is, conjuncts
from blocksim.station.design import Assumption, Claim, Finding, Formula, Operation
from blocksim.station.relays import Cable

S = TypeVar("S", bound=Stated)


def of_kind(kind: type[S], stated: Iterable[Stated]) -> tuple[S, ...]:
    """Returns those of the things stated that are of one class."""
    return tuple(item for item in stated if isinstance(item, kind))


def read_statement(statement: Statement, names: Names) -> Iterable[Stated]:
    """Returns what a statement outside any post says. Errors are noted in `names`."""
    node, scope = statement.node, statement.scope
    if node.data in _READERS:
        return [_READERS[node.data](statement, names)]
    match node.data:
        case "title":
            return []
        case "lines":
            return [Line(scope.full(word), at=scope.source.at(word)) for word in tokens(node)]
        case "lever" | "slide" | "lock":
            stated = read_fitting(statement, names)
            for contact in of_kind(Contact, stated):
                names.fail("misplaced", "contacts belong to a post", contact.at, "move the lever into one")
            return stated
    return read_trackwork(statement, names)


def _cable(statement: Statement, names: Names) -> Cable:
    lines = (names.find("wiring", word, statement.scope, ["line"]) for word in tokens(statement.node))
    return Cable(tuple(lines), at=statement.at)


def _post(statement: Statement, names: Names) -> Post:
    node = statement.node
    stated = [item for fitting in statement.fittings for item in read_fitting(fitting, names)]
    parts = of_kind(Part, stated)
    return Post(
        statement.scope.full(tokens(node)[0]),
        parts,
        signs=of_kind(Sign, stated),
        locks=of_kind(Lock, stated) + release_locks(statement, parts, names),
        ground_frame=bool(tokens(node, "GROUND")),
        works=names.parts(names_in(node, "worked"), statement.scope, "points", "signal", "level crossing"),
        commands=tuple(
            dict.fromkeys(names.find("post", word, statement.scope) for word in names_in(node, "commanded"))
        ),
        title=title_of(node),
        at=statement.at,
    )


def _placed_title(statement: Statement) -> str:
    """Returns the title of a statement, led by the name of the placed station that it stands in, if any."""
    title, placed = title_of(statement.node), statement.scope.holder
    return f"{placed}: {title}" if placed else title


def _operation(statement: Statement, names: Names) -> Operation:
    node, scope = statement.node, statement.scope
    formulas = []
    for row in subtrees(node, "formulas"):
        post = names.find("post", tokens(row)[0], scope)
        if not post:
            continue
        inside = Scope(scope.source, post + ".", scope)
        for sign in subtrees(clause(row, "signs")):
            at = scope.source.at(sign)
            if subtrees(sign):
                names.fail("fraction-in-formula", "a formula is one path: it has no fraction or label", at)
            formulas.append(Formula(post, read_chain(tokens(sign), inside, names), at=at))
    given = _given_positions(statement, names)
    key = names.find("part", tokens(node)[0], scope, ["key"])
    return Operation(_placed_title(statement), key, tuple(formulas), given, at=statement.at)


def _given_positions(statement: Statement, names: Names) -> tuple[Is, ...]:
    """Returns the positions that an operation names after `with`."""
    given = clause(statement.node, "given")
    if given is None:
        return ()
    terms = conjuncts(names.condition(subtrees(given)[0], statement.scope))
    positions = tuple(term for term in terms if isinstance(term, Is))
    if len(positions) < len(terms):
        message = 'an operation is meant for one state: list its positions with "and"'
        names.fail("wrong-kind", message, statement.scope.source.at(given))
    return positions


def _claim(statement: Statement, names: Names) -> Claim:
    node = statement.node
    kind: Literal["never", "always", "possible"] = "possible"
    if tokens(node, "NEVER"):
        kind = "never"
    elif tokens(node, "ALWAYS"):
        kind = "always"
    return Claim(kind, _placed_title(statement), names.condition(subtrees(node)[0], statement.scope), at=statement.at)


def _assumption(statement: Statement, names: Names) -> Assumption:
    node, scope = statement.node, statement.scope
    steps = [read_step(tokens(handling), ASSUMPTION_STEPS, scope, names) for handling in subtrees(node, "handling")]
    condition = names.condition(subtrees(node)[-1], scope)
    return Assumption(title_of(node), tuple(step for step in steps if step), condition, at=statement.at)


def _finding(statement: Statement, names: Names) -> Finding:
    word = tokens(statement.node)[0]
    kind, message, *parts = map(unquoted, tokens(statement.node, "STRING"))
    severity = next((known for known in get_args(Severity) if known == word.lower()), None)
    if severity is None:
        names.fail("unknown-state", f'no finding is "{word}"', statement.at, "use error, warning or note")
    return Finding(severity or "error", kind, message, tuple(parts), at=statement.at)


_READERS: dict[str, Callable[[Statement, Names], Stated]] = {
    "cable": _cable,
    "post": _post,
    "operation": _operation,
    "claim": _claim,
    "assumption": _assumption,
    "finding": _finding,
    "rule_book": read_rule_book,
    "measure": read_figures,
    "train": read_figures,
    "duration": read_figures,
    "requirement": read_requirement,
    "promise": read_promise,
    "fouling": read_fouling,
    "train_detection": read_train_detection,
    **gear.READERS,
}
"""The readers of the statements that state exactly one thing, by their rule in the grammar."""
