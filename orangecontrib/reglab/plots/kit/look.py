"""How the user wants a view to look, on the screen and in a saved image."""

from dataclasses import dataclass

_LECTURE_MAGNIFICATION = 1.5
_PIXELS_IN_CM = 96 / 2.54


@dataclass(frozen=True)
class Look:
    """An empty text or a zero leaves the choice to the view."""

    font_family: str = ""
    font_percent: int = 100
    line_percent: int = 100
    palette: str = "Colour-blind safe"
    title: str = ""
    x_title: str = ""
    y_title: str = ""
    shows_caption: bool = True
    width_cm: int = 0
    height_cm: int = 0
    is_for_lecture: bool = False

    @property
    def magnification(self) -> float:
        """Of the whole scene, so that the room for text grows with the text."""
        return self.font_percent / 100 * (_LECTURE_MAGNIFICATION if self.is_for_lecture else 1)

    @property
    def line_scale(self) -> float:
        return self.line_percent / 100 * (2 if self.is_for_lecture else 1)

    def image_size(self, natural_width: int, natural_height: int) -> tuple[int, int]:
        """In pixels. If only one side is chosen, the other keeps the natural shape."""
        width, height = self.width_cm * _PIXELS_IN_CM, self.height_cm * _PIXELS_IN_CM
        if not (width or height):
            return natural_width, natural_height
        shape = natural_width / natural_height
        return round(width or height * shape), round(height or width / shape)
