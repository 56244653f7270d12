"""Keep each file's results as it finishes, so that --resume can do only what is left.

The journal is JSON Lines beside the output. Its first line holds the format, the version, the options
and each input's size and time; every other line holds one file's records. A torn last line is ignored.
"""

import contextlib
import json
import os
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from massest import __version__
from massest.errors import MassestError
from massest.groups import Array

JOURNAL_FORMAT = 1


def _changed(what: str) -> MassestError:
    advice = "Put that back, or pass --overwrite without --resume to start again."
    return MassestError(f"--resume: {what}. {advice}")


def _stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


class Journal:
    def __init__(self, output: str, options: str, inputs: Sequence[str]) -> None:
        self.path = output + ".partial"
        self._head = {"journal_format": JOURNAL_FORMAT, "massest_version": __version__, "options": options}
        self._stamps = {path: _stamp(path) for path in inputs}
        self._stream: IO[bytes] | None = None
        self._sound_bytes = 0  # how much of the existing file is whole lines

    def _check(self, line: bytes) -> None:
        """Refuse unless the journal with this first line was begun by the same command."""
        try:
            head = json.loads(line)
            stamps = dict(head["inputs"])
        except (ValueError, KeyError, TypeError):
            raise MassestError(f"--resume: {self.path} is no journal of massest's. Move it away.") from None
        for key, what in (("massest_version", "version of massest"), ("options", "options")):
            if head.get(key) != self._head[key]:
                raise _changed(f"the {what} changed; the first run had {head.get(key)!r}")
        if stamps.keys() != self._stamps.keys():
            raise _changed("the list of input files has changed since the first run")
        for path, stamp in self._stamps.items():
            if stamps[path] != stamp:
                raise _changed(f"the input {path} has changed since the first run")

    def _finished(self) -> dict[str, dict[str, Array]]:
        """The records of each file that an earlier run completed, up to the first damaged line."""
        found = {}
        with open(self.path, "rb") as stream, contextlib.suppress(ValueError, KeyError, TypeError):
            for line in stream:
                if not line.endswith(b"\n"):
                    break
                if self._sound_bytes == 0:
                    self._check(line)
                else:
                    entry = json.loads(line)
                    columns = dict(entry["columns"]).items()
                    found[entry["path"]] = {name: np.array(cells, dtype) for name, (dtype, cells) in columns}
                self._sound_bytes += len(line)
        return found

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            if self._stream is None:
                self._stream = open(self.path, "ab", buffering=0)  # noqa: SIM115 - it stays open between files
                self._stream.truncate(self._sound_bytes)
            line = memoryview(json.dumps(entry).encode() + b"\n")
            while line:
                line = line[self._stream.write(line) :]
        except OSError as error:
            raise MassestError(
                f"{self.path} could not be written: {error.strerror}. Make room, then pass --resume."
            ) from None

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def begin(self, resume: bool) -> dict[str, dict[str, Array]]:
        """Open the journal, and return the records of the files that need not be weighed again."""
        done = self._finished() if resume and self.exists() else {}
        if not self._sound_bytes:
            self._append(self._head | {"inputs": self._stamps})
        return done

    def add(self, path: str, columns: dict[str, Array]) -> None:
        stored = {name: [values.dtype.str, values.tolist()] for name, values in columns.items()}
        self._append({"path": path, "columns": stored})

    def remove(self) -> None:
        if self._stream is not None:
            self._stream.close()
        os.unlink(self.path)
