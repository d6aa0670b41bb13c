"""`python -m sirius_bench.benchmarks` runs `sirius-bench`."""

import sys

from .cli import main

sys.exit(main())
