"""A plain answer to a likely slip: a path or a result where a station belongs."""

from os import PathLike

from blocksim.station.design import Station


def demand_station(given: object) -> None:
    """Raises TypeError, with what was probably meant, unless it is given a station."""
    if isinstance(given, Station):
        return
    message = f"expected a Station, not {type(given).__name__}"
    if hasattr(given, "station"):
        raise TypeError(f"{message}; pass its .station")
    if isinstance(given, str | PathLike):
        raise TypeError(f"{message}; load() reads a file, and loads() a text")
    raise TypeError(message)
