"""`blocksim verify` beside the `blocksim prove` that wrote its certificate.

Run: python benchmarks/verifying.py STATION.boda...
"""

import sys
import tempfile
from pathlib import Path

from measure import BLOCKSIM, hardware, measure


def main(stations):
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        for number, station in enumerate(stations):
            certificate = Path(folder, f"{number}.certificate")
            proving = measure(*BLOCKSIM, "prove", station, "--certificate", certificate)
            if not certificate.exists():
                print(f"{Path(station).stem:24} is not proved, and so has no certificate")
                continue
            verifying = measure(*BLOCKSIM, "verify", station, certificate)
            outcome = "valid" if verifying.status == 0 else "REJECTED"
            size = f"{certificate.stat().st_size / 1000:5.0f} kB"
            print(f"{Path(station).stem:24} prove {proving}   verify {verifying}   {size}   {outcome}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
