"""Speaks the Language Server Protocol, through pygls."""

import asyncio
import logging
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from blocksim.base.diagnostics import Diagnostic, InputError, listed, word_meant
from blocksim.base.version import __version__
from blocksim.editor import completion, hover, references, rename
from blocksim.editor.findings import ShownFinding
from blocksim.editor.index import Symbol
from blocksim.editor.project import Buffer, Project
from blocksim.editor.texts import Span, Text, real
from blocksim.editor.worker import CheckingProcess
from blocksim.language.outline import UNPLACED

PAUSE = 0.15
"""So many seconds after the last change the check begins."""
PATIENCE = 2.0
"""So long a check may go on once it is out of date, since a new process takes time to start."""
TIME_LIMIT = 60.0

_TICK = 0.5
_SEVERITIES = {"error": 1, "warning": 2, "note": 3}
_KINDS = {
    "name": types.CompletionItemKind.Variable,
    "state": types.CompletionItemKind.EnumMember,
    "keyword": types.CompletionItemKind.Keyword,
    "file": types.CompletionItemKind.File,
}

_AtCursor = types.TextDocumentPositionParams


class Server(LanguageServer):
    """The language server. It keeps the project up to date, and has each open file checked after a change."""

    def __init__(self) -> None:
        super().__init__("blocksim", __version__, types.TextDocumentSyncKind.Full)
        self.project = Project()
        self.was_shut_down = False
        self._uris: dict[str, str] = {}
        self._due: dict[str, None] = {}
        """The files that are still to be checked, in order."""
        self._changes = 0
        """How many changes there have been. A check is out of date once this has grown."""
        self._checking: asyncio.Task[None] | None = None
        self._worker = CheckingProcess()

    def file_of(self, uri: str) -> str:
        return real(self._path(uri))

    def _path(self, uri: str) -> str:
        """Returns the path of a document. One that was never saved is taken to lie in the first folder."""
        folder = self.project.folders[0] if self.project.folders else os.getcwd()
        return to_fs_path(uri) or os.path.join(folder, quote(uri, safe=""))

    def uri_of(self, file: str) -> str:
        return self._uris.get(file) or Path(file).as_uri()

    def place(self, document: types.TextDocumentIdentifier, position: types.Position) -> tuple[str, int, int]:
        """Returns the file, line and column that the editor means."""
        file = self.file_of(document.uri)
        try:
            text = self.project.text(file)
        except InputError as error:
            raise _failed(str(error)) from None
        line = min(position.line, len(text.lines) - 1)
        return file, line, text.column(line, position.character, self._encoding)

    @property
    def _encoding(self) -> str:
        return types.PositionEncodingKind(self.workspace.position_encoding or "utf-16").value

    def range(self, span: Span) -> types.Range:
        text = Text("")
        with suppress(InputError):
            text = self.project.text(span.file)
        start, end = (types.Position(span.line, text.units(span.line, n, self._encoding)) for n in span[2:])
        return types.Range(start, end)

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri_of(span.file), self.range(span))

    def take(self, uri: str) -> None:
        """Takes in the text of a file that was opened or changed."""
        folders = [folder.uri for folder in self.workspace.folders.values()] or [self.workspace.root_uri]
        self.project.folders = [path for uri in folders if uri and (path := to_fs_path(uri))]
        document, path = self.workspace.get_text_document(uri), self._path(uri)
        is_sequence = path.lower().endswith(".ops") or (document.language_id == "ops" and not path.endswith(".boda"))
        self.project.buffers[real(path)] = Buffer(path, Text(document.source), is_sequence)
        self._uris[real(path)] = uri
        self.check_soon(real(path))

    def drop(self, uri: str) -> None:
        """Forgets a file that was closed, and takes back its findings."""
        for known in (self.project.buffers, self._uris):
            known.pop(self.file_of(uri), None)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
        self.check_soon()

    def check_soon(self, *first: str) -> None:
        """Has these files checked, and then all other open ones, since any may depend on the one that changed."""
        self._due = dict.fromkeys([*first, *self.project.buffers])
        self._changes += 1
        if not self._checking or self._checking.done():
            self._checking = asyncio.create_task(self._check_all())

    async def stop_checking(self) -> None:
        if self._checking:
            self._checking.cancel()
            await asyncio.wait([self._checking])
        await self._worker.end()

    async def _check_all(self) -> None:
        """Checks the files that are due, pausing for as long as the user goes on typing."""
        seen = 0
        while self._due:
            if seen != self._changes:
                seen = self._changes
                await asyncio.sleep(PAUSE)
            else:
                file = next(iter(self._due))
                del self._due[file]
                await self._check(file)

    async def _check(self, file: str) -> None:
        """Checks one file and publishes its findings, unless the text changes meanwhile.

        What reading has found waits a little for the rest, so that warnings do not flicker.
        """
        changes = self._changes
        started = time.monotonic()
        stages: list[list[ShownFinding]] = []
        shown = 0

        async def gather() -> None:
            async for found in self._worker.findings(self.project, file):
                stages.append(found)

        task = asyncio.create_task(gather())
        try:
            while not (await asyncio.wait([task], timeout=_TICK))[0]:
                if time.monotonic() - started > (TIME_LIMIT if changes == self._changes else PATIENCE):
                    break
                if changes == self._changes and shown < len(stages):
                    shown = len(stages)
                    self._publish(file, stages[-1])
        finally:
            was_late = task.cancel()
            await asyncio.wait([task])
        if was_late or task.exception():
            cause = f"took more than {TIME_LIMIT:.0f} s" if was_late else "broke off"
            warning = Diagnostic("not-checked", f"the check {cause}; try the command line", severity="warning")
            so_far = stages[-1] if stages else []
            stages.append([*so_far, ShownFinding(Span(file, 0, 0, 1), warning)])
        if changes == self._changes:
            self._publish(file, stages[-1])

    def _publish(self, file: str, findings: list[ShownFinding]) -> None:
        uri = self._uris[file]
        version = self.workspace.get_text_document(uri).version
        diagnostics = list(map(self._diagnostic, findings))
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics, version))

    def _diagnostic(self, finding: ShownFinding) -> types.Diagnostic:
        span, found, origin = finding
        return types.Diagnostic(
            self.range(span),
            "\n".join(filter(None, [found.message, found.suggestion, *found.details])),
            types.DiagnosticSeverity(_SEVERITIES[found.severity]),
            found.kind,
            source="blocksim",
            related_information=[types.DiagnosticRelatedInformation(self.location(origin), "here")] if origin else None,
        )


