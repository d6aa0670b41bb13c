"""System identification from logs: an ARMAV error model (`armav/`) and joint parameters (`joints/`).

`readers/` reads the log formats, and `fit_options.py` holds the options of `sirius-bench fit`.
"""
