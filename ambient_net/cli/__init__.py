"""The command `ambient-net`. Each command imports what it needs when it runs, so that `--help` is instant."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from ambient_net.cli import calibrating, editing, inspecting, results, starting, waveforms
from ambient_net.cli.console import note, showing_warnings
from ambient_net.errors import InputError, SetupError
from ambient_net.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ambient-net {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate and plan ambient backscatter on LTE, WiFi and FM. Start with `ambient-net init`."""


app.command()(starting.init)
app.command()(editing.edit)
app.command()(inspecting.check)
app.command()(results.run)
app.command()(results.coverage)
app.command()(results.simulate)
app.command()(results.plan)
app.command()(results.sweep)
app.command()(calibrating.calibrate)
app.command(context_settings={"ignore_unknown_options": True})(inspecting.probe)  # so that -3 is a coordinate
app.command()(waveforms.link)
app.command()(waveforms.decode)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 for a mistake in the input, and 1 for anything else."""
    gc.set_threshold(50_000)  # by default, the garbage collector runs so often that it slows imports and Numba
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing_warnings():
            app(arguments, prog_name="ambient-net")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except MemoryError:
        note("Error: there is not enough memory. Use a coarser grid or a smaller area.")
        sys.exit(1)
    except (SetupError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(1)
    except SystemExit as stop:
        if stop.code == 130:  # Typer's answer to Ctrl-C
            note("Interrupted. Earlier results are untouched.")
            sys.exit(1)
        raise
