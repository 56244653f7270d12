"""Apply a parsed --where expression to a table's columns.

A comparison with a missing value is neither true nor false, and such a row is not kept.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from massest.catalogue import values
from massest.catalogue import vocabulary as words
from massest.catalogue.expression import ARITHMETIC, COMPARE, MATHS, TEXT_TESTS, Node
from massest.errors import MassestError
from massest.formats import cells
from massest.formats.sheet import Column
from massest.groups import Array


class _Evaluator:
    """Truth values are 1, 0 or NaN for unknown."""

    def __init__(self, columns: dict[str, Column]) -> None:
        self.columns = columns
        self._loaded: dict[tuple[str, str], Any] = {}

    def _once(self, form: str, name: str, make: Callable[[Column], Any]) -> Any:
        if (form, name) not in self._loaded:
            self._loaded[form, name] = make(self.columns[name])
        return self._loaded[form, name]

    def text(self, node: Node) -> Array:
        if node.kind == "text":
            return np.array([node.value], object)
        if node.kind != "column":
            raise MassestError(
                "--where compares text with a number. Put the number in quotes, or the text in backticks."
            )
        return self._once(
            "text", node.value, lambda c: np.array(values.as_text(values.load(c, True)), object)
        )

    def _is_text(self, node: Node) -> bool:
        if node.kind != "column":
            return node.kind == "text"
        if values.load(self.columns[node.value]).dtype.kind in "biuf":
            return False
        sample = [cell for cell in self.text(node)[:200] if not cells.is_null(cell)]
        return not any(
            cells.looks_numeric(cell) or cell.lower() in words.TRUE | words.FALSE for cell in sample
        )

    def number(self, node: Node) -> Array:
        if node.kind == "text":
            raise MassestError(f"--where uses the text {node.value[:30]!r} where it needs a number.")
        if node.kind == "number":
            return np.array([float(node.value)])
        if node.kind == "column":
            return self._once("number", node.value, lambda column: values.flags(column, []))
        if node.kind == "chain":
            total = self.number(node.parts[0])
            for sign, part in zip(node.value, node.parts[1:], strict=True):
                total = ARITHMETIC[sign](total, self.number(part))
            return total
        if node.kind == "call" and node.value in MATHS:
            return MATHS[node.value](self.number(node.parts[0]))
        return self.truth(node)

    def _compare(self, sign: str, left: Node, right: Node) -> Array:
        test = COMPARE[sign]
        if self._is_text(left) or self._is_text(right):
            a, b = self.text(left), self.text(right)
            missing = [(side == "") & (node.kind == "column") for side, node in ((a, left), (b, right))]
            unknown = (missing[0] | missing[1]) & ("" not in (left.value, right.value))
            return np.where(unknown, np.nan, test(a, b).astype(float))
        for column, other, flip in ((left, right, False), (right, left, True)):
            if column.kind == "column" and other.kind == "number":
                if isinstance(other.value, int) and abs(other.value) > 2**53:  # an identifier: no rounding
                    ids, present = self._once("labels", column.value, values.labels)
                    if ids.dtype.kind == "i":
                        return np.where(
                            present, test(other.value, ids) if flip else test(ids, other.value), np.nan
                        )
                if values.load(self.columns[column.value]).dtype.str[1:] == "f4":  # so that 0.9 equals 0.9
                    rounded = Node("number", float(np.float32(other.value)))
                    left, right = (rounded, column) if flip else (column, rounded)
        a, b = self.number(left), self.number(right)
        return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))

    @staticmethod
    def _all(truths: Any) -> Array:
        total = np.ones(1)
        for truth in truths:
            total = np.where((total == 0) | (truth == 0), 0, total * truth)
        return total

    def truth(self, node: Node) -> Array:
        first, rest = node.parts[0] if node.parts else node, node.parts[1:]
        if node.kind == "not":
            return 1 - self.truth(first)
        if node.kind == "and":
            return self._all(map(self.truth, node.parts))
        if node.kind == "or":
            return 1 - self._all(1 - self.truth(part) for part in node.parts)
        if node.kind == "compare":
            return self._all(map(self._compare, node.value, node.parts, rest))
        if node.kind == "in":
            return 1 - self._all(1 - self._compare("==", first, item) for item in rest)
        if node.kind == "call" and node.value in TEXT_TESTS:
            test = np.frompyfunc(TEXT_TESTS[node.value], 2, 1)
            return np.asarray(test(self.text(first), self.text(rest[0])), float)
        if node.kind == "call" and node.value not in MATHS:
            present = self.text(first) != "" if self._is_text(first) else np.isfinite(self.number(first))
            return np.asarray(present == (node.value == "isfinite"), float)
        flag = self.number(node)
        if np.any((flag != 0) & (flag != 1) & ~np.isnan(flag)):
            raise MassestError("--where needs a test that is true or false, such as 'r < 50'.")
        return flag


def evaluate(node: Node, columns: dict[str, Column], rows: int) -> Array:
    """Which rows the expression keeps. Numbers are compared in the file's own units."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(_Evaluator(columns).truth(node) == 1, rows)
