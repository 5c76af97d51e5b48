"""Writing users' files: none is lost, and none becomes readable to more people."""

import os
import stat
from pathlib import Path

import pytest

from blocksim.base import files
from blocksim.base.diagnostics import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and links")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    return path


@pytest.fixture
def umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755, 0o444])
def test_a_replaced_file_keeps_its_mode(old, umask, mode):
    old.chmod(mode)
    files.write(old, "new")
    assert (old.read_text(), mode_of(old)) == ("new", mode)
    assert list(old.parent.iterdir()) == [old]


@posix
def test_a_new_file_has_the_usual_mode(tmp_path, umask):
    files.write(tmp_path / "new", "text")
    assert mode_of(tmp_path / "new") == 0o644


@posix
def test_the_draft_is_never_more_open_than_the_file(old, umask, monkeypatch):
    old.chmod(0o600)
    modes, really_open = [], os.open

    def watched_open(*arguments, **options):
        descriptor = really_open(*arguments, **options)
        modes.append(stat.S_IMODE(os.fstat(descriptor).st_mode))
        return descriptor

    monkeypatch.setattr(os, "open", watched_open)
    files.write(old, "new")
    assert modes == [0o600]


@posix
def test_the_rights_of_a_group_stay_with_that_group(old, monkeypatch):
    group = os.getegid() + 1
    try:
        os.chown(old, -1, group)
    except OSError:
        pytest.skip("the user has no second group")
    old.chmod(0o664)
    files.write(old, "new")
    assert (old.stat().st_gid, mode_of(old)) == (group, 0o664)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "fchown", refuse)
    files.write(old, "newer")
    assert (old.read_text(), mode_of(old)) == ("newer", 0o644)


@posix
def test_a_link_stays_and_its_file_keeps_its_mode(old):
    old.chmod(0o600)
    link = old.with_name("link")
    link.symlink_to(old)
    files.write(link, "new")
    assert link.is_symlink()
    assert (old.read_text(), mode_of(old)) == ("new", 0o600)


@posix
def test_links_in_a_circle_are_an_error(tmp_path):
    link = tmp_path / "link"
    link.symlink_to(link)
    files.refuse_same_output({"--report": link})
    with pytest.raises(InputError, match="cannot be written"):
        files.write(link, "new")


@posix
@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("other", ["x", "sub/../x", "link", "folder/x"])
def test_two_outputs_may_not_name_one_file(tmp_path, monkeypatch, exists, other):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    Path("link").symlink_to("x")
    Path("folder").symlink_to(tmp_path)
    if exists:
        Path("x").touch()
    with pytest.raises(InputError, match=r"same-output.*--report and --junit name the same file"):
        files.refuse_same_output({"--report": tmp_path / "x", "--trace": None, "--junit": Path(other)})


@posix
def test_a_hard_link_is_the_same_file(old):
    os.link(old, old.with_name("twin"))
    with pytest.raises(InputError, match="same-output"):
        files.refuse_same_output({"--report": old, "--junit": old.with_name("twin")})


@posix
def test_different_files_and_one_pipe_can_take_two_outputs(old):
    pipe = old.with_name("pipe")
    os.mkfifo(pipe)
    outputs = [old, old.with_name("a"), old.with_name("b"), None, None, pipe, pipe, Path("no\0name")]
    files.refuse_same_output({f"--{number}": path for number, path in enumerate(outputs)})


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["\ufeff", ""])
@pytest.mark.parametrize("added", ["\r\nrequire all\r\n", "\nrequire all", '\nnever "Zug fährt": a\n'])
@pytest.mark.parametrize("further", [False, True])
def test_text_that_was_appended_to_utf16_is_reported(encoding, mark, added, further):
    tail = added.encode()
    tail = tail.rjust(len(tail) + len(tail) % 2)
    if further:
        tail += b"\r\n" + "\nlever z".encode(encoding)
    data = f"{mark}lever a b c d e f g h i j k l m n o p q r s t u v w x y\n{'#' * 80} end".encode(encoding) + tail
    notes = []
    files.decode(data, "x.boda", None, notes)
    assert [(note.kind, note.severity, note.at.line) for note in notes] == [("encoding", "warning", 2)]
    with pytest.raises(InputError, match="text in another encoding"):
        files.decode(data, "x.boda")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("comment", ["上行列车进站信号机…开放", "しんごうきをあおにする", "входной сигнал", "रेल संकेत"])
def test_utf16_in_any_script_is_read_without_a_warning(encoding, comment):
    text, notes = f"lever a  # {comment}\n# {comment}", []
    assert (files.decode(f"\ufeff{text}".encode(encoding), "x.boda", None, notes), notes) == (text, [])
