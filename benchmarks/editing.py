"""The processor time that the language server needs for each answer after a change, without the protocol."""

import gc
import tempfile
import time
from pathlib import Path

from measure import new

import blocksim
from blocksim.base import bundled
from blocksim.editor.completion import completions
from blocksim.editor.findings import findings
from blocksim.editor.hover import hover
from blocksim.editor.project import Project
from blocksim.editor.rename import rename
from blocksim.editor.texts import real


def times(path):
    file = real(path)
    word = max(span for span in Project().index(file).symbols if span.file == file)
    asks = {
        "errors": lambda project: next(findings(project, file)),
        "all findings": lambda project: list(findings(project, file)),
        "hover": lambda project: hover(project, *word[:3]),
        "completion": lambda project: completions(project, *word[:3]),
        "rename": lambda project: rename(project, word, "Renamed"),
    }
    for title, ask in asks.items():
        start = time.process_time()
        ask(Project())
        yield f"{title} {time.process_time() - start:.2f} s"


def main():
    gc.set_threshold(1_000_000, 50, 50)  # As the command does.
    with tempfile.TemporaryDirectory() as folder:
        paths = [bundled.folder("stations") / "country-station.boda"]
        for tracks, stations in ((4, 4), (6, 40)):
            paths.append(Path(folder, f"{stations} stations of {tracks} tracks, written out.boda"))
            paths[-1].write_text(blocksim.dumps(blocksim.load(new(folder, tracks, stations))), encoding="utf-8")
        for path in paths:
            lines = path.read_text(encoding="utf-8").count("\n")
            print(f"{path.stem}, {lines:,} lines: {', '.join(times(path))}")


if __name__ == "__main__":
    main()
