"""Readers of robot, ROS and motion-capture logs.

`formats.py` detects the format, and `bags.py` (with `message_types.py`), `ros.py`, `mocap.py`,
`trajectories.py` or `named_arrays.py` reads it into a `Log` (`log.py`). `quaternion_order.py` checks where W
is. `recording.py` extracts the pose and forces in SI units, using `columns.py` and `orientation.py`.
`sampling.py` resamples them evenly.
"""
