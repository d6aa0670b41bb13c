"""Reads a quadruped from an MJCF file with any names, joint order, frames and actuators."""
