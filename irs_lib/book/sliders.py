"""A picture that follows sliders."""

import io
from collections.abc import Callable
from typing import Any

from ipywidgets import Image, VBox
from matplotlib.figure import Figure

__all__ = ["with_sliders"]


def with_sliders(draw: Callable[..., Any], size_inches: tuple[float, float], **sliders: Any) -> Any:
    """A widget that calls `draw(figure, **values)` on a new figure whenever one of the named sliders moves.

    It fills an `Image`, because the `Output` widget behind `ipywidgets.interact` now and then deadlocks papermill.
    """
    picture = Image(format="png", layout={"width": "fit-content", "max_width": "100%"})

    def redraw(_change: object = None) -> None:
        values = {name: slider.value for name, slider in sliders.items()}
        figure = Figure(figsize=size_inches)
        draw(figure, **values)
        png = io.BytesIO()
        figure.savefig(png, format="png")
        picture.value = png.getvalue()

    for name, slider in sliders.items():
        slider.description = name
        slider.observe(redraw, "value")
    redraw()
    return VBox([*sliders.values(), picture])
