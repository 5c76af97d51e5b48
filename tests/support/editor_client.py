"""A client of the language server, over its standard input and output, with calls that wait for the answer."""

import asyncio
import re
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

WAIT = 60


class Editor:
    def __init__(self, folder, encodings=None, command=(sys.executable, "-m", "blocksim", "lsp")):
        self.texts, self.versions, self.published, self.messages = {}, {}, {}, []
        self._loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def published(params):
            self.published[params.uri] = params

        @self.client.feature(types.WINDOW_SHOW_MESSAGE)
        def shown(params):
            self.messages.append(params.message)

        self._run(lambda: self.client.start_io(*command))
        capabilities = types.ClientCapabilities(general=types.GeneralClientCapabilities(position_encodings=encodings))
        self._run(lambda: self.client.initialize_async(types.InitializeParams(capabilities, root_uri=folder.as_uri())))
        self._run(lambda: self.client.initialized(types.InitializedParams()))

    def _run(self, call):
        async def run():
            result = call()
            return result and await asyncio.wait_for(result, WAIT)

        return self._loop.run_until_complete(run())

    def leave(self):
        """The server's status, and what it has written to standard error."""
        self._run(lambda: self.client.shutdown_async(None))
        self._run(lambda: self.client.exit(None))
        self._run(self.client.stop)
        errors = self._run(self.client._server.stderr.read)
        self._loop.close()
        return self.client._server.returncode, errors.decode()

    def type(self, path, text):
        """Opens the file with this text, or changes it to that. Nothing is saved."""
        uri = path if isinstance(path, str) else path.as_uri()
        is_new = uri not in self.texts
        self.texts[uri], self.versions[uri] = text, (version := self.versions.get(uri, 0) + 1)
        if is_new:
            item = types.TextDocumentItem(uri, "", version, text)
            self._run(lambda: self.client.text_document_did_open(types.DidOpenTextDocumentParams(item)))
        else:
            change = types.TextDocumentContentChangeWholeDocument(text)
            params = types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(version, uri), [change])
            self._run(lambda: self.client.text_document_did_change(params))
        return uri

    def close_all(self):
        for uri in self.texts:
            params = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
            self._run(lambda params=params: self.client.text_document_did_close(params))
        self.texts.clear()

    def diagnostics(self, uri, *codes):
        """Waits until those of the latest text have just these codes."""

        def have_come():
            latest = self.published.get(uri)
            return latest and latest.version == self.versions[uri] and [d.code for d in latest.diagnostics] == [*codes]

        async def wait():
            while not have_come():
                await asyncio.sleep(0.02)

        try:
            self._run(wait)
        except TimeoutError:
            raise AssertionError(f"{codes} never came: {self.published.get(uri)}") from None
        return self.published[uri].diagnostics

    def ask(self, method, uri, at=None, **more):
        """`at` is a piece of the text, with "|" for the cursor."""
        if at:
            lines = re.split(r"\r\n|\n", self.texts[uri][: self.texts[uri].index(at.replace("|", "")) + at.index("|")])
            more["position"] = types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)
        params = types.METHOD_TO_TYPES[f"textDocument/{method}"][2](
            text_document=types.TextDocumentIdentifier(uri), **more
        )
        return self._run(lambda: self.client.protocol.send_request_async(f"textDocument/{method}", params))


def applied(text, edits):
    """As an editor does it, in UTF-16."""
    lines = [line.encode("utf-16-le") for line in text.split("\n")]
    for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
        start, end, line = edit.range.start, edit.range.end, lines[edit.range.start.line]
        lines[start.line] = line[: 2 * start.character] + edit.new_text.encode("utf-16-le") + line[2 * end.character :]
    return "\n".join(line.decode("utf-16-le") for line in lines)
