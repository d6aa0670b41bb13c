"""The convex MPC. `problem.py` states the problem once, and every solver reads that statement."""
