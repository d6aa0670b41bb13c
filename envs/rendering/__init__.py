"""Images and the viewer window. No GL context is created until one of them is used."""

from .opengl import RenderingUnavailable
from .renderer import FRAME_TIME, Camera, Renderer, Window, open_renderer
from .scenery import draw_wrench

__all__ = [
    "FRAME_TIME",
    "Camera",
    "Renderer",
    "RenderingUnavailable",
    "Window",
    "draw_wrench",
    "open_renderer",
]