def _failed(message: str) -> JsonRpcException:
    return JsonRpcException(message, types.LSPErrorCodes.RequestFailed.value)


def _opened(ls: Server, params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    ls.take(params.text_document.uri)


def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.drop(params.text_document.uri)


def _saved(ls: Server, _: object) -> None:
    ls.project.look_again()
    ls.check_soon()


async def _shut_down(ls: Server, _: None) -> None:
    ls.was_shut_down = True
    await ls.stop_checking()


def _complete(ls: Server, params: _AtCursor) -> list[types.CompletionItem]:
    span, offers = completion.completions(ls.project, *ls.place(params.text_document, params.position))
    typed = ls.range(span)
    return [
        types.CompletionItem(
            word, kind=_KINDS[kind], detail=detail or None, sort_text=f"{n:06}", text_edit=types.TextEdit(typed, word)
        )
        for n, (word, kind, detail) in enumerate(offers)
    ]


def _hover(ls: Server, params: _AtCursor) -> types.Hover | None:
    told = hover.hover(ls.project, *ls.place(params.text_document, params.position))
    return told and types.Hover(types.MarkupContent(types.MarkupKind.Markdown, told[1]), ls.range(told[0]))


def _definition(ls: Server, params: _AtCursor) -> list[types.Location]:
    return list(map(ls.location, references.definitions(ls.project, *ls.place(params.text_document, params.position))))


def _references(ls: Server, params: types.ReferenceParams) -> list[types.Location]:
    file, line, column = ls.place(params.text_document, params.position)
    if not (word := ls.project.index(file).word_at(file, line, column)):
        return []
    found = references.references(ls.project, word)
    spans = found.spans if params.context.include_declaration else found.spans - found.declarations
    return list(map(ls.location, sorted(spans)))


def _prepare_rename(ls: Server, params: _AtCursor) -> types.Range:
    try:
        return ls.range(rename.renamable(ls.project, *ls.place(params.text_document, params.position)))
    except rename.RenameRefused as refusal:
        raise _failed(str(refusal)) from None


def _rename(ls: Server, params: types.RenameParams) -> types.WorkspaceEdit:
    try:
        word = rename.renamable(ls.project, *ls.place(params.text_document, params.position))
        edits, doubtful = rename.rename(ls.project, word, params.new_name)
    except rename.RenameRefused as refusal:
        raise _failed(str(refusal)) from None
    if doubtful:
        message = (
            f"Not changed, since it is not clear which station is meant: {listed(Path(f).name for f in doubtful)}."
        )
        ls.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))
    changes: dict[str, list[types.TextEdit]] = {}
    for span, text in sorted(edits.items()):
        changes.setdefault(ls.uri_of(span.file), []).append(types.TextEdit(ls.range(span), text))
    return types.WorkspaceEdit(changes)


