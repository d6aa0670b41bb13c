"""Images and the viewer window. OpenGL is loaded only when one of them is first used."""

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
