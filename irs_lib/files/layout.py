"""Parsing a layout such as "conj(s.G{2}[n,m,t])": where a link is stored, its axes and its conjugation."""

import re
from dataclasses import dataclass

from irs_lib.files.variable import ContentError
from irs_lib.model.channels import AXES

__all__: list[str] = []

EXAMPLES = {"bs_irs": "conj(G[n,m,t])", "irs_ue": "Hr[n,k,t]", "direct": "Hd[m,k,t]", "cascade": "C[m,n,k,t]"}
PARTS = "c"  # the axis of real and imaginary parts
MAX_LENGTH = 1000

REMEDY = 'build the arrays with NumPy for irs.Channels (see "What a layout cannot say" in docs/channel-files.md)'
SPLIT = f"A layout names one variable. With one for each user, or real and imaginary parts in two, {REMEDY}"
FLATTENED = f"A layout cannot split an axis. If the matrices are flattened, {REMEDY}"
NO_SURFACE = f"The surface needs both bs_irs and irs_ue, or cascade. If the file has no surface, {REMEDY}"

_BARE_NAME = r"""[^.,\[\](){}'"\s](?:[^.,\[\](){}'"]*[^.,\[\](){}'"\s])?"""
_STEP = re.compile(rf"""\s*(?:\.\s*(?P<name>'[^']+'|"[^"]+"|{_BARE_NAME})|(?P<subscripts>\{{[^{{}}]*\}}|\([^()]*\)))""")


@dataclass(frozen=True)
class Subscripts:
    """`{2,t}` of a cell array or `(k)` of a struct array: MATLAB's numbers from 1, or axis letters."""

    is_cell: bool
    indices: tuple[int | str, ...]


@dataclass(frozen=True)
class Layout:
    """A parsed layout.

    Attributes:
        link: "bs_irs", "irs_ue", "direct" or "cascade".
        text: the layout as the user wrote it.
        variable: the name in the file.
        steps: the field names and subscripts that lead from the variable to an array.
        axes: for each of that array's axes, its letter or the one index to pick, from 1.
        conjugate: whether to conjugate it.
    """

    link: str
    text: str
    variable: str
    steps: tuple[str | Subscripts, ...]
    axes: tuple[int | str, ...]
    conjugate: bool

    def __str__(self) -> str:
        return f"{self.link}={self.text!r}"

    @property
    def outer_axes(self) -> str:
        """The letters among the subscripts, from the slowest in the file to the fastest."""
        subscripts = [step.indices for step in self.steps if isinstance(step, Subscripts)]
        return "".join(index for indices in subscripts for index in indices[::-1] if isinstance(index, str))

    @property
    def letters(self) -> str:
        """All its letters: those among the subscripts, then those of the array."""
        return self.outer_axes + "".join(axis for axis in self.axes if isinstance(axis, str))


def parse_layout(link: str, text: object) -> Layout:
    """Parse the argument `link` of `load_channels`. Nothing in it is evaluated."""
    try:
        if not isinstance(text, str) or len(text) > MAX_LENGTH:
            raise ValueError("it must be one short string")
        return _parse(link, text)
    except ValueError as error:
        expected = f"{link} must be a layout such as {EXAMPLES[link]!r}"
        raise ContentError(f"{expected}, got {text!r:.200}: {error}. {likely_cause(link, text)}".strip()) from None


def likely_cause(link: str, text: object) -> str:
    """What a layout that fails was probably meant to say, if no layout can say it; otherwise ""."""
    if link != "direct" and re.fullmatch(r"(?i)|none|0|\[\]|(np\.)?zeros.*", str(text)):
        return NO_SURFACE
    if re.search(r"(?i)reshape|\[[^\[\]]*(\b[tmnk]{2}\b|[*×(=])[^\[\]]*\]", str(text)):  # G[t,mn], G[t,m*n]
        return FLATTENED
    several = r"^[\[{(]|^[^\[{(]*,|\].*\[|\+|(complex|cat|stack)\("  # [h1,h2], h1,h2, h1[n] h2[n], re+1j*im
    return SPLIT if re.search(several, str(text)) else ""


def spelled(name: str) -> str:
    """A variable's or field's name as a layout spells it: in quotes if it has to be."""
    return name if re.fullmatch(_BARE_NAME, name) else f'"{name}"' if "'" in name else f"'{name}'"


def _parse(link: str, text: str) -> Layout:
    conjugated = re.fullmatch(r"conj\s*\((.*)\)", text.strip())
    array = re.fullmatch(r"(.*)\[([^\[\]]*)\]", (conjugated[1] if conjugated else text).strip())
    if not array:
        raise ValueError("it must end with the axes in square brackets, and only conj(…) may enclose it")
    variable, *steps = _steps("." + array[1].strip())
    layout = Layout(link, text, str(variable), tuple(steps), _indices(array[2]), bool(conjugated))
    if len(set(layout.letters) & set(AXES[link] + PARTS)) < len(layout.letters):
        raise ValueError(f"its axes must be among {', '.join(AXES[link] + PARTS)}, each at most once, or numbers")
    return layout


def _steps(text: str) -> list[str | Subscripts]:
    steps: list[str | Subscripts] = []
    while text:
        step = _STEP.match(text)
        if not step:
            raise ValueError("before the axes comes a name (in quotes if it has dots or brackets), then .field or {i}")
        if name := step["name"]:
            steps.append(name[1:-1] if name[0] in "'\"" else name)
        else:
            steps.append(Subscripts(step["subscripts"][0] == "{", _indices(step["subscripts"][1:-1])))
        text = text[step.end() :]
    return steps


def _indices(text: str) -> tuple[int | str, ...]:
    indices = [index.strip().lower() for index in text.split(",")]
    if not all(re.fullmatch(r"[a-z]|[1-9][0-9]*", index) for index in indices):
        raise ValueError(f"each of {text!r} must be an axis letter or, as in MATLAB, a number from 1")
    return tuple(index if index.isalpha() else int(index) for index in indices)
