"""Runs the examples in the README and docs/, each page in a folder of its own.

A block marked `file=NAME` is saved, and so is a station beside the page that it links to. In a `console` block each
`$ blocksim` line is run, and what follows it must match the output, with `...` for anything. `python` blocks are run,
and other `boda` blocks must parse.

Every link must lead to a file, and every anchor to a heading in it.
"""

import doctest
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pytest
from support import ROOT, run

from blocksim.language.syntax import Source

pytestmark = pytest.mark.cures(600)

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def marked(page):
    """Finding what each hazard rests on takes most of Lindenau's proof, and its guide shows none of that."""
    return pytest.param(page, marks=[pytest.mark.without_reliance] if page.name == "lindenau.md" else [], id=page.name)


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for station in re.findall(r"\]\(([\w-]+\.boda)\)", prose(page)):
        shutil.copy(page.parent / station, station)
    text, variables = page.read_text(encoding="utf-8"), {}
    for language, name, block in re.findall(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", text, re.S | re.M):
        if name:
            Path(name).write_text(block, encoding="utf-8")
        elif language in ("boda", "ops"):
            Source(block, page.name).parse("station" if language == "boda" else "sequence")
        elif language == "python":
            exec(block, variables)
        elif language == "console":
            for line, expected in re.findall(r"^\$ blocksim (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
                command, _, source = line.partition(" < ")
                result = run(*shlex.split(command), input=Path(source).read_bytes() if source else None)
                output = re.sub(r"^\d+ s: .*\n", "", result.output, flags=re.M)  # A slow machine tells of its progress.
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                assert doctest.OutputChecker().check_output(expected, output, flags), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_lead_somewhere(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    (tmp_path / "other.md").write_text("# Boda's `lock`: Abb. 92\n## Twice\n## Twice\n```\n# Comment\n```\n")
    sound = ["#here", "other.md", "other.md#bodas-lock-abb-92", "other.md#twice-1", "https://example.org/#there"]
    broken = ["#twice", "missing.md", "missing.md#here", "other.md#twice-2", "other.md#comment"]
    page = tmp_path / "page.md"
    page.write_text("# Here\n" + "\n".join(f"[a link]({link})" for link in sound + broken))
    assert broken_links(page) == broken


def broken_links(page: Path) -> list[str]:
    """Returns the links of a page whose file or heading does not exist. Links to the web are not followed."""
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def anchors(page: Path) -> set[str]:
    """Returns the anchors that GitHub makes of a page's headings. It numbers those that repeat."""
    found = set()
    repeats = Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.M):
        anchor = re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
        found.add(f"{anchor}-{repeats[anchor]}" if repeats[anchor] else anchor)
        repeats[anchor] += 1
    return found


def prose(page: Path) -> str:
    """Returns a page without its blocks of code, in which `#` begins a comment and no heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def test_the_manual_gives_the_true_size_of_what_must_be_trusted():
    page = (ROOT / "docs" / "proofs.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| The \w+ \| (`.*`) \| ([\d,]+) \|", page, re.M)
    assert len(rows) == 3
    for places, stated in rows:
        paths = [ROOT / "blocksim" / name for name in re.findall("`(.*?)`", places)]
        files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
        lines = sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files)
        assert lines == pytest.approx(int(stated.replace(",", "")), rel=0.1), places
