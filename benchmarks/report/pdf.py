"""A sheet as a PDF file of one page. Text becomes outlines, so a publisher finds no font to object to."""

import zlib
from functools import cache
from typing import Any

import numpy as np
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

from .sheet import Area, Sheet, Stroke, Text, font_file, runs

_EM = 2048  # the font's units in a point of size
_FINE = 100  # shapes are written in whole hundredths of a point


def to_pdf(sheet: Sheet) -> bytes:
    """The same sheet always gives the same bytes."""
    page = [f"1 0 0 -1 0 {sheet.height:.2f} cm 1 j"]
    for box, shapes in sheet.layers:
        left, top, right, bottom = box
        page.append(f"q {left:.2f} {top:.2f} {right - left:.2f} {bottom - top:.2f} re W n")
        page += [f"{1 / _FINE} 0 0 {1 / _FINE} 0 0 cm", *map(_shape, shapes), "Q"]
    page += map(_text, sheet.texts)
    opacities = sorted({s.opacity for _, shapes in sheet.layers for s in shapes if isinstance(s, Area)})
    states = "".join(f"/A{opacity:g}<</ca {opacity:g}>>" for opacity in opacities)
    content = zlib.compress("\n".join(page).encode(), 1)
    return _file(
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {sheet.width:.2f} {sheet.height:.2f}]/Contents 4 0 R"
        f"/Resources<</ExtGState<<{states}>>>>>>".encode(),
        b"<</Length %d/Filter/FlateDecode>>\nstream\n%b\nendstream" % (len(content), content),
    )


def _file(*objects: bytes) -> bytes:
    body, index = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, content in enumerate(objects, 1):
        index += b"%010d 00000 n \n" % len(body)
        body += b"%d 0 obj\n%b\nendobj\n" % (number, content)
    end = b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (len(objects) + 1, len(body))
    return body + index + end


def _rgb(colour: str) -> str:
    return " ".join(f"{level / 255:.3f}" for level in bytes.fromhex(colour[1:]))


def _shape(shape: Stroke | Area) -> str:
    path = "".join(
        ("%d %d m " + "%d %d l " * (len(run) - 1)) % tuple(run.astype(int).ravel().tolist())
        for run in runs(np.rint(shape.points * _FINE))
    )
    if not path:
        return ""
    if isinstance(shape, Stroke):
        return f"{_rgb(shape.colour)} RG {shape.width * _FINE:g} w {path}S"
    return f"q /A{shape.opacity:g} gs {_rgb(shape.colour)} rg {path}f Q"


def _text(text: Text) -> str:
    glyphs, scale = [_glyph(character, text.bold) for character in text.text], text.size / _EM
    axes = f"0 {-scale:.6f} {-scale:.6f} 0" if text.turned else f"{scale:.6f} 0 0 {-scale:.6f}"
    start = -round(text.align * sum(advance for _, advance in glyphs))
    letters = "".join(f"{outline}1 0 0 1 {advance} 0 cm " for outline, advance in glyphs)
    return f"q {_rgb(text.colour)} rg {axes} {text.x:.2f} {text.y:.2f} cm 1 0 0 1 {start} 0 cm {letters}Q"


class _Outline(BasePen):
    """Collects the operators that fill one glyph."""

    path = ""

    def _add(self, operator: str, *points: tuple[float, float]) -> None:
        self.path += "".join(f"{x:.0f} {y:.0f} " for x, y in points) + f"{operator} "

    def _moveTo(self, point: Any) -> None:
        self._add("m", point)

    def _lineTo(self, point: Any) -> None:
        self._add("l", point)

    def _curveToOne(self, *points: Any) -> None:
        self._add("c", *points)


@cache
def _glyph(character: str, bold: bool) -> tuple[str, int]:
    """Its outline, and how far it moves the pen on."""
    glyphs, names = _font(bold)
    glyph, pen = glyphs[names.get(ord(character), "0")], _Outline(glyphs)
    glyph.draw(pen)
    return pen.path and f"{pen.path}f ", glyph.width


@cache
def _font(bold: bool) -> tuple[Any, dict[int, str]]:
    with open(font_file(bold), "rb") as file:  # noqa: PTH123
        font = TTFont(file)
    font.setGlyphOrder([str(number) for number in range(font["maxp"].numGlyphs)])  # Names are slow to read.
    return font.getGlyphSet(), font.getBestCmap()
