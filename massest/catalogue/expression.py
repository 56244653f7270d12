"""The --where language, parsed here and never evaluated by Python.

or := and {"or" and}         and := not {"and" not}       not := "not" not | comparison
comparison := sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum} | sum ["not"] "in" list
sum, product and power as in Python; atoms are numbers, 'text', names, `odd names` and calls.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from massest.constants import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from massest.errors import OptionError, suggestion

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?!\w)|(?P<text>'[^']*'|"[^"]*")"""
    r"|(?P<column>`[^`]+`)|(?P<word>\w+)|(?P<sign><=|>=|==|!=|\*\*|[-+*/%<>=()\[\],]))"
)
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARE |= {"==": operator.eq, "=": operator.eq, "!=": operator.ne}
ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "**": np.power}
MATHS = {"abs": np.abs, "sqrt": np.sqrt, "log10": np.log10}
TEXT_TESTS = {"startswith": str.startswith, "endswith": str.endswith, "contains": str.__contains__}
_ARITY = dict.fromkeys((*MATHS, "isfinite", "missing"), 1) | dict.fromkeys(TEXT_TESTS, 2)
_KEYWORDS = ("and", "or", "not", "in")


@dataclass(frozen=True)
class Node:
    kind: str  # "number", "text", "column", "call", "chain", or an operator
    value: Any = None
    parts: tuple["Node", ...] = ()

    def columns(self) -> list[str]:
        return (
            [self.value]
            if self.kind == "column"
            else [name for part in self.parts for name in part.columns()]
        )


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, str]] = []
        self.place = self.depth = 0
        place, end = 0, len(text.rstrip())
        while place < end:
            match = _TOKEN.match(text, place)
            if match is None:
                raise OptionError(
                    f"--where cannot read {text[place:].strip()[:20]!r}. Join tests with and, or, not; "
                    "put text in 'quotes' and an odd column name in `backticks`."
                )
            kind, place = str(match.lastgroup), match.end()
            keyword = kind == "word" and match[kind].lower() in _KEYWORDS
            self.tokens.append(("sign", match[kind].lower()) if keyword else (kind, match[kind]))
        self.tokens.append(("end", "the end"))

    def accept(self, *signs: str) -> str | None:
        kind, text = self.tokens[self.place]
        if kind != "sign" or text not in signs:
            return None
        self.place += 1
        return text

    def unexpected(self, wanted: str) -> OptionError:
        return OptionError(f"--where expected {wanted} but found {self.tokens[self.place][1][:30]!r}.")

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_EXPRESSION_DEPTH:
            raise OptionError(
                f"--where is nested more deeply than the limit of {MAX_EXPRESSION_DEPTH}. Simplify it."
            )
        node = rule()
        self.depth -= 1
        return node

    def series(self, kind: str, rule: Callable[[], Node], *signs: str) -> Node:
        """Operands joined left to right, held flat so that a long series is not a deep tree."""
        parts, joins = [rule()], []
        while sign := self.accept(*signs):
            joins.append(sign)
            parts.append(rule())
        return Node(kind, tuple(joins), tuple(parts)) if joins else parts[0]

    def either(self) -> Node:
        return self.series("or", lambda: self.series("and", self.negation, "and"), "or")

    def negation(self) -> Node:
        if self.accept("not"):
            return Node("not", parts=(self.nested(self.negation),))
        node = self.series("compare", self.sum, *COMPARE)
        negated = self.accept("not")
        if self.accept("in"):
            node = Node("in", parts=(node, *self.items()))
        elif negated:
            raise self.unexpected("'in'")
        return Node("not", parts=(node,)) if negated else node

    def items(self) -> list[Node]:
        opening = self.accept("(", "[")
        if not opening:
            raise self.unexpected("a list in brackets")
        closing, found = ")" if opening == "(" else "]", []
        while not self.accept(closing):
            found.append(self.nested(self.either))
            if not self.accept(",") and self.tokens[self.place] != ("sign", closing):
                raise self.unexpected(f"',' or '{closing}'")
        return found

    def sum(self) -> Node:
        return self.series("chain", lambda: self.series("chain", self.signed, "*", "/", "%"), "+", "-")

    def signed(self) -> Node:
        if sign := self.accept("-", "+"):
            node = self.nested(self.signed)
            if node.kind == "number":
                return Node("number", -node.value) if sign == "-" else node
            return Node("chain", (sign,), (Node("number", 0), node))
        base = self.atom()
        return Node("chain", ("**",), (base, self.nested(self.signed))) if self.accept("**") else base

    def atom(self) -> Node:
        if self.accept("("):
            node = self.nested(self.either)
            if not self.accept(")"):
                raise self.unexpected("')'")
            return node
        kind, text = self.tokens[self.place]
        if kind in ("sign", "end"):
            raise self.unexpected("a column, a number or 'text'")
        self.place += 1
        if kind == "number":
            return Node(
                kind, int(text) if text.isdigit() and len(text) < 20 and int(text) < 2**63 else float(text)
            )
        if kind != "word":
            return Node(kind, text[1:-1])
        if self.tokens[self.place] != ("sign", "("):
            return (
                Node("number", int(text.lower() == "true"))
                if text.lower() in ("true", "false")
                else Node("column", text)
            )
        if text not in _ARITY:
            raise OptionError(f"--where has no function {text[:30]!r}. {suggestion(text, _ARITY)}")
        arguments = self.items()
        if len(arguments) != _ARITY[text]:
            raise OptionError(f"In --where, {text} takes {_ARITY[text]} arguments, not {len(arguments)}.")
        return Node("call", text, tuple(arguments))


def parse(text: str) -> Node:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise OptionError(f"--where is longer than the limit of {MAX_EXPRESSION_LENGTH:,} characters.")
    parser = _Parser(text)
    node = parser.either()
    if parser.tokens[parser.place][0] != "end":
        raise parser.unexpected("and, or, or the end")
    return node
