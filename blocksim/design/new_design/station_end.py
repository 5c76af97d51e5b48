"""One end of a new station, and the names of what belongs to it."""

from typing import NamedTuple


class StationEnd(NamedTuple):
    """One end of a station, with its cabin and its throat."""

    cabin: str
    """It is "West" or "East"."""
    inward: str
    """The letter of the routes that come in."""
    outward: str
    """The letter of the routes that leave."""
    tracks: range
    """The numbers of the station's tracks. Track 1 is the main line."""
    strict: bool
    """Whether each signal has an overlap of its own."""
    approach: str
    """The section before the home signal."""
    departure: str
    """The section or line end that trains leave to."""
    block_wires: tuple[str, str] | None = None
    """The lines of its line block, outward and inward, if it has a neighbour."""

    @property
    def letter(self) -> str:
        """Returns the letter that marks the office's parts for this end, and the lines to its cabin."""
        return self.cabin[0].lower()

    @property
    def home(self) -> str:
        """Returns the name of the home signal."""
        return self.inward.upper()

    @property
    def has_choice(self) -> bool:
        """Returns whether there are several tracks, so that the home signal has two aspects."""
        return len(self.tracks) > 1

    @property
    def routes_in(self) -> list[str]:
        """Returns the names of the routes into each track."""
        return [f"{self.inward}{track}" for track in self.tracks]

    @property
    def routes_out(self) -> list[str]:
        """Returns the names of the routes out of each track."""
        return [f"{self.outward}{track}" for track in self.tracks]

    @property
    def routes(self) -> list[str]:
        """Returns the names of all its routes. Route a1 has the levers ka1, their contacts oa1, and the line la1."""
        return self.routes_in + self.routes_out

    def exit_signal(self, track: int) -> str:
        """Returns the name of the signal that leads out of a track."""
        return f"{self.outward.upper()}{track}"

    def points(self, number: int) -> str:
        """Returns the name of a set of points. Number 0 joins the two lines, and the others make the ladder."""
        return f"{self.cabin[0]}{number}"

    def overlap(self, track: int) -> str:
        """Returns the section beyond the exit signal of a track, or for 0 that beyond the home signal."""
        return f"over{self.cabin[0]}{track}"

    def aspect(self, track: int) -> str:
        """Returns the aspect of the home signal for a track, if it has several."""
        if not self.has_choice:
            return ""
        return "main" if track == 1 else "diverging"
