"""Simulator and prover for railway interlockings and block circuits, in Martin Boda's notation.

The names in `__all__` are the public interface. The modules below this one are not.
"""

from blocksim.base.display import Drawn
from blocksim.base.version import __version__

TYPE_CHECKING = False  # Not from `typing`: whatever is imported here comes before Ctrl-C can be caught.
if TYPE_CHECKING:
    from blocksim.api import (
        Design,
        Diagnostic,
        Event,
        FaultTable,
        Hazard,
        Hold,
        Imported,
        InputError,
        NeverSettles,
        Proof,
        Refused,
        Repair,
        Review,
        SequenceError,
        Simulation,
        Station,
        Traffic,
        Verdict,
        check,
        dumps,
        html_report,
        import_station,
        library,
        load,
        loads,
        lock,
        mend,
        prove,
        review,
        run_traffic,
        simulate,
        try_faults,
        verify,
    )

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
    "__version__",
    "check",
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


def __getattr__(name: str) -> object:
    """Loads the interface at first use, so that a part such as the checker can be imported alone."""
    if name not in __all__:
        raise AttributeError(f"module 'blocksim' has no attribute {name!r}")
    import blocksim.api

    return getattr(blocksim.api, name)


def __dir__() -> list[str]:
    return __all__


def _paint(thing: object) -> str:
    from blocksim.api.reports import notebook_html

    return notebook_html(thing)


Drawn.painter = _paint
