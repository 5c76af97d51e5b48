"""The public functions. `blocksim/__init__.py` lists what programs may rely on.

Each module also has the parts that its command shares with it. What is heavy is imported when it is called.
"""

from blocksim.api.faults import FaultTable, try_faults
from blocksim.api.importing import Imported, import_station
from blocksim.api.locking import Design, lock
from blocksim.api.mending import Repair, mend
from blocksim.api.proofs import prove, verify
from blocksim.api.reports import html_report
from blocksim.api.reviewing import Review, review
from blocksim.api.simulation import SequenceError, Simulation, simulate
from blocksim.api.stations import check, derivation_of, dumps, load, loads
from blocksim.api.traffic import Traffic, run_traffic
from blocksim.base.bundled import library
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.kernel.verdicts import Hazard, Proof, Verdict
from blocksim.machine.explain import Hold, Refused
from blocksim.simulation.engine.events import Event
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.station.design import Station

__all__ = [
    "Design",
    "Diagnostic",
    "Event",
    "FaultTable",
    "Hazard",
    "Hold",
    "Imported",
    "InputError",
    "NeverSettles",
    "Proof",
    "Refused",
    "Repair",
    "Review",
    "SequenceError",
    "Simulation",
    "Station",
    "Traffic",
    "Verdict",
    "check",
    "derivation_of",
    "dumps",
    "html_report",
    "import_station",
    "library",
    "load",
    "loads",
    "lock",
    "mend",
    "prove",
    "review",
    "run_traffic",
    "simulate",
    "try_faults",
    "verify",
]
