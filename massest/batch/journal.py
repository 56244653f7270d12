"""Keep each file's results as it finishes, so that --resume can do only what is left.

The journal is JSON Lines beside the output. Its first line holds the format, the version, the options
and each input's size and time; every other line holds one file's records. A torn last line is ignored.
"""

import json
import os
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from massest import __version__
from massest.errors import MassestError
from massest.groups import Array

JOURNAL_FORMAT = 1
_AFRESH = "Put that back, or pass --overwrite without --resume to start again."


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
        self._sound = 0  # bytes of the existing file that are whole lines

    def _check(self, head: dict[str, Any]) -> None:
        for key, what in (("massest_version", "version of massest"), ("options", "options")):
            if head.get(key) != self._head[key]:
                raise MassestError(
                    f"--resume: the {what} changed; the first run had {head.get(key)!r}. {_AFRESH}"
                )
        if head["inputs"].keys() != self._stamps.keys():
            raise MassestError(
                f"--resume: the list of input files has changed since the first run. {_AFRESH}"
            )
        for path, stamp in self._stamps.items():
            if head["inputs"][path] != stamp:
                raise MassestError(f"--resume: the input {path} has changed since the first run. {_AFRESH}")

    def _finished(self) -> dict[str, dict[str, Array]]:
        """The records of each file that an earlier run completed."""
        found = {}
        with open(self.path, "rb") as stream:
            for number, line in enumerate(stream):
                if not line.endswith(b"\n"):
                    break
                try:
                    entry = json.loads(line)
                    if number == 0:
                        self._check(entry)
                    else:
                        found[entry["path"]] = {
                            n: np.array(cells, kind) for n, (kind, cells) in entry["columns"].items()
                        }
                except (ValueError, KeyError, TypeError, AttributeError):
                    if number == 0:
                        raise MassestError(
                            f"--resume: {self.path} is no journal of massest's. Move it away."
                        ) from None
                    break
                self._sound += len(line)
        return found

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            if self._stream is None:
                self._stream = open(self.path, "ab", buffering=0)  # noqa: SIM115 - it stays open between files
                self._stream.truncate(self._sound)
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
        if not self._sound:
            self._append(self._head | {"inputs": self._stamps})
        return done

    def add(self, path: str, columns: dict[str, Array]) -> None:
        self._append({"path": path, "columns": {n: [v.dtype.str, v.tolist()] for n, v in columns.items()}})

    def remove(self) -> None:
        if self._stream is not None:
            self._stream.close()
        os.unlink(self.path)
