"""The `asktell-pso` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from asktell_pso._cli.arguments import parse_arguments
from asktell_pso._cli.console import Exit, say
from asktell_pso._driver.result import RunError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *details, **more: say(f"warning: {message}")
            arguments = parse_arguments(sys.argv[1:] if argv is None else list(argv))
            status = arguments.handler(arguments)
            sys.stdout.flush()
    except SystemExit as exit:  # argparse's, after --help or a mistake
        return int(exit.code or 0)
    except KeyboardInterrupt:
        say("Interrupted.")
        return Exit.INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        _drop_unwritten_output()
        return Exit.PIPE_CLOSED
    except (ValueError, OSError, ImportError, RunError) as error:
        say(f"error: {_cause(error)}")
        _drop_unwritten_output()
        return Exit.ERROR
    return status or Exit.OK


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def _drop_unwritten_output() -> None:
    """Python would try to flush it again as it exits, and print a second error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
