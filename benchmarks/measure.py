"""What the benchmarks share: whole processes, timed with their peak memory."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

BLOCKSIM = [sys.executable, "-m", "blocksim"]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str

    def __str__(self):
        return f"{self.seconds:7.1f} s {self.megabytes:6.0f} MB"


def measure(*command):
    """The memory is that of the largest process, the command's workers included."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, process.returncode, output.read())


def new(folder, tracks, stations):
    file = Path(folder, f"{tracks}x{stations}.boda")
    measure(*BLOCKSIM, "new", "--tracks", tracks, "--stations", stations, "-o", file, "--force")
    return file


def hardware():
    info = Path("/proc/cpuinfo").read_text().split("\n")
    model = next((line.partition(": ")[2] for line in info if line.startswith("model name")), platform.machine())
    return f"{model}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}"
