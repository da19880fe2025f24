"""The program's start, and how it reports failures."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .commands import cli


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Every failure that a user can cause ends as one line on standard error."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            status = cli.main(arguments, "hvbatch", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        _say(f"error: {error.format_message()}")
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or the exit would flush again
        status = 141
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        status = 1
    except (ValueError, RuntimeError, MemoryError) as error:
        _say(f"error: {'out of memory' if isinstance(error, MemoryError) else error}")
        status = 1
    sys.exit(status or 0)


def _say(message: str) -> None:
    click.echo(f"hvbatch: {' '.join(message.splitlines())}", err=True)
