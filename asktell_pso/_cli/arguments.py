"""The commands and their flags."""

from __future__ import annotations

import argparse
import functools
import re
from collections.abc import Callable
from typing import Any, NoReturn

from asktell_pso import __version__
from asktell_pso._checks import show, suggestion
from asktell_pso._cli import by_hand, evaluating, files, reporting, running, starter, status
from asktell_pso._cli.console import Exit, say

_EXIT_STATUSES = (
    "Exit status: 0 done, 1 error, 2 wrong usage, 3 ask has no point to give, "
    "130 interrupted, 143 terminated."
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse takes -1.5 for a value, but -1e-5 and -inf for flags.
        self._negative_number_matcher = re.compile(r"-([.,]?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        say(f"error: {message}{stop} See {self.prog} --help.")
        raise SystemExit(Exit.USAGE)


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    """The arguments, with the command's function as `handler`."""
    parser = _Parser(
        prog="asktell-pso",
        description="Optimize a simulator or an experiment that a TOML file describes.",
        epilog=_EXIT_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for declare in (_starting, _by_hand, _reading):
        declare(functools.partial(_add_command, commands))
    if not argv or argv[0].startswith("-"):
        return parser.parse_args(argv)
    if argv[0] not in commands.choices:
        parser.error(f"unknown command {show(argv[0])}. {suggestion(argv[0], commands.choices)}")
    return commands.choices[argv[0]].parse_intermixed_args(argv[1:])


Add = Callable[..., argparse.ArgumentParser]


def _add_command(
    commands: Any, name: str, handler: Callable[..., Any], summary: str, *, study: bool = True
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    parser.set_defaults(handler=handler, usage_error=parser.error)
    if study:
        parser.add_argument("study", metavar="STUDY", help="the study's TOML file")
    return parser


def _starting(add: Add) -> None:
    init = add("init", starter.init, "write a study file to start from", study=False)
    init.add_argument("study", metavar="STUDY", nargs="?", default="study.toml")

    run = add("run", running.run, "run the simulator until the study is done, or resume it")
    run.add_argument("--workers", type=_count, metavar="N", help="evaluations at once")
    _add_place(run)
    run.add_argument(
        "--adapt", action="store_true", help="carry the study over to a changed space or variant"
    )
    run.add_argument("--check", action="store_true", help="only check the study")
    run.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    run.add_argument("--json", action="store_true", help="print the final status as JSON")

    one = add("evaluate", evaluating.evaluate, "run the simulator at one point, and record it")
    one.add_argument(
        "settings",
        type=_pair,
        nargs="*",
        metavar="NAME=VALUE",
        help="parameters left out are the best point's",
    )
    one.add_argument(
        "--from", dest="base", type=_id, metavar="ID", help="take them from this result instead"
    )
    _add_place(one)
    one.add_argument("--json", action="store_true", help="print the result as JSON")


def _add_place(command: argparse.ArgumentParser) -> None:
    where = command.add_mutually_exclusive_group()
    where.add_argument("--dask", metavar="ADDRESS", help="evaluate on this Dask scheduler")
    where.add_argument("--local", action="store_true", help="ignore [dask] and [slurm]")


def _by_hand(add: Add) -> None:
    ask = add("ask", by_hand.ask, "print points to evaluate, as one JSON object a line")
    ask.add_argument("-n", type=_count, default=1, metavar="N", help="up to N points, not one")

    tell = add("tell", by_hand.tell, "give the result of a point")
    tell.add_argument("id", type=_id, metavar="ID")
    tell.add_argument(
        "values",
        metavar="VALUE",
        nargs="*",
        help="a number, or NAME=VALUE for each objective; nan is a failure",
    )
    tell.add_argument(
        "--fail", nargs="?", const="", metavar="REASON", help="report a failure, not a value"
    )
    for flag, text in (
        ("--constraint", "what was measured for an entry of [constraints]; repeat it for each"),
        ("--metric", "a further number or text to keep; may be repeated"),
    ):
        tell.add_argument(
            flag, type=_pair, action="append", default=[], metavar="NAME=VALUE", help=text
        )

    cancel = add("cancel", by_hand.cancel, "give pending points up, and get their budget back")
    cancel.add_argument("ids", type=_id, metavar="ID", nargs="*")
    cancel.add_argument("--all", action="store_true", help="every pending point")

    redo = add("redo", by_hand.redo, "have results evaluated again, and get their budget back")
    redo.add_argument("ids", type=_id, metavar="ID", nargs="*")
    redo.add_argument("--failed", action="store_true", help="every failure")


def _reading(add: Add) -> None:
    summary = add("status", status.status, "show the counts, the best point and what is pending")
    summary.add_argument("--json", action="store_true", help="as one JSON object")

    into = add("import", files.import_, "learn from earlier results in CSV or JSON Lines")
    into.add_argument("file", metavar="FILE")
    into.add_argument(
        "--value-column",
        action="append",
        metavar="NAME",
        help="the objective's column; one for each",
    )
    into.add_argument("--encoding", metavar="E", help="the file's code page, such as cp1252")
    into.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")

    export = add("export", files.export, "print every result")
    export.add_argument("--format", choices=("csv", "jsonl"), default="csv", help="default: csv")
    export.add_argument("--front", action="store_true", help="only the best trade-offs")

    report = add("report", reporting.report, "write an HTML page of the results")
    report.add_argument("-o", "--output", metavar="FILE", help="default: STUDY with .html")
    report.add_argument("--title", metavar="TEXT", help="default: the study file's name")
    report.add_argument("--watch", action="store_true", help="keep the page current, until Ctrl-C")

    variants = add("variants", starter.variants, "list the variants, or one's options", study=False)
    variants.add_argument("name", metavar="NAME", nargs="?")


def _id(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text.strip()):
        raise argparse.ArgumentTypeError(f"{show(text)} is not an id that ask printed")
    return int(text)


def _count(text: str) -> int:
    if not re.fullmatch("0*[1-9][0-9]{0,17}", text.strip()):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {show(text)}")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name.strip() or not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {show(text)}")
    return name.strip(), value
