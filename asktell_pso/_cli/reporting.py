"""`report`, once or for as long as the study is watched."""

from __future__ import annotations

import contextlib
import copy
import signal
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from asktell_pso._cli.console import say
from asktell_pso._cli.study import StudyToml
from asktell_pso._storage import database

if TYPE_CHECKING:
    from asktell_pso.report._page import Page

_POLL_SECONDS = 1.0
_REST = 9
"""After each page the watch rests for this many times the processor time that the page took."""


def report(arguments: Namespace) -> None:
    study = StudyToml(arguments.study)
    target = Path(arguments.output or study.path.with_suffix(".html")).expanduser()
    if target.exists() and target.samefile(study.path):
        raise ValueError(f"{target} is the study's own file. Give the report another name.")
    title = arguments.title or study.path.name
    if arguments.watch:
        _watch(study, target, title)
    else:
        say(f"Wrote {_page(study, title).write(target)}.")


def _page(study: StudyToml, title: str) -> Page:
    from asktell_pso.report._page import Page
    from asktell_pso.report._runs import Runs

    return Page(study.snapshot(), title, Runs(study.run_folder, study.comparisons))


def _page_from_copy(study: StudyToml, title: str) -> Page:
    """The run cannot write while its database is read, and copying is far quicker than that."""
    with tempfile.TemporaryDirectory() as folder:
        twin = copy.copy(study)
        twin.database = Path(folder, study.database.name)
        if study.has_begun:
            database.copy(study.database.resolve(), twin.database)
        return _page(twin, title)


def _watch(study: StudyToml, target: Path, title: str) -> None:
    seen, page = _stamps(study), _page_from_copy(study, title)
    page.write(target, live=True)
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        say(f"Wrote {target}, and keeping it current. Ctrl-C stops that, and not the run.")
        while True:
            time.sleep(_POLL_SECONDS)
            if seen == (stamps := _stamps(study)):
                continue
            seen, started = stamps, time.process_time()
            try:
                page = _page_from_copy(StudyToml(str(study.path)), title)
                page.write(target, live=True)
            except (ValueError, OSError) as error:  # such as a TOML file that is being edited
                say(f"warning: the page stays as it was. {error}")
            time.sleep(_REST * (time.process_time() - started))
    except KeyboardInterrupt:
        page.write(target)  # or an open page would go on reloading
    finally:
        signal.signal(signal.SIGTERM, handler)


def _stamps(study: StudyToml) -> list[tuple[int, int]]:
    stamps = []
    for path in (study.path, study.database):
        with contextlib.suppress(OSError):
            stamps.append((path.stat().st_mtime_ns, path.stat().st_size))
    return stamps
