"""How a result shows itself in a notebook, without knowing of the packages above it that draw."""

TYPE_CHECKING = False  # As in `blocksim/__init__.py`, which imports this.
if TYPE_CHECKING:
    from collections.abc import Callable


class Drawn:
    """`blocksim/__init__.py` says what does the drawing."""

    painter: "Callable[[object], str]"

    def _repr_html_(self) -> str:
        return Drawn.painter(self)
