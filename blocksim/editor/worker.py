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
    from blocksim.editor.findings import ShownFinding

_HEAD = 8
"""So many bytes give the length of each message. A length of 0 ends the answers to one job."""


def _frame(content: object) -> bytes:
    """Returns a message between the two processes, after its length."""
    data = pickle.dumps(content)
    return len(data).to_bytes(_HEAD) + data


async def _start() -> asyncio.subprocess.Process:
    command = (sys.executable, "-P", "-m", __name__)  # With -P, no file in the user's folder is taken for a module.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = asyncio.subprocess.PIPE
    return await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, env=environment)


class CheckingProcess:
    """The server's handle on the process. That is started on first use, and again after it was ended."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None

    async def findings(self, project: Project, file: str) -> AsyncIterator[list["ShownFinding"]]:
        """Yields the findings of a file, stage by stage.

        It raises EOFError or OSError if the process is lost. If the caller is cancelled, the process is ended.
        """
        try:
            if not self._process or self._process.returncode is not None:
                self._process = await _start()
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
    """Runs in the process, and does one job after another until the server closes the pipe."""
    from blocksim.editor.findings import findings

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(10_000)
    project = Project()
    jobs, answers = sys.stdin.buffer, sys.stdout.buffer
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
