"""Sirius Bench: how well does a legged-robot controller cope when its model is wrong?"""

__version__ = "0.2.0"
