"""Seeded changes to the text of a station that must not change what it means."""

import re

import blocksim
from blocksim.language import writer
from blocksim.language.grammar import all_keywords, parser_for
from blocksim.language.steps import ASSUMPTION_STEPS, SEQUENCE_STEPS
from blocksim.language.syntax import Source, canonical, subtrees, tokens
from blocksim.language.vocabulary import declared_names, declared_states, nested
from blocksim.station.apparatus import COLOURS, LEVER_KINDS
from blocksim.station.hazards import HAZARDS

_STATES = """clear stop caution passed set unset moved home down occupied empty moving locked awaiting pressed idle lit
dark flashing steady ringing silent closed open running carried approached obstructed opposed forward backward"""
_OTHERS = """next needle signals towards barriers gates usual all lights semaphores mechanical electric repetition put
back keys group error warning note crank notice length speed gradient"""
_PHRASES = [*HAZARDS, *(str(form).lower() for form in (*SEQUENCE_STEPS, *ASSUMPTION_STEPS)), _STATES, _OTHERS]
WORDS = sorted({*all_keywords(), *COLOURS, *LEVER_KINDS, *re.findall(r"\w+", " ".join(_PHRASES))})
"""Every word that means something somewhere in the language."""
_MARKS = ["#", '"', ",", ";", "{", "}", ":", "\\", "m_1", "\u2082", "(2)", "# table.csv, row 3", "require all", "$"]
_TERMINALS = ("E", "c", "c1", "k")
_TITLED = ("field", "key", "relay", "track_circuit", "slide", "points", "crossing", "slip", "derailer", "signal")
_TITLED += ("rail_contact", "route", "level_crossing", "token", "release_key", "timed_release", "overlap_timer", "post")


def hostile(random):
    """Returns a text with marks and a few words of the language, or with all of its words."""
    words = random.sample(WORDS, random.choice([1, 3, len(WORDS)])) + random.sample(_MARKS, 2)
    return " ".join(random.sample(words, len(words)))


def _all_tokens(text):
    return list(parser_for("station").parse_interactive(text).iter_parse())


def _statements(text):
    return list(nested(subtrees(Source(text, "").parse("station"))))


def _replaced(text, changes):
    """Returns the text with new words in place of tokens, given pairs of both."""
    for token, new in sorted(changes, key=lambda change: -change[0].start_pos):
        text = text[: token.start_pos] + new + text[token.end_pos :]
    return text


def with_comments(text, random):
    """Every line gets a comment, and every list goes on after each comma, behind a comment."""
    commas = [token for token in _all_tokens(text) if token.type == "COMMA"]
    text = _replaced(text, [(comma, ",\n") for comma in commas])
    return "".join(f"{line} # {hostile(random)}\n" for line in text.split("\n"))


def with_titles(text, random):
    """Every title is replaced, often by one that others have too, and parts without a title get one."""
    common = hostile(random)
    changes = []
    for node in _statements(text):
        title = writer.quote(random.choice([common, hostile(random)]))
        if tokens(node, "STRING") and node.data != "finding":
            changes.append((tokens(node, "STRING")[0], title))
        elif node.data in _TITLED:
            changes.append((tokens(node)[0], f"{tokens(node)[0]} {title}"))
    return _replaced(text, changes)


def with_other_case(text, random):
    """Keywords and the language's own states are written in capitals, or begin with one."""
    statements = _statements(text)
    own = {part for node in statements for word in declared_names(node) for part in word.split(".")}
    own |= {word for node in statements for word in declared_states(node)}
    words = [token for token in _all_tokens(text) if token in WORDS and (token.type != "NAME" or token not in own)]
    return _replaced(text, [(word, random.choice([word.upper(), word.capitalize()])) for word in words])


def in_other_order(text, random):
    """The statements of the file, and those in each pair of braces, are shuffled."""
    blocks = [[""]]
    previous = "_NL"
    for token in _all_tokens(text):
        lines = blocks[-1]
        if token.type == "LBRACE":
            blocks.append([""])
        elif token.type == "RBRACE":
            blocks.pop()
            blocks[-1][-1] += "{" + "\n".join(random.sample(lines, len(lines))) + "} "
        elif token.type not in ("_NL", "_GOES_ON"):
            lines[-1] += f"{token} "
        elif previous in ("COMMA", "COLON"):
            continue
        else:
            lines.append("")
        previous = token.type
    return "\n".join(random.sample(blocks[0], len(blocks[0])))


def _renamed(text, new_names):
    changes = []
    due = subtrees(Source(text, "").parse("station"))
    for node in due:
        due += [tree for tree in subtrees(node) if tree.data != "figure" or "towards" in tokens(tree)]
        words = {"position": tokens(node)[:1], "figure": tokens(node)[-1:]}.get(node.data, tokens(node))
        for word in words:
            changes.append((word, ".".join(new_names.get(canonical(part), part) for part in word.split("."))))
    return _replaced(text, changes)


def with_other_names(text, random, tries=8):
    """All names are changed and sort otherwise. Some become words of the language, where the reader lets them."""
    declared = {
        canonical(part) for node in _statements(text) for word in declared_names(node) for part in word.split(".")
    }
    old = sorted(name for name in declared if name.lower() not in WORDS and name not in _TERMINALS)
    new = [f"{random.choice('nNzZ')}{number}x" for number in random.sample(range(len(old)), len(old))]
    text = _renamed(text, dict(zip(old, new, strict=True)))
    unused = [word for word in WORDS if word not in declared]
    for name, word in zip(random.sample(new, len(new)), random.sample(unused, tries), strict=False):
        attempt = _renamed(text, {name: word})
        if _is_accepted(attempt, word):
            text = attempt
    return text


def _is_accepted(text, name):
    """Returns whether the text is read without an error or a warning, and with the word as a declared name."""
    try:
        station = blocksim.loads(text)
    except blocksim.InputError:
        return False
    return not station.notes and any(name in declared_names(node) for node in _statements(text))


REWORDINGS = (with_comments, with_titles, with_other_case, in_other_order, with_other_names)
