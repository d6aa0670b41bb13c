"""Runs a deployment program for the Unitree Go2, unmodified, in lock-step with the simulation.

controller   the `Controller`: observations to states, commands to the drivers, and the stand-up phase
isolation    the private network namespace, without which nothing starts
bridge       the process in that namespace that acts as the Go2 on DDS, and starts the program
clock        the simulated clock: `clock.c` is preloaded into the program, and `clock.py` advances it
threads      finds out whether all threads are asleep
messages     the layout and CRC of Unitree's messages, and the remote
topics       those messages as Cyclone DDS types
"""
