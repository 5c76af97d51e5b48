"""Seeded damage to texts and bytes, and a cap under which a reader must give a result or a clear error.

for text in mutants(samples, 200, seed=1, words=["lock", "needs"]):
    result_or_error(blocksim.loads, text)
"""

import re
import signal
from contextlib import contextmanager
from pathlib import Path
from random import Random

from blocksim import InputError

ODD_TEXTS = (
    *"{}()[]<>,;:.+-/\\\"'#$%&*=?_|\n\r\t ",
    *("", ",\n", '""', "\0", "\x1a", "\x1b", "\x85", "\ufeff", "\u2028", "\u200b", "\u201c", "\u201e", "\u2212"),
    *("\u00df", "\u0130", "\u0131", "\u017f", "\u212a", "\u00b2", "\u2081", "\u0663", "\U0001f682", "e\u0301"),
    *("0", "-1", "1.200", "1,5", "1e999", "nan", "inf", "9" * 30, "9" * 5000, "x" * 300, "(" * 300, "{" * 300),
)
"""Marks, invisible characters, letters and digits that change with case or are not ASCII, and extremes."""

_WORD = re.compile(r"\w+(?:\.\w+)*|\s+|.", re.DOTALL)


class OverTheCap(BaseException):
    """The time is used up. It is no `Exception`, so that the code under test cannot swallow it."""


@contextmanager
def capped(seconds=20, megabytes=1000):
    """Stops the block after so many seconds of processor time, or so much further memory, where the system can.

    The cap is there to end a run that would never end, and is far above what a right one needs.
    """
    if not Path("/proc/self/statm").exists():
        yield
        return
    import resource

    def stop(*_):
        raise OverTheCap(f"over {seconds} s of processor time")

    limits = resource.getrlimit(resource.RLIMIT_AS)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    most = min(limit for limit in (in_use + megabytes * 2**20, *limits) if limit != resource.RLIM_INFINITY)
    handler = signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_AS, (most, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)


def result_or_error(read, given, **cap):
    """Returns what `read(given)` returns, or the `InputError` that it raises. Anything else fails, with the input."""
    try:
        with capped(**cap):
            return read(given)
    except InputError as error:
        assert error.diagnostics and all(str(found) and found.message for found in error.diagnostics)
        return error
    except (Exception, OverTheCap) as error:
        raise AssertionError(f"{error!r} on the input {given!r:.5000}") from error


def mutants(samples, count, seed=0, words=()):
    """Yields `count` damaged copies of the samples, which are texts or bytes. `words` are those of their language."""
    random, samples, words = Random(seed), list(samples), sorted(words)
    for _ in range(count):
        sample = random.choice(samples)
        for _ in range(random.choice([1, 1, 1, 2, 2, 3, 6])):
            if isinstance(sample, bytes):
                sample = mutated_bytes(sample, random)
            else:
                sample = mutated(sample, random, words, random.choice(samples))
        yield sample


def mutated(text, random, words=(), donor=""):
    """Returns the text with one slip in its words or lines. Some slips take a word or line from the `donor`."""
    by_lines = random.random() < 0.3
    split = (lambda whole: whole.splitlines(keepends=True)) if by_lines else _WORD.findall
    pieces = split(text) or [""]
    filled = [index for index, piece in enumerate(pieces) if piece.strip()] or [0]
    here, there = random.choice(filled), random.choice(filled)
    foreign = random.choice([piece for piece in split(donor) if piece.strip()] or [""])
    new = random.choice([pieces[there], pieces[there], foreign, random.choice([*words, ""]), random.choice(ODD_TEXTS)])
    match random.choice(["drop", "replace", "replace", "replace", "insert", "insert", "swap", "repeat", "case", "cut"]):
        case "drop":
            del pieces[here]
        case "replace":
            pieces[here] = new
        case "insert":
            pieces.insert(here, new + random.choice(["", " "]))
        case "swap":
            pieces[here], pieces[there] = pieces[there], pieces[here]
        case "repeat":
            pieces[here] = " ".join([pieces[here]] * random.choice([2, 2, 3, 60]))
        case "case":
            pieces[here] = pieces[here].swapcase()
        case "cut":
            del pieces[here : here + random.choice([2, 5, len(pieces)])]
    return "".join(pieces)


def mutated_bytes(data, random):
    """Returns the bytes with a short stretch dropped, repeated or replaced, or with their end cut off."""
    start = random.randrange(len(data) + 1)
    end = start + random.choice([0, 1, 1, 2, 8, len(data)])
    new = random.choice([b"", data[start:end] * 2, random.randbytes(random.choice([1, 1, 4])), b"\xff" * 4, b"\0"])
    return data[:start] + new + data[end:]
