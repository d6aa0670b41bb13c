"""`python -m sirius_bench.benchmarks` is `sirius-bench`."""

import sys

from .cli import main

sys.exit(main())
