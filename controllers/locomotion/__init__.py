"""The locomotion stack that all built-in model-based controllers share. docs/method.md explains it.

Start with `controller.py` (one control tick) and `state.py` (the order of the computations).

Frames: the suffix `_w` is the world frame and `_b` the trunk (body) frame. The *ground frame* has its z axis
along the estimated ground normal and its x axis along the heading. Units are SI. Legs are ordered front left,
front right, rear left, rear right. Equation numbers are those of Zeng et al. 2024, arXiv:2407.10124.
"""
