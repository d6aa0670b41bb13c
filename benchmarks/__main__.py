"""`python -m sirius_bench.benchmarks` is `sirius-bench`."""

import sys

from .cli import script

sys.exit(script())
