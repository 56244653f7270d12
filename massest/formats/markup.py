"""Take TeX and footnote marks out of the cells and headings of a journal's table."""

import re

BRACED = r"\{(?:[^{}]|" * 5 + r"\{[^{}]*\}" + r")*+\}" * 5  # a group, nested up to six deep
_LONGEST = 1000  # characters of a cell that are read, which bounds the patterns' time
_NOTES = re.compile(
    rf"\\(?:tablenotemark|tablefootmark|footnote|phantom|tnote|textsuperscript){BRACED}"
    r"|\^\{?\\(?:dagger|ddagger|dag|ast|star)\}?"
    r"|\^\{(?:\\(?:rm|mathrm|text) ?)?\{?\(?(?:[a-z](?:, ?[a-z])*|\*+)\)?\}?\}(?!\s*\$?\s*\d)"
)
_LETTER_MARK = re.compile(r"\s*\^(?:[a-z](?:,[a-z])*|\*+)(?!\w| ?\d)|[†‡§ᵃᵇᶜᵈᵉᶠ]")
# A raised number after a plain one, unless it is a power of ten or one side of an error.
_NUMBERED_MARK = re.compile(
    r"(?<![\w.^+-])(-*(?!10(?![\d.]))[\d.]*\d) ?(?:\^\(?\d\d?(?:, ?\d\d?)*\)?|[¹²³⁴⁵⁶⁷⁸⁹]+)(?![\w.]| _)"
)
_SPELLED_OUT = ("alpha", "delta", "mu", "sigma", "theta", "phi", "varpi", "arcmin", "arcsec", "log")
_SYMBOLS = {"pm": "±", "circ": "°", "degr": "°", "deg": "deg", "odot": "sun", "kms": "km/s", "textminus": "-"}
_SYMBOLS |= {"prime": "'", "lt": "<", "gt": ">", "leq": "<", "geq": ">", "le": "<", "ge": ">"}
_SYMBOLS |= {"lesssim": "<", "gtrsim": ">", "fdg": ".", "farcs": ".", "farcm": ".", "fs": "."}
_SYMBOLS |= {"sun": "sun", "checkmark": "✓", "cmark": "✓", "surd": "✓", "xmark": "✗"}
_SYMBOLS |= {name: name for name in _SPELLED_OUT}  # any other command is dropped


def without_tex(text: str) -> str:
    """'${v}_{\\mathrm{hel}}$' as 'v_hel', and '$-5.1 \\pm 0.2^{a}$' as '-5.1 ± 0.2'."""
    text = _NOTES.sub("", text[:_LONGEST])
    text = re.sub(r"\s*\\times\s*\{?10\}?\^\{?\s*([-+]?\d+)\}?", r"e\1", text)
    text = re.sub(r"\\([a-zA-Z]+) ?", lambda command: _SYMBOLS.get(command[1], ""), text)
    text = re.sub(r"\\[,;: !]|~", " ", text)
    text = " ".join(re.sub(r"[${}\\]", "", text).replace("^°", "°").split())
    text = re.sub(r"(?<=\d)\^([hdms])(?= ?\d)", r"\1", text)
    text = _NUMBERED_MARK.sub(r"\1", text)
    return re.sub(r"^--(?=\d)", "-", _LETTER_MARK.sub("", text))


def plain_heading(text: str) -> str:
    """Without TeX and footnote marks. A heading that has neither is left as it is."""
    if re.search(r"\$.*\$|\\[a-zA-Z]|[_^]\{", text[:_LONGEST]):
        return without_tex(text)
    return _LETTER_MARK.sub("", text[:_LONGEST])
