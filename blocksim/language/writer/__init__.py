"""The one writer of `.boda` text. Whatever makes or changes a station writes its statements through this package.

A statement is written from the frozen data of `station/`:

    write(Lock("needs", Is("k1", "reversed"), (Is("W1", "normal"),)))       lock k1 reversed needs W1 normal
    write(Section("t1", title='the "long" one'))                            section t1 "the \\"long\\" one"

`write` uses the full style, which certificates hash. A `Writer` can be set to a style that is briefer or wraps long
lists. Titles and comments may hold any text. Names must be names of the language already.

Every function returns one string, which has line ends inside it if it is wrapped or is a block, and none at its end.
Only `Writer.statements` returns a list, and only `document` ends its text with a line end.
"""

from blocksim.language.writer.statements import Naming, Writer, worked_contacts
from blocksim.language.writer.text import (
    comment,
    define_post,
    define_station,
    document,
    include,
    instrument,
    place,
    post_block,
    quote,
    rule_book,
    station_title,
    with_comment,
)

FULL = Writer()
"""The style that spells out every state and wraps nothing."""

write = FULL.statement

__all__ = [
    "FULL",
    "Naming",
    "Writer",
    "comment",
    "define_post",
    "define_station",
    "document",
    "include",
    "instrument",
    "place",
    "post_block",
    "quote",
    "rule_book",
    "station_title",
    "with_comment",
    "worked_contacts",
    "write",
]
