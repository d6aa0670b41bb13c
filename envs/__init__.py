"""The true plant. Importing this package registers `SiriusBelt-v0` with Gymnasium."""

import gymnasium

from ..common.simulator import tolerate_broken_gl

tolerate_broken_gl()

# The environment checks the order of calls and each action itself, for less than Gymnasium's wrappers cost.
gymnasium.register(
    "SiriusBelt-v0",
    entry_point="sirius_bench.envs.env:SiriusBeltEnv",
    order_enforce=False,
    disable_env_checker=True,
)
