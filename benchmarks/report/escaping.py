"""Escape a line of text, so that each output format shows it literally."""

import re
import unicodedata

from .fonts import code_point
from .style import printable

# Each symbol's ASCII form, for terminals without Unicode, and its LaTeX form.
_SYMBOLS = {
    "→": ("->", r"$\rightarrow$"),
    "±": ("+/-", r"$\pm$"),
    "²": ("^2", r"$^2$"),
    "·": (".", r"$\cdot$"),
    "–": ("-", "--"),
    "−": ("-", "$-$"),
    "†": ("(hw)", r"\dag{}"),
    "√": ("sqrt ", r"$\surd$"),
    "≥": (">=", r"$\geq$"),
    "≤": ("<=", r"$\leq$"),
    "µ": ("u", r"$\mu$"),
    "×": ("x", r"$\times$"),
    "°": (" deg", r"$^\circ$"),
    "…": ("...", r"\ldots{}"),
}
_ASCII = str.maketrans({symbol: forms[0] for symbol, forms in _SYMBOLS.items()})
_LATEX = str.maketrans(
    {symbol: forms[1] for symbol, forms in _SYMBOLS.items()}
    | {special: f"\\{special}" for special in "&%$#_{}"}
    | {special: f"{{{special}}}" for special in "[]*"}  # these would be read as arguments of `\\`
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_LATEX |= {
    ord(letter): f"$\\{name.title() if letter.isupper() else name}$"
    for letter in _GREEK
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_PDFLATEX_LETTERS = (
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŮůŰűŹźŻżŽž‘’“”—"
)
"""Characters beyond ASCII that pdfLaTeX can set without any package."""


def ascii_symbols(text: str) -> str:
    """Replace the symbols that our tables use with ASCII. Other characters are unchanged."""
    return printable(text).translate(_ASCII)


def latex(text: str) -> str:
    """Escape `text`. Only in pdfLaTeX, a character that it lacks is replaced by its code point."""

    def by_engine(match: re.Match[str]) -> str:
        return rf"\ifdefined\Umathchar {match[0]}\else{{{''.join(map(code_point, match[0]))}}}\fi{{}}"

    escaped = re.sub(r"(?<![\w-])-(?=\d)", "$-$", printable(text).translate(_LATEX))
    return re.sub(f"[^ -~{_PDFLATEX_LETTERS}]+", by_engine, escaped)


def markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>&$~]|\](?=[(\[:])", r"\\\g<0>", printable(text))


def spreadsheet(text: str) -> str:
    """Add a leading apostrophe to text that a spreadsheet would run as a formula. Numbers need none."""
    line = printable(text)
    is_formula = line.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?%?", line)
    return f"'{line}" if is_formula else line
