"""The process that seeks the findings, so that the server answers meanwhile and can end a check that is out of date."""

import asyncio
import os
import pickle
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import TYPE_CHECKING

from blocksim.editor.project import Project

if TYPE_CHECKING:
    from blocksim.editor.findings import Finding

_HEAD = 8


def _frame(content: object) -> bytes:
    data = pickle.dumps(content)
    return len(data).to_bytes(_HEAD) + data


class Worker:
    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None

    async def findings(self, project: Project, file: str) -> AsyncIterator[list["Finding"]]:
        """Raises EOFError or OSError if the process is lost. It is ended when the caller is cancelled."""
        try:
            if not self._process or self._process.returncode is not None:
                # With -P, no file in the user's folder is taken for a module.
                command, pipe = (sys.executable, "-P", "-m", __name__), asyncio.subprocess.PIPE
                surroundings = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
                self._process = await asyncio.create_subprocess_exec(
                    *command, stdin=pipe, stdout=pipe, env=surroundings
                )
            jobs, answers = self._process.stdin, self._process.stdout
            assert jobs and answers
            jobs.write(_frame((project.folders, project.buffers, project.looks, file)))
            await jobs.drain()
            while size := int.from_bytes(await answers.readexactly(_HEAD)):
                yield pickle.loads(await answers.readexactly(size))
        except BaseException:
            await self.end()
            raise

    async def end(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


def _work() -> None:
    from blocksim.editor.findings import findings

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(10_000)
    project, jobs, answers = Project(), sys.stdin.buffer, sys.stdout.buffer
    while size := int.from_bytes(jobs.read(_HEAD)):
        project.folders, project.buffers, looks, file = pickle.loads(jobs.read(size))
        if looks != project.looks:
            project.look_again()
            project.looks = looks
        for found in findings(project, file):
            answers.write(_frame(found))
            answers.flush()
        answers.write(bytes(_HEAD))
        answers.flush()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _work()
