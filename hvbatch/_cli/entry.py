"""The program's start, and how it reports failures."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .._core.progress import SlowWarning
from .commands import cli

_REMEDIES = {
    "a larger rtol": "a larger --rtol",
    ", or fewer samples,": "",
    "estimate_hypervolume": "`score --rtol`",
    "estimate_contributions": "`contributions --rtol`",
}


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Every failure that a user can cause ends as one line on standard error."""
    _let_output_take_any_label()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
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
    except OSError as error:
        if _is_closed_pipe(error):
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, sys.stdout.fileno())  # or the exit would flush again
            sys.exit(141)
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        status = 1
    except MemoryError as error:
        _say(f"error: {getattr(error, '__notes__', [str(error)])[-1] or 'out of memory'}")
        status = 1
    except (ValueError, RuntimeError) as error:
        _say(f"error: {error}")
        status = 1
    sys.exit(status or 0)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Remedies are named as this program spells them."""
    text = str(message)
    if isinstance(message, SlowWarning):
        for name, spelling in _REMEDIES.items():
            text = text.replace(name, spelling)
    _say(f"warning: {text}")


def _let_output_take_any_label() -> None:
    """Files and pipes get UTF-8, which the reader expects, and not Windows' code page."""
    if isinstance(out := sys.stdout, io.TextIOWrapper):
        errors = "backslashreplace" if out.errors == "strict" else out.errors
        out.reconfigure(encoding=None if out.isatty() else "utf-8", errors=errors)


def _is_closed_pipe(error: OSError) -> bool:
    # Windows calls it an invalid argument, as it does a file name that it cannot take.
    is_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return is_windows or isinstance(error, BrokenPipeError)


def _say(message: str) -> None:
    click.echo(f"hvbatch: {' '.join(message.splitlines())}", err=True)
