"""A sheet as a PNG file. Shapes are drawn at twice the size and then reduced, which smooths their edges."""

import io
from functools import cache, lru_cache

from PIL import Image, ImageColor, ImageDraw, ImageFont

from .sheet import Area, Sheet, Stroke, Text, font_file, runs

DPI = 150
_SCALE = DPI / 72
_FINER = 2


def to_png(sheet: Sheet) -> bytes:
    """The same sheet always gives the same bytes."""
    image = Image.new("RGB", (round(sheet.width * _SCALE), round(sheet.height * _SCALE)), "white")
    for box, shapes in sheet.layers:
        left, top, right, bottom = (round(edge * _SCALE) for edge in box)
        size = (_FINER * (right - left), _FINER * (bottom - top))
        part = image.crop((left, top, right, bottom)).resize(size, Image.Resampling.NEAREST)
        for shape in shapes:
            _draw(part, shape, (left, top))
        image.paste(part.reduce(_FINER), (left, top))
    for text in sheet.texts:
        _write(image, text)
    buffer = io.BytesIO()
    image.save(buffer, "png", compress_level=1, dpi=(DPI, DPI))
    return buffer.getvalue()


def text_length(text: str, size: float = 9.0) -> float:
    """In points."""
    return _font(size, False).getlength(text) / _SCALE


def _draw(image: Image.Image, shape: Stroke | Area, corner: tuple[int, int]) -> None:
    pen = ImageDraw.Draw(image, "RGBA" if isinstance(shape, Area) else None)
    for run in runs(((shape.points * _SCALE - corner) * _FINER).round()):
        if isinstance(shape, Stroke):
            pen.line(run.ravel().tolist(), shape.colour, round(shape.width * _SCALE * _FINER))
        else:
            pen.polygon(run.ravel().tolist(), (*ImageColor.getrgb(shape.colour), round(255 * shape.opacity)))


def _write(image: Image.Image, text: Text) -> None:
    mask, ascent = _lettering(text.text, text.size, text.bold)
    x, y, before = text.x * _SCALE, text.y * _SCALE, text.align * mask.width
    if text.turned:
        corner, mask = (x - ascent, y + before - mask.width), mask.transpose(Image.Transpose.ROTATE_90)
    else:
        corner = (x - before, y - ascent)
    image.paste(text.colour, (round(corner[0]), round(corner[1])), mask)


@lru_cache(maxsize=512)
def _lettering(text: str, size: float, bold: bool) -> tuple[Image.Image, int]:
    """The text's mask, and how far down it the baseline lies."""
    font = _font(size, bold)
    ascent, descent = font.getmetrics()
    mask = Image.new("L", (int(font.getlength(text)) + 1, ascent + descent))
    ImageDraw.Draw(mask).text((0, 0), text, 255, font)
    return mask, ascent


@cache
def _font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_file(bold), size * _SCALE, layout_engine=ImageFont.Layout.BASIC)
