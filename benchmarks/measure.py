"""What the benchmarks share: whole processes, timed with their peak memory."""

import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

BLOCKSIM = [sys.executable, "-m", "blocksim"]


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str

    def __str__(self):
        return f"{self.seconds:7.1f} s {self.megabytes:6.0f} MB"


# A process inherits its parent's peak of memory, so a small one starts the command.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status), file=sys.stderr)
"""


def measure(*command):
    """Runs a command and returns what it took. The memory is that of the largest process, workers included."""
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True)
    seconds, megabytes, status = done.stderr.split()
    return Measurement(float(seconds), float(megabytes), int(status), done.stdout)


def new(folder, tracks, stations):
    file = Path(folder, f"{tracks}x{stations}.boda")
    measure(*BLOCKSIM, "new", "--tracks", tracks, "--stations", stations, "-o", file, "--force")
    return file


def hardware():
    info = Path("/proc/cpuinfo").read_text().split("\n")
    model = next((line.partition(": ")[2] for line in info if line.startswith("model name")), platform.machine())
    return f"{model}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}"
