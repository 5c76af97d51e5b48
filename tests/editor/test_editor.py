"""`blocksim lsp`, through a client over standard input and output."""

import json
import signal
import subprocess
import sys

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from support import STATIONS, changed
from support.editor_client import Editor, applied

import blocksim

PARTS = """define post Cabin(wire) {
  # Holds the signal.
  field m blocked
  key T blocks m works u
  (u) wire m E/c
}
"""
STATION = """station "Halt"
include "parts/cabin.boda"
line L1
post A is Cabin(L1)
post S {
  field m free
  key T blocks m works u
  (u) L1 m E/c
}
never "🚂 both free": S.m free and A.m free
"""
SEQUENCE = "block S.T\nexpect A.m free and S.m blocked\n"


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("nothing"))
    yield editor
    assert editor.leave() == (0, "")


@pytest.fixture
def editor(session):
    yield session
    session.close_all()


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my böx"
    (folder / "parts").mkdir(parents=True)
    for name, text in (("parts/cabin.boda", PARTS), ("halt.boda", STATION), ("halt.ops", SEQUENCE)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def places(locations):
    return [(location.uri.rpartition("/")[2], *place(location)[:2]) for location in locations]


def test_errors_come_and_go_while_typing(editor, folder):
    uri = editor.type(
        folder / "halt.boda", changed(changed(STATION, "line L1", "lines L1"), "m free\n  key", "m\n  key")
    )
    first, second = editor.diagnostics(uri, "syntax", "syntax")
    assert (place(first), second.range.start.line) == ((2, 0, 5), 5) and "did you mean line?" in first.message
    (fix,) = editor.ask("codeAction", uri, range=first.range, context=types.CodeActionContext([first, second]))
    assert "\nline L1\n" in applied(editor.texts[uri], fix.edit.changes[uri])
    editor.type(uri, changed(STATION, "line L1", "line L1 L2"))
    (warning,) = editor.diagnostics(uri, "unused-line")
    assert (place(warning), warning.severity) == ((2, 8, 10), types.DiagnosticSeverity.Warning)
    editor.diagnostics(editor.type(uri, STATION))


@pytest.mark.parametrize(("title", "column"), [("🚂", 16), ("a\u0308\u0308", 17), ("\u2028\x0c", 16)])
def test_positions_count_utf_16_units_of_what_was_typed(editor, title, column):
    uri = editor.type("untitled:Untitled-1", f'\ufefflever k\r\nnever "{title}": k or Ko\u0308ln\r\n')
    (error,) = editor.diagnostics(uri, "unknown-name")
    assert place(error) == (1, column + 1, column + 6)
    assert list(map(place, editor.ask("definition", uri, ": |k or"))) == [(0, 7, 8)]


def test_a_suggestion_for_a_text_is_no_quick_fix(editor, folder):
    uri = editor.type(folder / "other.boda", 'include "hatl.boda"')
    (error,) = editor.diagnostics(uri, "no-such-file")
    assert "did you mean halt.boda?" in error.message
    assert not editor.ask("codeAction", uri, range=error.range, context=types.CodeActionContext([error]))


def test_an_unsaved_include_is_checked_in_its_station(editor, folder):
    station = editor.type(folder / "halt.boda", STATION)
    part = editor.type(folder / "parts/cabin.boda", changed(PARTS, "blocks m", "blocks n"))
    assert place(editor.diagnostics(part, "unknown-name")[0]) == (3, 15, 16)
    (error,) = editor.diagnostics(station, "unknown-name")
    assert place(error) == (1, 8, 26) and error.related_information[0].location.uri == part


def test_a_sequence_is_replayed_against_the_station_in_the_editor(editor, folder):
    uri = editor.type(folder / "halt.ops", "block S.Tx\nexpect (")
    editor.diagnostics(uri, "unknown-name", "syntax")
    editor.type(uri, "why press A.T\nblock S.T\nblock S.T # again\n")
    why, refused = editor.diagnostics(uri, "why", "sequence-fails")
    assert "A.m" in why.message and place(refused) == (2, 0, 9)
    editor.type(folder / "halt.boda", STATION + "lever")
    assert "halt.boda has 1 error" in editor.diagnostics(uri, "no-station")[0].message


def test_completion_replaces_the_whole_dotted_word(editor, folder):
    uri = editor.type(folder / "halt.boda", STATION + 'always "🚂": A.')
    items = editor.ask("completion", uri, '🚂": A.|')
    assert [(item.label, item.detail) for item in items][:2] == [("A.m", "field"), ("A.T", "key")]
    assert applied(editor.texts[uri], [items[0].text_edit]).endswith('"🚂": A.m')


def test_hover_and_definition_lead_from_a_sequence_into_an_include(editor, folder):
    uri = editor.type(folder / "halt.ops", SEQUENCE + "expect not (")
    told = editor.ask("hover", uri, "A.|m").contents.value
    assert told.startswith("**field** A.m") and "# Holds the signal.\nfield m blocked" in told and "rod down" in told
    assert "Press, crank" in editor.ask("hover", uri, "blo|ck").contents.value
    assert places(editor.ask("definition", uri, "A.m|")) == [("cabin.boda", 2, 8)]
    assert places(editor.ask("definition", uri, "|A.m")) == [("halt.boda", 3, 5)]
    assert editor.ask("hover", uri, "a|nd") is None


def test_references_take_in_closed_files(editor, folder):
    uri = editor.type(folder / "halt.boda", STATION)
    found = editor.ask("references", uri, "A.|m", context=types.ReferenceContext(False))
    assert places(found) == [("halt.boda", 9, 37), ("halt.ops", 1, 9), ("cabin.boda", 3, 15), ("cabin.boda", 4, 11)]
    assert places(editor.ask("definition", uri, "parts/|cabin")) == [("cabin.boda", 0, 0)]
    assert [symbol.name for symbol in editor.ask("documentSymbol", uri)] == ["L1", "A", "S", "m", "T", "u"]


def test_a_rename_leaves_a_station_and_a_sequence_that_work(editor, folder):
    uri = editor.type(folder / "halt.boda", STATION)
    assert editor.ask("prepareRename", uri, "A.|m").start.character == 37
    changes = editor.ask("rename", uri, "A.|m", new_name="Ausfahrt_ä").changes
    for path in (folder / "halt.boda", folder / "halt.ops", folder / "parts/cabin.boda"):
        path.write_text(applied(path.read_text(encoding="utf-8"), changes[path.as_uri()]), encoding="utf-8")
    station = blocksim.load(folder / "halt.boda")
    assert blocksim.dumps(station).replace("Ausfahrt_ä", "m").count("field m") == 2 and "S.m" in station.named
    assert blocksim.simulate(station, folder / "halt.ops").state("A.Ausfahrt_ä") == "free"


def test_a_refused_rename_says_why(editor, folder):
    uri = editor.type(folder / "halt.boda", STATION)
    with pytest.raises(JsonRpcException, match='"S.T" is already the name'):
        editor.ask("rename", uri, "S.|m", new_name="T")
    with pytest.raises(JsonRpcException, match="Only a name"):
        editor.ask("prepareRename", uri, "ne|ver")


def test_a_check_that_runs_out_of_time_says_so_and_utf_8_is_served(tmp_path):
    start = "import blocksim.editor.server as s, blocksim.__main__ as m; s.TIME_LIMIT = s._TICK = 0; m.main()"
    editor = Editor(tmp_path, ["utf-8"], (sys.executable, "-c", start, "lsp", "--stdio"))
    try:
        editor.diagnostics(editor.type(tmp_path / "a.boda", (STATIONS / "boda-92.boda").read_text()), "not-checked")
        uri = editor.type(tmp_path / "b.boda", 'lever ä k\nlock "🚂" ä needs k')
        assert list(map(place, editor.ask("definition", uri, position=types.Position(1, 21)))) == [(0, 9, 10)]
    finally:
        assert editor.leave() == (0, "")


def test_the_server_ends_when_its_editor_is_gone():
    result = subprocess.run([sys.executable, "-m", "blocksim", "lsp"], input=b"", capture_output=True, timeout=60)
    assert (result.returncode, result.stdout, result.stderr) == (1, b"", b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_ends_the_server_while_it_waits():
    request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}})
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "blocksim", "lsp"], bufsize=0, **pipes) as server:
        server.stdin.write(f"Content-Length: {len(request)}\r\n\r\n{request}".encode())
        assert server.stdout.readline().startswith(b"Content-Length")
        server.send_signal(signal.SIGINT)
        assert (server.wait(60), server.stderr.read()) == (3, b"Interrupted.\n")
