"""The command line. Each command is in a file of its own, which is loaded only when that command is asked for."""

from importlib import import_module

import click

from blocksim.base.version import __version__
from blocksim.cli import console

COMMANDS = (
    "check",
    "connections",
    "demo",
    "export",
    "faults",
    "formulas",
    "fuzz",
    "import",
    "lock",
    "lsp",
    "mend",
    "new",
    "panel",
    "prove",
    "replay",
    "review",
    "run",
    "signs",
    "stations",
    "traffic",
    "verify",
)


class _Commands(click.Group):
    """Finds a command by its name. So `verify` runs without the search ever being loaded."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = "import_file" if cmd_name == "import" else cmd_name  # No module can be called `import`.
        command: click.Command = getattr(import_module(f"blocksim.cli.{name}"), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS:
            # Click suggests a command for a misspelt one from those that are loaded.
            self.commands = {name: command for name in COMMANDS if (command := self.get_command(ctx, name))}
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="blocksim %(version)s")
@console.language_option(console.LANGUAGE_SETTING)
def blocksim() -> None:
    """Check, replay and prove railway interlockings and block circuits, in Martin Boda's notation.

    Exit status: 0 all holds; 1 the design or sequence is at fault; 2 the input cannot be read; 3 undecided.
    """
