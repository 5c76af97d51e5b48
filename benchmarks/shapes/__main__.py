"""python benchmarks/shapes NAME SIZE… prints a station."""

import argparse
import inspect
import sys
from pathlib import Path

# Run as a folder, Python puts the package's inside on the path, not the package.
sys.path[0] = str(Path(__file__).resolve().parent.parent)

from shapes import FAMILIES, without_a_lock  # noqa: E402

parser = argparse.ArgumentParser(
    prog="python benchmarks/shapes",
    description="Prints a sound station.",
    epilog="families:\n" + "\n".join(f"  {name}{inspect.signature(family)}" for name, family in FAMILIES.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("name", choices=FAMILIES, metavar="NAME")
parser.add_argument("sizes", type=int, nargs="+", metavar="SIZE")
parser.add_argument("--without-a-lock", type=int, metavar="SEED", help="take out one lock, or bridge one contact")
arguments = parser.parse_args()
family = FAMILIES[arguments.name]
if len(arguments.sizes) > len(inspect.signature(family).parameters):
    parser.error(f"too many sizes for {arguments.name}{inspect.signature(family)}")
try:
    text = family(*arguments.sizes)
except ValueError as error:
    parser.error(str(error))
if arguments.without_a_lock is not None:
    text, flaw = without_a_lock(text, arguments.without_a_lock)
    text += f"# {flaw}\n"
sys.stdout.write(text)
