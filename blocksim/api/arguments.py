"""A plain answer to a likely slip: a path or a result where a station belongs."""

from os import PathLike

from blocksim.station.design import Station


def demand_station(given: object) -> None:
    if not isinstance(given, Station):
        hint = "; load() reads a file, and loads() a text" * isinstance(given, str | PathLike)
        hint = "; pass its .station" if hasattr(given, "station") else hint
        raise TypeError(f"expected a Station, not {type(given).__name__}{hint}")
