"""Takes the CPU time of `blocksim import` on route lists of growing size.

Run as `python benchmarks/importing.py [ROUTES ...]`.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

Row = tuple[str, str, str, str]  # signal, points, sections, conflicts
STATED_LIMIT = 9999


def apart(n: int, _: int) -> Row:
    return f"S{n}", f"W{n}+", f"T{n}", ""


def pairs(n: int, routes: int) -> Row:
    return f"S{n // 2}", f"W{n // 2}{'+-'[n % 2]}", f"T{n // 2}, U{n}", f"R{n ^ 1}" * (n ^ 1 < routes)


def chain(n: int, routes: int) -> Row:
    return f"S{n}", "", f"T{n}, T{n + 1}", ", ".join(f"R{k}" for k in (n - 1, n + 1) if 0 <= k < routes)


def bare(n: int, routes: int) -> Row:
    return "", "", "", chain(n, routes)[3]


def one_signal(n: int, _: int) -> Row:
    return "S", f"W{n}+", f"T{n}", ""


def same_points(n: int, _: int) -> Row:
    return f"S{n}", "W+", f"T{n}", ""


def unlisted(n: int, _: int) -> Row:
    return f"S{n}", "", f"T{n}, T{n + 1}", ""


def opposed_points(n: int, _: int) -> Row:
    return f"S{n}", f"W{'+-'[n % 2]}", f"T{n}", ""


def one_section(n: int, _: int) -> Row:
    return f"S{n}", "", "T", ""


SHAPES: dict[str, Callable[[int, int], Row]] = {
    "no conflicts": apart,
    "pairs, with points": pairs,
    "a chain of sections": chain,
    "only names and conflicts": bare,
    "all from one signal": one_signal,
    "all over the same points": same_points,
    "a chain, no conflict listed": unlisted,
    "half against half, by points": opposed_points,
    "all in one section, none listed": one_section,
}


def table(shape: Callable[[int, int], Row], routes: int) -> str:
    rows = [";".join((f"R{n}", *shape(n, routes))) for n in range(routes)]
    return "\n".join(["Route;Signal;Points;Sections;Conflicts", *rows]) + "\n"


def children_time() -> float:
    times = os.times()
    return times.children_user + times.children_system


def seconds(text: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_text(text, encoding="utf-8")
        command = [sys.executable, "-m", "blocksim", "import", "t.csv", "-o", "t.boda"]
        start = children_time()
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
        except subprocess.TimeoutExpired:
            return "over 120 s"
        return f"{children_time() - start:.1f} s" + f" (exit {done.returncode})" * bool(done.returncode)


def main() -> None:
    sizes = [int(size) for size in sys.argv[1:]] or [1000, 3000, STATED_LIMIT]
    print("| Table |", " | ".join(f"{size:,} routes" for size in sizes), "|")
    print("|---" * (len(sizes) + 1) + "|")
    for title, shape in SHAPES.items():
        print(f"| {title} |", " | ".join(seconds(table(shape, size)) for size in sizes), "|", flush=True)


if __name__ == "__main__":
    main()
