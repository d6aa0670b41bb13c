"""From the controller's action to joint torques: delay, joint PD and motor limits."""
