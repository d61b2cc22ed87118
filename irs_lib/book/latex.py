"""A table for LaTeX, in which every label stays text."""

import unicodedata

import pandas as pd

__all__ = ["escaped", "tabular"]

COMMANDS = {
    **{special: "\\" + special for special in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "–": "--",
    "λ": r"$\lambda$",  # Unicode spells its name without the b
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
GREEK_LETTERS = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u030c": "v"}


def escaped(text: str) -> str:
    """LaTeX that prints the text as it stands. A character that pdfLaTeX lacks is printed as its Unicode number."""
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    latex = "".join(_escaped_character(character) for character in one_line)
    if latex.startswith(("[", "*")):  # at the start of a row, either would be read as part of the \\ before it
        return "{}" + latex
    return latex


def _escaped_character(character: str) -> str:
    if character in COMMANDS:
        return COMMANDS[character]
    if character.isascii() and character.isprintable():
        return character
    if character in GREEK_LETTERS:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"


def tabular(cells: pd.DataFrame) -> str:
    """A `tabular` that needs no package, with the index as its first column. Every cell and heading is escaped."""

    def row(texts: list) -> str:
        return " & ".join(escaped(str(text)) for text in texts) + r" \\"

    lines = [r"\begin{tabular}{l" + "r" * len(cells.columns) + "}", r"\hline"]
    lines.append(row([cells.index.name or "", *cells.columns]))
    lines.append(r"\hline")
    lines += [row(list(texts)) for texts in cells.itertuples()]
    lines += [r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
