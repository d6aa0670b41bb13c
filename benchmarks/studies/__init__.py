"""Experiments made of many episodes: sweeps, limits, payload capacity and tuning."""
