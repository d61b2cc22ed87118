"""A table for LaTeX, in which a label is mathematics just where it is in a figure, and is otherwise text."""

import re
import unicodedata

import pandas as pd

from irs_lib.book.looks import is_mathematics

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
    "ℓ": r"$\ell$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "–": "--",
    "λ": r"$\lambda$",  # Unicode spells its name without the b
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
GREEK_LETTERS = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u030c": "v"}
# The other characters that pdfLaTeX reads as they are. It has the second lot only in its T1 fonts.
KNOWN = (
    "¡¢£¤¥¦§¨©ª¬®¯°²³´µ¶·¸¹º¼½¾¿ÆÇØæç÷ĀāĂăĊċĒēĔĕĖėĞğĠġĢģĪīĬĭİıĲĳĶķĻļŁłŅņŌōŎŏŐőŒœŖŗŞşŢţŪūŬŭŰűŻżƒȘșȚțȲȳ"
    "ḍḥḷṃṅṇṛṣṭẞ‐‑‒—‖‘’“”†‡•…‰€₩℃№™←↑→↓"
)
KNOWN_IN_T1 = "«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ‚„‹›"
PLAIN_TEXT = r"\\text\s*\{([^{}\\]*)\}"  # words inside a formula


def escaped(text: str) -> str:
    """LaTeX that prints the text as it stands. A character that pdfLaTeX lacks is printed as its Unicode number."""
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    return _safe_at_start_of_row(_as_text(one_line))


def _label(text: str) -> str:
    """LaTeX for a label, of which the parts between dollar signs are mathematics if a figure would typeset them."""
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    hides_commands = re.search(r"\\text\b", re.sub(PLAIN_TEXT, "", one_line))  # Matplotlib reads none inside \text
    if hides_commands or not is_mathematics(one_line):
        return escaped(text)
    parts = re.split(r"(?<!\\)\$", one_line)
    parts[::2] = [_as_text(part.replace(r"\$", "$")) for part in parts[::2]]
    parts[1::2] = [f"${_as_mathematics(part)}$" for part in parts[1::2]]
    return _safe_at_start_of_row("".join(parts))


def _as_text(text: str) -> str:
    return "".join(map(_escaped_character, text))


def _as_mathematics(formula: str) -> str:
    """Matplotlib takes a few characters in a formula that LaTeX does not, and any inside \\text."""
    parts = re.split(PLAIN_TEXT, formula)
    parts[::2] = [re.sub(r"(?<!\\)[#%&]|[^ -~]", lambda found: _symbol(found[0]), part) for part in parts[::2]]
    parts[1::2] = [rf"{{\textrm{{{_as_text(part)}}}}}" for part in parts[1::2]]
    return "".join(parts)


def _symbol(character: str) -> str:
    """One character of a formula. It is in braces, so that it can be a subscript."""
    latex = _escaped_character(character)
    if character.isascii():
        return latex
    return f"{{{latex.strip('$')}}}" if latex.startswith("$") else rf"{{\textrm{{{latex}}}}}"


def _safe_at_start_of_row(latex: str) -> str:
    if latex.startswith(("[", "*")):  # either would be read as part of the \\ before it
        return "{}" + latex
    return latex


def _escaped_character(character: str) -> str:
    if character in COMMANDS:
        return COMMANDS[character]
    if (character.isascii() and character.isprintable()) or character in KNOWN:
        return character
    if character in KNOWN_IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {character}}}"
    if character in GREEK_LETTERS:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"


def tabular(cells: pd.DataFrame) -> str:
    """A `tabular`, with the index as its first column. It needs no package, unless a label's mathematics does."""

    def row(texts: list) -> str:
        return " & ".join(_label(str(text)) for text in texts) + r" \\"

    lines = [r"\begin{tabular}{l" + "r" * len(cells.columns) + "}", r"\hline"]
    lines.append(row([cells.index.name or "", *cells.columns]))
    lines.append(r"\hline")
    lines += [row(list(texts)) for texts in cells.itertuples()]
    lines += [r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
