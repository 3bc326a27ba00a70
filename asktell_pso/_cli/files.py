"""`import` and `export`."""

from __future__ import annotations

import sys
from argparse import Namespace

from asktell_pso._cli.console import say
from asktell_pso._cli.study import StudyToml
from asktell_pso._exchange import export_results, import_results


def import_(arguments: Namespace) -> None:
    study = StudyToml(arguments.study)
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
        StudyToml(arguments.study).snapshot(), sys.stdout, arguments.format, front=arguments.front
    )
