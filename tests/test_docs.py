"""Runs the examples in the README and docs/, each page in a folder of its own.

A block marked `file=NAME` is saved. In a `console` block each `$ blocksim` line is run, and what follows it must
match the output, with `...` for anything. `python` blocks are run, and other `boda` blocks must parse.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, run

from blocksim.language.syntax import Source

pytestmark = pytest.mark.cures(600)

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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
                result = run(*shlex.split(line))
                output = re.sub(r"^\d+ s: .*\n", "", result.output, flags=re.M)  # A slow machine tells of its progress.
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                assert doctest.OutputChecker().check_output(expected, output, flags), output
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists()
