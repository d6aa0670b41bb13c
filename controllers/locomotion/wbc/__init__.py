"""Whole-body control (WBC): from the reference and the MPC's forces to joint torques."""
