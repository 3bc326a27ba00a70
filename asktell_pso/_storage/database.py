"""Opens study files, and turns SQLite's errors into ones that name the cause."""

from __future__ import annotations

import contextlib
import errno
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path, PurePath

from asktell_pso._engine.snapshot import FORMAT

APPLICATION_ID = 0x4150534F  # "APSO"
LOCK_WAIT_SECONDS = 120
# SQLite hears no signal while it waits for a lock, so it waits in slices.
_SLICE_SECONDS = 0.2
_LOCK_ERRORS = (
    sqlite3.SQLITE_IOERR_LOCK,
    sqlite3.SQLITE_IOERR_RDLOCK,
    sqlite3.SQLITE_IOERR_UNLOCK,
    sqlite3.SQLITE_IOERR_CHECKRESERVEDLOCK,
)

_is_interrupted: ContextVar[Callable[[], bool]] = ContextVar("is_interrupted", default=bool)


class StudyFileError(OSError, ValueError):
    """A study file cannot be read or written. Neither it nor the optimizer was changed."""


def damaged(path: Path, cause: object) -> StudyFileError:
    return StudyFileError(f"The study file {path} is damaged: {cause}.")


@contextlib.contextmanager
def transaction(path: Path, *, write: bool, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection that lasts for one transaction, so that no handle outlives a call or a fork.

    The journal is SQLite's default and not its write-ahead log: between calls the study is then
    one file that can be copied, and it needs no memory shared between its users.
    """
    if not create and not path.exists():
        raise FileNotFoundError(errno.ENOENT, "No such study file", str(path))
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else "its folder does not exist"
        raise StudyFileError(f"The study file {path} cannot be opened: {cause}.")
    try:
        uri = f"{_uri(path)}?mode={'rwc' if create else 'rw'}"
        connection = sqlite3.connect(uri, uri=True, timeout=_SLICE_SECONDS, isolation_level=None)
        with contextlib.closing(connection):
            _wait_for(connection, "PRAGMA synchronous = EXTRA")
            _wait_for(
                connection, "PRAGMA fullfsync = ON"
            )  # macOS's fsync stops at the disk's cache
            _wait_for(connection, "BEGIN IMMEDIATE" if write else "BEGIN")
            _wait_for(connection, "PRAGMA schema_version")  # where a reader takes its lock
            if create and path.stat().st_size == 0:
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT}")
            _check_header(connection, path)
            yield connection
            _wait_for(connection, "COMMIT")
    except sqlite3.Error as error:
        raise _explained(path, error) from error


@contextlib.contextmanager
def giving_up_when(is_interrupted: Callable[[], bool]) -> Iterator[None]:
    """For a caller whose signal handler only takes note."""
    token = _is_interrupted.set(is_interrupted)
    try:
        yield
    finally:
        _is_interrupted.reset(token)


def copy(path: Path, target: Path) -> None:
    """A copy for reading. It holds the file's lock far more briefly than reading its rows does."""
    with (
        contextlib.closing(sqlite3.connect(target)) as connection,
        transaction(path, write=False) as source,
    ):
        connection.execute("PRAGMA synchronous = OFF")
        source.backup(connection)


def check_intact(connection: sqlite3.Connection, path: Path) -> None:
    (page_size,) = connection.execute("PRAGMA page_size").fetchone()
    if path.stat().st_size % page_size:
        raise damaged(path, "it is cut short")
    # A view or a trigger under our names could hang a call or swallow its results.
    query = "SELECT type, tbl_name FROM sqlite_master WHERE lower(tbl_name) IN ('study', 'results')"
    parts = {part for part in connection.execute(query) if part[0] != "index"}
    if parts != {("table", "study"), ("table", "results")}:
        raise damaged(path, "its tables are missing, or have been replaced or given triggers")
    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, " ".join(verdict.split()))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[sqlite3.Connection]:
    """Write a new study file, which takes the place of `path` whole or not at all."""
    if not path.parent.is_dir():
        raise StudyFileError(f"The study file {path} cannot be saved: its folder does not exist.")
    if path.exists() and (path.is_dir() or path.stat().st_size):
        # Refuses what is not ours, and settles a crash's journal, which must not meet the new file.
        with transaction(path, write=False):
            pass
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with transaction(draft, write=True, create=True) as connection:
            yield connection
        if path.exists():
            draft.chmod(path.stat().st_mode)
        if not path.exists() or not path.stat().st_size:  # a deleted study may have left one
            _journal(path).unlink(missing_ok=True)
        os.replace(draft, path)
        _sync_folder(path.parent)
    except StudyFileError as error:
        raise StudyFileError(str(error).replace(str(draft), str(path))) from error.__cause__
    finally:
        draft.unlink(missing_ok=True)
        _journal(draft).unlink(missing_ok=True)


def _uri(path: PurePath) -> str:
    """SQLite takes no authority, so the server of a Windows share becomes part of the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def _wait_for(connection: sqlite3.Connection, statement: str) -> None:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute(statement).fetchall()
            return
        except sqlite3.OperationalError as error:
            is_busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
            if not is_busy or time.monotonic() > deadline:
                raise
        if _is_interrupted.get()():
            raise KeyboardInterrupt


def _journal(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _check_header(connection: sqlite3.Connection, path: Path) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        kind = "another program's database" if path.stat().st_size else "empty"
        raise StudyFileError(f"{path} is not an asktell-pso study file: it is {kind}.")
    if version > FORMAT:
        raise StudyFileError(
            f"The study file {path} has format version {version}, which is newer than the "
            f"{FORMAT} that this release reads. Upgrade asktell-pso."
        )


def _explained(path: Path, error: sqlite3.Error) -> StudyFileError:
    extended = getattr(error, "sqlite_errorcode", 0)
    code = extended & 0xFF
    if extended in _LOCK_ERRORS:
        return StudyFileError(
            f"The study file {path} cannot be used: its file system does not support the locks "
            "that SQLite needs. Keep the study on a local disk."
        )
    if code == sqlite3.SQLITE_NOTADB:
        return StudyFileError(f"{path} is not an asktell-pso study file, or is damaged.")
    causes = {
        sqlite3.SQLITE_FULL: "the disk is full",
        sqlite3.SQLITE_IOERR: "the disk is full, over quota or failing",
        sqlite3.SQLITE_BUSY: f"another process has locked it for {LOCK_WAIT_SECONDS} seconds",
        sqlite3.SQLITE_READONLY: "it or its folder is read-only",
        sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check permissions and free disk space",
        sqlite3.SQLITE_TOOBIG: "the swarm is too large for it",
    }
    if code in causes:
        return StudyFileError(f"The study file {path} cannot be used: {causes[code]} ({error}).")
    return damaged(path, error)
