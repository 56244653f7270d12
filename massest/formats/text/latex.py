"""LaTeX tables: tabular, longtable and AASTeX's deluxetable."""

import re

from massest.formats.grid import Row
from massest.formats.sheet import Reading, Sheet
from massest.formats.source import Bytes
from massest.formats.text import header_rows
from massest.formats.text.body import check_line_length, decode

_BRACED = r"\{(?:[^{}]|" * 5 + r"\{[^{}]*\}" + r")*+\}" * 5  # a group, nested up to six deep
_KINDS = r"tabular[x*]?|longtable|deluxetable\*?"
_TABLE = re.compile(rf"(?s)\\begin\{{({_KINDS})\}}(?:\[\w*\]|{_BRACED})*(.*?)\\end\{{\1\}}")
_DROPPED = re.compile(
    rf"\\(?:tablenotemark|footnote|label|cline|cmidrule(?:\(\w*\))?|phantom|caption|tnote|noalign|vspace){_BRACED}"
    r"|\\(?:hline|toprule|midrule|bottomrule|tableline|endhead|endfirsthead|endfoot|phn|phs|phd|colnumbers)\b"
    r"|\^\{(?:\\(?:rm|mathrm) ?)?\{?[a-z*]\}?\}|\^[a-z*]|\^\{?\\(?:dagger|ast|star)\}?"
)
_SPELLED_OUT = ("alpha", "delta", "mu", "sigma", "theta", "phi", "varpi", "arcmin", "arcsec")
_SYMBOLS = {"pm": "±", "circ": "°", "degr": "°", "odot": "sun", "kms": "km/s", "textminus": "-"}
_SYMBOLS |= {name: name for name in _SPELLED_OUT}  # any other command is dropped


def _cell(text: str) -> str:
    text = re.sub(r"\s*\\times\s*10\^\{?\s*([-+]?\d+)\}?", r"e\1", text)
    text = re.sub(r"\\([a-zA-Z]+) ?", lambda command: _SYMBOLS.get(command[1], ""), text)
    text = re.sub(r"\\[,;: !]|~", " ", text)
    text = " ".join(re.sub(r"[${}\\]", "", text).replace("^°", "°").split())
    return re.sub(r"^--(?=\d)", "-", text)


def _row(line: str) -> Row:
    row: Row = []
    for cell in re.split(r"(?<!\\)&", line):
        span = re.match(rf"\s*\\multicolumn\{{(\d{{1,3}})\}}{_BRACED}", cell)
        row += [_cell(cell[span.end() :]), *[""] * (int(span[1]) - 1)] if span else [_cell(cell)]
    return row


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    check_line_length(data)
    text = re.sub(r"(?<!\\)%.*", "", decode(data[:]))
    bodies = [match[2] for match in _TABLE.finditer(text)]
    if not bodies and "\\enddata" not in text:
        raise ValueError("its table has no \\end")
    sheets = []
    for number, body in enumerate(bodies or [text], start=1):
        if "\\startdata" in body:
            head, _, rest = body.partition("\\startdata")
            names = re.search(rf"\\tablehead\s*({_BRACED})", head)
            body = (names[1] if names else "") + "\\\\" + rest.partition("\\enddata")[0]
        rows = [_row(line) for line in re.split(r"\\\\(?:\[[^\]]*\])?", _DROPPED.sub("", body))]
        rows = [row for row in rows if len(row) > 1]
        if any(re.search(r"\d", cell) for row in rows for cell in row):
            sheets.append(header_rows.from_grid(rows, reading, str(number)))
    return sheets
