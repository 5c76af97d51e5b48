"""From JMRI panels to proved designs. Run: python benchmarks/signalling.py PANEL.xml…

Each is imported, and then locked with --signals --anew. The time is that of both commands.
"""

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

from measure import BLOCKSIM, hardware, measure

LIMIT = 60
TARGET = 30


def outcome(panel, folder):
    """Prints a line for one panel, and returns how it ended."""
    plan = Path(folder, f"{panel.stem}.boda")
    imported = measure(*BLOCKSIM, "import", panel, "-o", plan)
    locked = measure(*BLOCKSIM, "lock", plan, "--signals", "--anew", "--json", "--timeout", LIMIT)
    result, seconds = json.loads(locked.output), imported.seconds + locked.seconds
    verdict = result.get("verdict", "refused")
    needs = Counter(finding["kind"] for finding in result.get("findings", ()))
    sizes = f"{len(result.get('signals', ())):4} signals {len(result.get('routes', ())):4} routes"
    lacks = f"{needs['needs-detector']:3} detectors {needs['needs-gap']:3} gaps"
    print(f"{panel.stem[:36]:36} {seconds:5.1f} s {locked.megabytes:5.0f} MB {sizes} {lacks}  {verdict}", flush=True)
    return f"{verdict} within {TARGET} s" if seconds <= TARGET else f"{verdict} after that"


def main():
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        print(dict(Counter(outcome(Path(panel), folder) for panel in sys.argv[1:])))


if __name__ == "__main__":
    main()
