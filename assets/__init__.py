"""Robot models, and the description of a robot that is read from them."""

from ..common.errors import InputError
from .loading import load_robot, robot_notes
from .robot import Robot

__all__ = ["InputError", "Robot", "load_robot", "robot_notes"]
