"""`import`, `export` and `report`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from asktell_pso._cli.console import say
from asktell_pso._cli.study import Study
from asktell_pso._exchange import export_results, import_results


def import_(arguments: Namespace) -> None:
    study = Study(arguments.study)
    # A refused file must not begin the study, or its bounds could no longer be widened to fit.
    is_new = not study.has_begun
    summary = import_results(
        study.snapshot() if is_new else study.open(begin=False),
        arguments.file,
        value_column=arguments.value_column,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        assume=study.assume,
        begin=(lambda: study.open(begin=True)) if is_new else None,
    )
    say(str(summary))


def export(arguments: Namespace) -> None:
    export_results(
        Study(arguments.study).snapshot(), sys.stdout, arguments.format, front=arguments.front
    )


def report(arguments: Namespace) -> None:
    study = Study(arguments.study)
    target = Path(arguments.output or study.path.with_suffix(".html")).expanduser()
    if target.exists() and target.samefile(study.path):
        raise ValueError(f"{target} is the study's own file. Give the report another name.")
    from asktell_pso.report import write_html

    optimizer = study.snapshot()
    say(f"Wrote {write_html(optimizer, target, title=arguments.title or study.path.name)}.")
