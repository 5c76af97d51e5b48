"""The command line."""

import click

from blocksim.base.version import __version__
from blocksim.cli import (
    check,
    demo,
    export,
    faults,
    formulas,
    fuzz,
    import_file,
    lock,
    lsp,
    mend,
    new,
    panel,
    prove,
    replay,
    review,
    signs,
    stations,
    traffic,
    verify,
)


@click.group(
    commands=[
        check.check,
        signs.signs,
        formulas.formulas,
        replay.replay,
        prove.prove,
        mend.mend,
        review.review,
        verify.verify,
        lock.lock,
        fuzz.fuzz,
        faults.faults,
        traffic.traffic,
        panel.panel,
        import_file.import_table,
        export.export,
        new.new,
        stations.stations,
        demo.demo,
        lsp.lsp,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="blocksim %(version)s")
def blocksim() -> None:
    """Check, replay and prove railway interlockings and block circuits, in Martin Boda's notation.

    Exit status: 0 all holds; 1 the design or sequence is at fault; 2 the input cannot be read; 3 undecided.
    """
