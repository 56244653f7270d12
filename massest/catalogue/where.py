"""Apply a parsed expression to a table's columns.

A comparison with a missing value is neither true nor false, and such a row is not kept.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce

import numpy as np

from massest.catalogue import values
from massest.catalogue import vocabulary as words
from massest.catalogue.expression import ARITHMETIC, COMPARE, MATHS, TEXT_TESTS, Node
from massest.errors import MassestError
from massest.formats import cells
from massest.formats.sheet import Column
from massest.groups import Array

_EXACT_FLOATS = 2**53  # a larger integer is an identifier, which a float would round


def _all(truths: Iterable[Array]) -> Array:
    total = np.ones(1)
    for truth in truths:
        total = np.where((total == 0) | (truth == 0), 0, total * truth)
    return total


def _first_cells(column: Column) -> list[str]:
    return values.as_text(values.load(column)[: values.SAMPLE])


def _holds_words(column: Column) -> bool:
    return not values.is_numeric(values.load(column)) and not any(
        map(cells.looks_numeric, _first_cells(column))
    )


def _holds_text(column: Column) -> bool:
    """Words for yes and no count as numbers."""
    yes_or_no = words.TRUE | words.FALSE
    return _holds_words(column) and not any(cell.lower() in yes_or_no for cell in _first_cells(column))


class _Evaluator:
    """Truth values are 1, 0 or NaN for unknown. Each column is converted once."""

    def __init__(
        self, columns: Mapping[str, Column], numbers: Callable[[Column], Array], option: str
    ) -> None:
        self._option = option
        self._texts = cache(lambda name: np.array(values.as_text(values.load(columns[name], True)), object))
        self._numbers = cache(lambda name: numbers(columns[name]))
        self._labels = cache(lambda name: values.labels(columns[name]))
        self._holds_words = cache(lambda name: _holds_words(columns[name]))
        self._holds_text = cache(lambda name: _holds_text(columns[name]))
        self._is_float32 = cache(lambda name: values.load(columns[name]).dtype.str[1:] == "f4")

    def text(self, node: Node) -> Array:
        match node:
            case Node("call", "where", (test, then, otherwise)):
                truth = self.truth(test)
                chosen = np.where(truth == 1, self.text(then), self.text(otherwise))
                return np.where(np.isnan(truth), "", chosen)
        if node.kind not in ("text", "column"):
            raise MassestError(
                f"{self._option} mixes text with a number. Quote the number, or put the text in backticks."
            )
        return self._texts(node.value) if node.kind == "column" else np.array([node.value], object)

    def is_text(self, node: Node) -> bool:
        if (node.kind, node.value) == ("call", "where"):
            return any(map(self.is_text, node.parts[1:]))
        return self._holds_text(node.value) if node.kind == "column" else node.kind == "text"

    def number(self, node: Node) -> Array:
        match node:
            case Node("text", text):
                raise MassestError(f"{self._option} uses the text {text[:30]!r} where it needs a number.")
            case Node("number", number):
                return np.array([float(number)])
            case Node("column", name):
                return self._numbers(name)
            case Node("arithmetic", signs, (first, *rest)):
                total = self.number(first)
                for sign, part in zip(signs, rest, strict=True):
                    total = ARITHMETIC[sign](total, self.number(part))
                return total
            case Node("call", name, arguments) if name in MATHS:
                operands = [self.number(argument) for argument in arguments]
                return reduce(MATHS[name], operands) if len(operands) > 1 else MATHS[name](*operands)
            case Node("call", "where", (test, then, otherwise)):
                truth = self.truth(test)
                chosen = np.where(truth == 1, self.number(then), self.number(otherwise))
                return np.where(np.isnan(truth), np.nan, chosen)
        return self.truth(node)

    def _side(self, node: Node, other: Node) -> tuple[Array, Array]:
        """One side of a comparison, in the form in which it can meet the other, and where it is missing."""
        if self.is_text(node) or self.is_text(other):
            text = self.text(node)
            return text, (text == "") & (node.kind == "column" and other.value != "")
        match node, other:
            case Node("column", name), Node("number", int(number)) if abs(number) > _EXACT_FLOATS:
                labels, present = self._labels(name)
                if labels.dtype.kind == "i":
                    return labels, ~present
            case Node("number", number), Node("column", name):
                exact = np.float32(number) if self._is_float32(name) else number  # so that 0.9 equals 0.9
                return np.array([exact]), np.zeros(1, bool)
        numbers = self.number(node)
        return numbers, np.isnan(numbers)

    def _compare(self, sign: str, left: Node, right: Node) -> Array:
        a, a_missing = self._side(left, right)
        b, b_missing = self._side(right, left)
        return np.where(a_missing | b_missing, np.nan, COMPARE[sign](a, b))

    def _present(self, node: Node) -> Array:
        if node.kind == "column" and self._holds_words(node.value):
            return np.array([not cells.is_null(cell) for cell in self.text(node)], bool)
        return self.text(node) != "" if self.is_text(node) else np.isfinite(self.number(node))

    def truth(self, node: Node) -> Array:
        match node:
            case Node("not", _, (test,)):
                return 1 - self.truth(test)
            case Node("and", _, tests):
                return _all(map(self.truth, tests))
            case Node("or", _, tests):
                return 1 - _all(1 - self.truth(test) for test in tests)
            case Node("compare", signs, sides):
                return _all(map(self._compare, signs, sides, sides[1:]))
            case Node("in", _, (value, *items)):
                return 1 - _all(1 - self._compare("Eq", value, item) for item in items)
            case Node("call", name, arguments) if name in TEXT_TESTS:
                return np.frompyfunc(TEXT_TESTS[name], 2, 1)(*map(self.text, arguments)).astype(float)
            case Node("call", "isfinite" | "missing" as name, (value,)):
                present = self._present(value)
                return (present if name == "isfinite" else ~present).astype(float)
        flag = self.number(node)
        if np.any((flag != 0) & (flag != 1) & ~np.isnan(flag)):
            raise MassestError(f"{self._option} needs a test that is true or false, such as 'r < 50'.")
        return flag


def verdicts(node: Node, columns: Mapping[str, Column], rows: int) -> Array:
    """For each row 1 if the test holds, 0 if not, and NaN if a gap hides it."""
    with np.errstate(all="ignore"):
        evaluator = _Evaluator(columns, lambda column: values.flags(column, []), "--where")
        return np.broadcast_to(evaluator.truth(node), rows)


def compute(
    node: Node, columns: Mapping[str, Column], rows: int, numbers: Callable[[Column], Array]
) -> Array:
    """The expression's value in each row, as text or as numbers. `numbers` reads a column."""
    with np.errstate(all="ignore"):
        evaluator = _Evaluator(columns, numbers, "--define")
        result = evaluator.text(node) if evaluator.is_text(node) else evaluator.number(node)
        return np.broadcast_to(result, rows)
