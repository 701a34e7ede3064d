"""Text as LaTeX. All of it is ASCII, so any engine compiles it."""

import unicodedata

GREEK = {
    c: unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for c in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {c: GREEK[c.lower()].title() for c in "ΓΔΘΛΞΠΣΦΨΩ"}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_ESCAPES = {
    **{c: f"\\{c}" for c in "#$%&{}_"},
    **{c: rf"\ensuremath{{\{name}}}" for c, name in GREEK.items()},
    **{c: f"{{{c}}}" for c in "[]*`"},  # or they would be an option, or part of a ligature
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "£": r"\pounds{}",
    "€": "EUR",
    "≤": r"\ensuremath{\leq}",
    "≥": r"\ensuremath{\geq}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
}


def text(words: object) -> str:
    """Anyone's text, as text. A character that LaTeX has no glyph for is given by its number."""
    out: list[str] = []
    for c in unicodedata.normalize("NFKD", " ".join(str(words).split())):
        if c == "-" and out[-1:] == ["-"]:  # two together would be a dash
            out += ["{}", c]
        elif c in _ACCENTS and out and out[-1].isalpha():
            out[-1] = f"\\{_ACCENTS[c]}{{{out[-1]}}}"
        else:
            out.append(_ESCAPES.get(c) or (c if " " <= c <= "~" else f"(U+{ord(c):04X})"))
    return "".join(out)
