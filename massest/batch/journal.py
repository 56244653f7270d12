"""Keep each file's results as it finishes, so that --resume can do only what is left.

The journal is JSON Lines beside the output. Its first line holds the format, the version, the options
and each input's size and time; every other line holds one file's records. A torn last line is ignored.
A run locks its journal. Since some file systems have no locks, every line also names the run that began it.
"""

import contextlib
import errno
import json
import os
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from massest import __version__
from massest.errors import MassestError
from massest.output.files import check_targets
from massest.records import Records, plain

JOURNAL_FORMAT = 1
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _changed(what: str) -> MassestError:
    advice = "Put that back, or pass --overwrite without --resume to start again."
    return MassestError(f"--resume: {what}. {advice}")


def _stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def _restored(entry: dict[str, Any]) -> Records:
    columns = {name: np.array(cells, dtype) for name, (dtype, cells) in dict(entry["columns"]).items()}
    return Records(columns, units=entry.get("units", {}))


def _lock(stream: IO[bytes]) -> bool:
    """Take the file for this process, until it ends. False if another has it."""
    try:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):  # there are no locks here
        return True
    return os.fstat(stream.fileno()).st_nlink > 0  # or else a run finished with it just now


class Journal:
    def __init__(self, output: str, options: str, inputs: Sequence[str]) -> None:
        self.path = output + ".partial"
        self._options = options
        self._stamps = {path: _stamp(path) for path in inputs}
        self._run: str | None = os.urandom(8).hex()
        self._stream: IO[bytes] | None = None

    def _adopt(self, line: bytes) -> None:
        """Refuse unless the journal with this first line was begun by the same command."""
        try:
            head = json.loads(line)
            stamps = dict(head["inputs"])
        except (ValueError, KeyError, TypeError):
            raise MassestError(f"--resume: {self.path} is no journal of massest's. Move it away.") from None
        if head.get("journal_format") != JOURNAL_FORMAT:
            raise _changed(f"massest has changed; the first run had {head.get('massest_version')!r}")
        if head.get("options") != self._options:
            raise _changed(f"the options changed; the first run had {head.get('options')!r}")
        if stamps.keys() != self._stamps.keys():
            raise _changed("the list of input files has changed since the first run")
        for path, stamp in self._stamps.items():
            if stamps[path] != stamp:
                raise _changed(f"the input {path} has changed since the first run")
        self._run = head.get("run")

    def _finished(self) -> tuple[dict[str, Records], int]:
        """The records of each file that was completed, and the length of the undamaged lines."""
        found = {}
        sound_bytes = 0
        with open(self.path, "rb") as stream, contextlib.suppress(ValueError, KeyError, TypeError):
            for line in stream:
                if not line.endswith(b"\n"):
                    break
                if sound_bytes == 0:
                    self._adopt(line)
                elif (entry := dict(json.loads(line))).get("run") == self._run:
                    found[entry["path"]] = _restored(entry)
                sound_bytes += len(line)
        return found, sound_bytes

    @contextlib.contextmanager
    def _failure_refused(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = " Make room, then pass --resume." if error.errno in _NO_ROOM else ""
            raise MassestError(f"{self.path} could not be written: {error.strerror}.{advice}") from None

    def _append(self, entry: dict[str, Any]) -> None:
        assert self._stream is not None
        line = memoryview(json.dumps(entry | {"run": self._run}).encode() + b"\n")
        with self._failure_refused():
            while line:
                line = line[self._stream.write(line) :]

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def claim(self) -> None:
        """Open the journal, and refuse if another run has it."""
        if self._stream is not None:
            return
        check_targets([self.path], self._stamps, overwrite=True)
        with self._failure_refused():
            self._stream = open(self.path, "ab", buffering=0)  # noqa: SIM115 - it stays open between files
        if not _lock(self._stream):
            self.close()
            raise MassestError(
                f"Another run is writing {self.path}. Wait for it to end, or name another output."
            )

    def begin(self, resume: bool) -> dict[str, Records]:
        """Return the records of the files that need not be weighed again."""
        self.claim()
        done, sound_bytes = self._finished() if resume else ({}, 0)
        with self._failure_refused():
            os.truncate(self.path, sound_bytes)
        if not sound_bytes:
            head = {"journal_format": JOURNAL_FORMAT, "massest_version": __version__}
            self._append(head | {"options": self._options, "inputs": self._stamps})
        return done

    def add(self, path: str, records: Records) -> None:
        columns = {name: plain(values) for name, values in records.columns.items()} | records.public()
        stored = {name: [values.dtype.str, values.tolist()] for name, values in columns.items()}
        self._append({"path": path, "columns": stored, "units": records.units})

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()
            self._stream = None

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self.path)
        self.close()
