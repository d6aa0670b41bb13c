"""`sirius-bench tune`: a search of each controller's settings, at an equal budget."""
