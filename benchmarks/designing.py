"""Tables, signs and faults, each as a whole process. Run: python benchmarks/designing.py [SWTBAHN_STANDARD.yml]"""

import re
import sys
import tempfile
from pathlib import Path

from measure import BLOCKSIM, hardware, measure, new
from proving import abc


def main():
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        head, marker, rest = new(folder, 24, 1).read_text().partition("post West")
        cabin, following, tail = rest.partition("post East")
        bare = Path(folder, "bare.boda")
        bare.write_text(head + marker + re.sub(r" works \w+|^ *\(\w+\) .*\n", "", cabin, flags=re.M) + following + tail)
        print(f"signs of the cabin of 24 tracks {measure(*BLOCKSIM, 'signs', bare)}", flush=True)
        faults = measure(*BLOCKSIM, "faults", Path(__file__).parent.parent / "stations" / "boda-94.boda")
        print(f"all single faults of Abb. 94    {faults}   {faults.output.splitlines()[-1][:80]}", flush=True)
        for table in sys.argv[1:]:
            station = Path(folder, "table.boda")
            print(f"import {Path(table).name:24} {measure(*BLOCKSIM, 'import', table, '-o', station, '--force')}")
            print(f"prove it {'':22} {measure(*BLOCKSIM, 'prove', station)}   ABC", *abc(station, 120))


if __name__ == "__main__":
    main()
