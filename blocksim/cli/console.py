"""What all commands share: common options, exit statuses, and the terminal."""

import json
import os
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from blocksim.base import files, interrupts, languages
from blocksim.base.diagnostics import Diagnostic, InputError, Location, printable, too_deep
from blocksim.base.languages import translated
from blocksim.base.messages import gettext

HOLDS, AT_FAULT, UNREADABLE, UNDECIDED = 0, 1, 2, 3
STATUS = {"proved": HOLDS, "refuted": AT_FAULT, "undecided": UNDECIDED}

LANGUAGE_SETTING = "BLOCKSIM_LANGUAGE"

INDENT = " " * 10
"""The width of the column in which `say` puts a verdict."""

Command = TypeVar("Command", bound=Callable[..., None])

PATH = click.Path(path_type=Path, readable=False)

station_file = click.argument("file", type=PATH)
as_json = click.option("--json", "as_json", is_flag=True, help="Put one JSON object on standard output.")
encoding = click.option("--encoding", metavar="NAME", help="Encoding of files that are not Unicode, such as cp1250.")
unbound = click.option("--without-assumptions", "unbound", is_flag=True, help="Let people break the rule book.")
timeout = click.option("--timeout", type=click.FloatRange(0), metavar="SECONDS", help="Leave the rest undecided then.")


def _speak(context: click.Context, parameter: click.Parameter, name: str | None) -> None:
    if name:
        try:
            context.with_resource(languages.speaking(name))
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint=f"--language or {LANGUAGE_SETTING}") from None


def language_option(envvar: str | None = None) -> Callable[[Any], Any]:
    """Returns the option that chooses the language for all that a command does."""
    about = f"The language of verdicts and documents: {' or '.join(languages.available())}. JSON stays the same."
    return click.option("--language", envvar=envvar, metavar="CODE", expose_value=False, callback=_speak, help=about)


language = language_option()


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Returns one decorator that adds several options, in this order."""

    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def output(command: Command) -> Command:
    """Adds the options of a command that writes a station."""
    to = click.option("-o", "--output", type=PATH, metavar="FILE", help="Where to write it; else standard output.")
    return to(click.option("--force", is_flag=True, help="Replace a file that is there already.")(command))


_TYPED = {".boda": "a station", ".ops": "a sequence"}
_COLOURS = {
    "rejected": "red",
    "proved": "green",
    "refuted": "red",
    "found": "red",
    "undecided": "yellow",
    "warning": "yellow",
    "unsafe": "red",
    "hidden": "yellow",
}


def say(text: str = "", word: str = "", error: bool = False, colour: str | None = None) -> None:
    """Prints a line in the user's language. `word` stands in front of it, in its own colour or that of `colour`."""
    lead = translated(word).ljust(len(INDENT)) if word else ""
    if lead and not lead.endswith(" "):
        lead += " "
    if word and not os.environ.get("NO_COLOR"):
        lead = click.style(lead, fg=_COLOURS.get(colour or word), bold=True)
    click.echo(lead + printable(translated(text)), sys.stderr if error else sys.stdout)


def say_wrapped(text: str, word: str = "", error: bool = False) -> None:
    """Prints a paragraph, indented so that `word` stands in front of it."""
    text = translated(text)
    lines = textwrap.fill(text, 100, initial_indent=INDENT, subsequent_indent=INDENT, break_on_hyphens=False)
    say(lines.lstrip() if word else lines, word, error)


def say_json(content: dict[str, object]) -> None:
    click.echo(json.dumps(content))


def say_notes(notes: Iterable[Diagnostic]) -> None:
    for note in notes:
        say(str(note), error=True)


def refuse_clashing(outputs: Mapping[str, Path | None], inputs: Iterable[str | Path]) -> None:
    """Refuses, before any work is done, outputs that would replace an input or each other. They go by their options."""
    files.refuse_same_output(outputs)
    sources = list(inputs)
    for path in outputs.values():
        if path:
            files.refuse_overwriting(path, sources)


def write(path: Path, content: str | bytes, inputs: Iterable[str | Path], kind: str = "") -> None:
    """Writes a file and says so. A station or sequence is replaced only by another, whose `kind` is the same suffix."""
    files.refuse_overwriting(path, inputs)
    suffix = path.suffix.lower()
    if suffix in _TYPED and suffix != kind and os.path.isfile(path) and path.stat().st_size:
        message = f"this is {_TYPED[suffix]}, and what would replace it is none"
        raise InputError(Diagnostic("file-exists", message, Location(str(path)), "choose another name"))
    files.write(path, content, inputs)
    say(gettext("Wrote {path}", path=path), error=True)


def write_station(
    path: Path | None, text: str, force: bool, inputs: Iterable[str | Path] = (), kind: str = ".boda"
) -> None:
    """Writes a station, or another `kind` of text that users edit, to a file or to standard output.

    A file that is there already may hold a user's work, and stays.
    """
    interrupts.check()
    if path is None:
        # What is redirected becomes a station's file, which is UTF-8 whatever the code page.
        click.echo(text if sys.stdout.isatty() else text.encode(), sys.stdout, nl=False)
        return
    files.refuse_overwriting(path, inputs)
    if not force and os.path.isfile(path) and path.stat().st_size and files.read_bytes(path) != text.encode():
        hint = "choose another name, or replace it with --force"
        raise InputError(Diagnostic("file-exists", "this file exists already", Location(str(path)), hint))
    write(path, text, inputs, kind)


def finish(status: int) -> NoReturn:
    raise SystemExit(status)


@contextmanager
def reading(as_json: bool = False) -> Iterator[None]:
    """Turns bad input into messages and the exit status 2."""
    try:
        try:
            yield
        except RecursionError:
            raise InputError(too_deep(suggestion="divide the track with signals")) from None
    except InputError as error:
        say_notes(error.diagnostics)
        if as_json:
            say_json({"findings": [diagnostic.to_json() for diagnostic in error.diagnostics]})
        # Formulas that clash were read well enough: it is the design that is at fault.
        finish(AT_FAULT if error.diagnostics[0].kind == "clash" else UNREADABLE)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Tells of long work on standard error: in a spinner on a terminal, elsewhere in a line now and then."""
    start = time.monotonic()
    due = start + (1 if sys.stderr.isatty() else 5)
    with ExitStack() as stack:
        spinners: list[Any] = []

        def tell(news: str) -> None:
            nonlocal due
            now = time.monotonic()
            if now < due:
                return
            line = printable(f"{now - start:.0f} s: {news}")
            if not sys.stderr.isatty():
                due = now + 5
                say(line, error=True)
                return
            from rich.console import Console
            from rich.text import Text

            if not spinners:
                spinners.append(stack.enter_context(Console(stderr=True).status("")))
            due = now + 0.1
            spinners[0].update(Text(line))

        yield tell
