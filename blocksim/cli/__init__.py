"""The command line."""

import click

from blocksim.cli import (
    breaking,
    checking,
    designing,
    exporting,
    fuzzing,
    import_file,
    library,
    lock,
    mend,
    operating,
    proving,
    replaying,
    review,
    running,
    verifying,
)
from blocksim.version import __version__


@click.group(
    commands=[
        checking.check,
        designing.signs,
        designing.formulas,
        replaying.replay,
        proving.prove,
        mend.mend,
        review.review,
        verifying.verify,
        lock.lock,
        fuzzing.fuzz,
        breaking.faults,
        running.traffic,
        operating.panel,
        import_file.import_table,
        exporting.export,
        exporting.new,
        library.stations,
        library.demo,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="blocksim %(version)s")
def blocksim() -> None:
    """Check, replay and prove railway interlockings and block circuits, in Martin Boda's notation.

    Exit status: 0 all holds; 1 the design or sequence is at fault; 2 the input cannot be read; 3 undecided.
    """
