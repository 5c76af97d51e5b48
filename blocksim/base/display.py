"""How a result shows itself in a notebook, without knowing of the packages above it that draw."""

TYPE_CHECKING = False  # As in `blocksim/__init__.py`, which imports this.
if TYPE_CHECKING:
    from collections.abc import Callable


class Drawn:
    """A result that a notebook shows as HTML."""

    painter: "Callable[[object], str]"
    """The function that draws any such result. `blocksim/__init__.py` sets it."""

    def _repr_html_(self) -> str:
        return Drawn.painter(self)
