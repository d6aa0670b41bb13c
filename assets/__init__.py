"""Robot model files, and their conversion to the nominal model `Robot`."""

from ..common.errors import InputError
from .loading import load_robot, robot_notes
from .robot import Robot

__all__ = ["InputError", "Robot", "load_robot", "robot_notes"]
