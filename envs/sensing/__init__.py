"""From the simulator's state to the ground truth and the observation."""