def _fixes(ls: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    """Returns a quick fix for each "did you mean" that marks a single name in this file."""

    def marks_a_name(diagnostic: types.Diagnostic) -> bool:
        file, line, start = ls.place(params.text_document, diagnostic.range.start)
        end = ls.place(params.text_document, diagnostic.range.end)[2]
        return bool(re.fullmatch(r"[\w.'{}]+", ls.project.text(file).word(Span(file, line, start, end))))

    actions = []
    for diagnostic in params.context.diagnostics:
        word = word_meant(diagnostic.message)
        if word and diagnostic.source == "blocksim" and not diagnostic.related_information and marks_a_name(diagnostic):
            change = types.WorkspaceEdit({params.text_document.uri: [types.TextEdit(diagnostic.range, word)]})
            actions.append(
                types.CodeAction(f'Write "{word}"', types.CodeActionKind.QuickFix, [diagnostic], edit=change)
            )
    return actions


def _symbols(ls: Server, params: types.DocumentSymbolParams) -> list[types.SymbolInformation]:
    """Returns the outline of a file: what it declares."""
    file = ls.file_of(params.text_document.uri)
    first: dict[Span, Symbol] = {}
    for symbol, (span, _) in ls.project.index(file).declared.items():
        if span.file == file and symbol.space not in ("state", "aspect", "parameter"):
            first.setdefault(span, symbol)
    return [
        types.SymbolInformation(
            ls.location(span),
            ls.project.text(file).word(span),
            types.SymbolKind.Namespace if symbol.space in ("post", "definition") else types.SymbolKind.Variable,
            container_name=_container(symbol),
        )
        for span, symbol in sorted(first.items())
    ]


def _container(symbol: Symbol) -> str | None:
    """Returns the post or placed station that a symbol lies in, if it has a name that the user knows."""
    holder = symbol.name.rpartition(".")[0]
    return holder if holder and UNPLACED not in symbol.name else None


def serve(requests: BinaryIO, answers: BinaryIO) -> bool:
    """Serves an editor until it leaves, and returns whether it did so in good order."""
    server = Server()
    for method, handler, *options in (
        (types.TEXT_DOCUMENT_DID_OPEN, _opened),
        (types.TEXT_DOCUMENT_DID_CHANGE, _opened),
        (types.TEXT_DOCUMENT_DID_CLOSE, _closed),
        (types.TEXT_DOCUMENT_DID_SAVE, _saved),
        (types.WORKSPACE_DID_CHANGE_WATCHED_FILES, _saved),
        (types.SHUTDOWN, _shut_down),
        (types.TEXT_DOCUMENT_COMPLETION, _complete, types.CompletionOptions(trigger_characters=["."])),
        (types.TEXT_DOCUMENT_HOVER, _hover),
        (types.TEXT_DOCUMENT_DEFINITION, _definition),
        (types.TEXT_DOCUMENT_REFERENCES, _references),
        (types.TEXT_DOCUMENT_PREPARE_RENAME, _prepare_rename),
        (types.TEXT_DOCUMENT_RENAME, _rename),
        (types.TEXT_DOCUMENT_CODE_ACTION, _fixes, types.CodeActionOptions([types.CodeActionKind.QuickFix])),
        (types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, _symbols),
    ):
        server.feature(method, *options)(handler)
    log = logging.StreamHandler()
    log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], JsonRpcException)))
    logging.basicConfig(level=logging.ERROR, handlers=[log])
    server.start_io(requests, answers)
    return server.was_shut_down
