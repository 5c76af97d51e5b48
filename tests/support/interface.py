"""Lists what programs can rely on: names, arguments, attributes, flags and JSON keys.

It uses the public interface alone, so it runs on any release. To store the list for a new one:

    python tests/support/interface.py > tests/cases/released/interface-VERSION.txt
"""

import contextlib
import inspect
import json
import re
import shutil
import tempfile
from pathlib import Path

from click.testing import CliRunner

import blocksim
import blocksim.testing
from blocksim.cli import blocksim as command

PLAN = "end West East\nsection west platform\ntrack West west platform East\nsignal A from west to platform\n"
TABLE = "Lever,Description,Released by,Locks normal\n1,Home,,2\n2,Points,,1\n3,Branch,2,\n"
RUNS = (
    "check flawed.boda",
    "check missing.boda",
    "prove flawed.boda",
    "prove junction.boda --certificate proof",
    "prove boda-93.boda --explore 0",
    "verify junction.boda proof",
    "replay junction.boda junction.ops",
    "replay boda-92b.boda boda-92b.ops",
    "signs boda-92b.boda",
    "formulas boda-92b.boda",
    "faults boda-92b.boda --kinds crossed --pairs",
    "faults boda-92b.boda --list",
    "fuzz junction.boda --runs 1 --seed 1",
    "import table.csv -o imported.boda",
    "traffic schmitz-one-group.boda schmitz-one-group.csv",
    "lock plan.boda",
    "mend flawed.boda",
    "review junction.boda",
)


def python_names():
    for module in (blocksim, blocksim.testing):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.isclass(thing):
                members = {*dir(thing), *inspect.get_annotations(thing)} - set(dir(Exception))
                yield from (f"{full}.{member}" for member in members if not member.startswith("_"))
            elif callable(thing):
                for place, argument in enumerate(inspect.signature(thing).parameters.values()):
                    position = "" if argument.kind == argument.KEYWORD_ONLY else f" at {place}"
                    yield f"{full}({argument.name}{position})"


def flags():
    for name in command.list_commands(None):
        yield f"command {name}"
        for parameter in command.get_command(None, name).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts if flag.startswith("-"))


def keys_in(value, path):
    """Keys that are the names of a station's parts are left out."""
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            if re.fullmatch("[a-z_]+", key):
                yield f"{path}.{key}"
                yield from keys_in(item, f"{path}.{key}")


def json_keys():
    library = blocksim.library()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(library["junction"].parent, folder, dirs_exist_ok=True)
        Path("flawed.boda").write_text(blocksim.dumps(blocksim.load(library["flawed/boda-92-one-wire"])))
        Path("plan.boda").write_text(PLAN)
        Path("table.csv").write_text(TABLE)
        found = []
        for line in RUNS:
            output = CliRunner().invoke(command, [*line.split(), "--json"], catch_exceptions=False).stdout
            found += keys_in(json.loads(output or "null"), f"{line.split()[0]} --json ")
    return found


def interface():
    return {*python_names(), *flags(), *json_keys()}


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
