"""The grammars and the library of stations that come with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """Returns the folder `grammars` or `stations`. It lies inside an installed package, and beside it in a clone."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name


def library() -> dict[str, Path]:
    """Returns the files of the bundled stations by name. Names of unsafe designs begin with `flawed/`."""
    root = folder("stations")
    files = sorted(root.glob("*.boda")) + sorted(root.glob("flawed/*.boda"))
    return {file.relative_to(root).with_suffix("").as_posix(): file for file in files}


def accidents() -> dict[str, Path]:
    """Returns the models of the flaws behind accidents, and of their cures, by name.

    They stand apart from the library, since not all of them are sound.
    """
    return {f"accidents/{file.stem}": file for file in sorted(folder("stations").glob("accidents/*.boda"))}
