"""The state of the running jobs, in an SQLite file that all of a server's workers share.

A job is known only by a random token that its browser chose. Its row goes when the browser has
the result, cancels, or stops asking. The file is scratch: a damaged one is made afresh, and the
browsers then start their jobs again.
"""

import getpass
import json
import logging
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from mmpp_core.errors import InputError

_ABANDONED = 90.0
"""Seconds without a poll. A browser may wake a hidden tab only once a minute."""
_ORPHANED = 10.0
"""Seconds without a word from the worker that runs the job."""
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

_log = logging.getLogger("mmpp_explorer")


def _folder() -> Path:
    posix = hasattr(os, "getuid")
    default = Path(
        tempfile.gettempdir(), f"mmpp-explorer-{os.getuid() if posix else getpass.getuser()}"
    )
    folder = Path(os.environ.get("MMPP_EXPLORER_JOB_FOLDER", default))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if posix and (folder.lstat().st_uid != os.getuid() or folder.stat().st_mode & 0o077):
        raise InputError(
            "The server's folder for jobs is open to other users, so no job can start. "
            "Set MMPP_EXPLORER_JOB_FOLDER to a folder that only the server's user can read."
        )
    return folder


def _begin(file: Path, held: ExitStack) -> sqlite3.Connection:
    database = held.enter_context(closing(sqlite3.connect(file, timeout=30)))
    held.enter_context(database)
    database.execute("PRAGMA synchronous = OFF")
    database.execute("PRAGMA secure_delete = ON")  # A result that is handed over is gone.
    database.execute("BEGIN IMMEDIATE")
    database.execute(
        "CREATE TABLE IF NOT EXISTS jobs "
        "(token TEXT PRIMARY KEY, running INT, polled REAL, heard REAL, state TEXT)"
    )
    now = time.time()
    database.execute(
        "DELETE FROM jobs WHERE polled < ? OR (running AND heard < ?)",
        (now - _ABANDONED, now - _ORPHANED),
    )
    return database


def _removed_if_damaged(file: Path, error: sqlite3.DatabaseError) -> bool:
    if damaged := error.sqlite_errorcode & 0xFF in _DAMAGED:
        _log.warning("%s is damaged (%s), and is made afresh.", file, error)
        file.unlink(missing_ok=True)
    return damaged


@contextmanager
def _transaction() -> Iterator[sqlite3.Connection]:
    """What the disk refuses is an `InputError`. Its path goes only to the server's log."""
    try:
        file = _folder() / "jobs-1.sqlite"
        with ExitStack() as held:
            try:
                database = _begin(file, held)
            except sqlite3.DatabaseError as error:
                held.close()
                if not _removed_if_damaged(file, error):
                    raise
                database = _begin(file, held)
            yield database
    except (OSError, sqlite3.DatabaseError) as error:
        _log.error("The folder for jobs cannot be used: %s", error)
        if isinstance(error, sqlite3.DatabaseError) and _removed_if_damaged(file, error):
            raise InputError("The server's record of jobs was damaged. Try again.") from None
        reason = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(
            f"The server cannot write in its folder for jobs: {reason}. Whoever runs it must make "
            "room there, or set MMPP_EXPLORER_JOB_FOLDER to a folder that it can write in."
        ) from None


def claim(token: str, places: int) -> bool:
    """Enter a job, unless `places` are running already, or this one is."""
    with _transaction() as database:
        (running,) = database.execute("SELECT COUNT(*) FROM jobs WHERE running").fetchone()
        row = (token, time.time(), time.time())
        entry = "INSERT OR IGNORE INTO jobs VALUES (?, 1, ?, ?, '{}')"
        return bool(running < places and database.execute(entry, row).rowcount)


def post(token: str, state: dict[str, Any] | None, *, running: bool = True) -> bool:
    """Record the job's state, or with None only that it lives. False if it is no longer wanted."""
    with _transaction() as database:
        update = "UPDATE jobs SET running = ?, heard = ?, state = IFNULL(?, state) WHERE token = ?"
        row = (running, time.time(), None if state is None else json.dumps(state), token)
        return bool(database.execute(update, row).rowcount)


def poll(token: str) -> dict[str, Any] | None:
    """The job's state, with "running". None for a token that is not known."""
    with _transaction() as database:
        row = database.execute(
            "SELECT running, state FROM jobs WHERE token = ?", (token,)
        ).fetchone()
        database.execute("UPDATE jobs SET polled = ? WHERE token = ?", (time.time(), token))
        database.execute("DELETE FROM jobs WHERE token = ? AND NOT running", (token,))
    return None if row is None else {"running": bool(row[0]), **json.loads(row[1])}


def withdraw(token: str) -> None:
    with _transaction() as database:
        database.execute("DELETE FROM jobs WHERE token = ?", (token,))
