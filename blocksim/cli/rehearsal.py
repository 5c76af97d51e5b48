"""`blocksim run --rehearse`, and `--panel`, which goes with any link."""

import sys
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import click

from blocksim.base.messages import gettext
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.control.connections.sensors import Sensors
from blocksim.control.equipment import Equipment
from blocksim.control.links.lines import Say, read_lines, standard_input
from blocksim.control.rehearsal.link import Rehearsal, news_of_harm
from blocksim.control.rehearsal.terminal import Terminal
from blocksim.control.runner import Runner

Command = TypeVar("Command", bound=Callable[..., None])

options = console.together(
    click.option("--rehearse", is_flag=True, help="Run on a simulated layout, with no hardware."),
    click.option("--panel", is_flag=True, help="Show the layout in a browser, and work it there."),
    click.option("--port", type=click.IntRange(0, 65535), default=0, help="For the panel. Else any free port."),
    click.option(
        "--host", default="127.0.0.1", metavar="ADDRESS", help="This machine's address in the network, for a tablet."
    ),
    click.option("--no-browser", is_flag=True, help="Only print the panel's address."),
)


class PanelOptions(NamedTuple):
    """Where the panel is served."""

    port: int
    host: str
    no_browser: bool


@contextmanager
def showing(
    runner: Runner, panel: PanelOptions | None, rehearsal: Rehearsal | None = None, sensors: Sensors | None = None
) -> Iterator[None]:
    """Serves the panel, if one is wanted. It becomes the runner's first link, so that it misses no report."""
    if not panel:
        yield
        return
    from blocksim.panel.live.routes import serving
    from blocksim.panel.live.watch import Watch

    watch = Watch(runner.live.program, rehearsal, sensors)
    with serving(watch, panel.port, panel.host) as served:
        runner.links.insert(0, watch)
        news = gettext(
            "The panel is at {address}\nWhoever has that address can work it. Ctrl-C ends it.", address=served.address
        )
        say(news, error=True)
        if not panel.no_browser and sys.stdout.isatty():
            webbrowser.open(served.to_open)
        yield


def run_rehearsal(
    runner: Runner,
    equipment: Equipment,
    say_lines: Say,
    by_manual_clock: bool,
    standing: bool,
    panel: PanelOptions | None,
) -> int:
    """Rehearses until the lines end, or with a panel until it is stopped. The status is 1 if a train came to harm."""
    rehearsal = Rehearsal(runner.live.program, equipment)
    terminal = Terminal(rehearsal, read_lines(standard_input), say_lines, ends_the_run=not panel)
    say(gettext('This is a rehearsal: the layout is simulated. "help" lists what you can type.'), error=True)
    if by_manual_clock:
        terminal.run_by_manual_clock(runner.live, runner.journal, standing)
    else:
        runner.links += [terminal, rehearsal]
        with showing(runner, panel, rehearsal):
            runner.run(standing)
    for story in rehearsal.harms:
        say(news_of_harm(story), error=True, colour="red")
    return 1 if rehearsal.harms else 0
