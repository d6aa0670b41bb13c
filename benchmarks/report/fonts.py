"""Fonts for users' text in figures. Matplotlib's own font has Greek and Cyrillic, but no Chinese."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from ...common.errors import join_names

DEFAULT_FAMILY = "DejaVu Sans"


def font_families(text: str) -> list[str]:
    """Return the default font family, then the installed ones that `text` needs as well."""
    return list(dict.fromkeys([DEFAULT_FAMILY, *filter(None, map(_family_with, text))]))


def drawable(text: str) -> str:
    """Replace each character that no installed font has by its code point, as in `[U+57FA]`."""
    return "".join(c if _family_with(c) else code_point(c) for c in text)


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def font_warnings(labels: Iterable[str]) -> list[str]:
    """Return a warning if figures cannot show some of `labels` as they are written."""
    if not (affected := [label for label in labels if drawable(label) != label]):
        return []
    return [
        f"Warning: no installed font has all the characters of {join_names(affected, 5)}, so PNG and PDF "
        "figures show their code points. Choose other labels, or install a font (for Chinese, Japanese and "
        "Korean on Debian: fonts-noto-cjk) and repeat the command."
    ]


@cache
def _family_with(character: str) -> str | None:
    """Return the first font family that has `character`, or None."""
    if character.isascii() or ord(character) in _code_points(DEFAULT_FAMILY):
        return DEFAULT_FAMILY
    return next((family for family in _installed_families() if ord(character) in _code_points(family)), None)


@cache
def _installed_families() -> list[str]:
    """Return the font families, sans-serif first. Include fonts newer than matplotlib's cache."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, NotImplementedError):  # damaged, or only bitmaps
            fontManager.addfont(path)
    # The "Last Resort" font has a placeholder for every character.
    regular = {font.name for font in fontManager.ttflist if font.weight == 400 and font.style == "normal"}
    names = [name for name in regular if "lastresort" not in name.lower().replace(" ", "")]
    return sorted(names, key=lambda name: ("Sans" not in name, name))


@cache
def _code_points(family: str) -> frozenset[int]:
    from matplotlib.font_manager import FontProperties, fontManager, get_font

    try:
        path = fontManager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
