"""The grammars and the library of stations that come with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """`grammars` or `stations`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name


def library() -> dict[str, Path]:
    """The bundled stations by name. Names of unsafe designs begin with `flawed/`."""
    root = folder("stations")
    files = sorted(root.glob("*.boda")) + sorted(root.glob("flawed/*.boda"))
    return {file.relative_to(root).with_suffix("").as_posix(): file for file in files}


def accidents() -> dict[str, Path]:
    """Models of the flaws behind accidents, and their cures. They stand apart, since not all of them are sound."""
    return {f"accidents/{file.stem}": file for file in sorted(folder("stations").glob("accidents/*.boda"))}
