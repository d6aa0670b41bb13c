"""The environment must run every scenario that the schema accepts."""

import contextlib

import gymnasium
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.envs.plant import SimulationError


def between(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high)


def vector(low, high):
    return st.tuples(*[between(low, high)] * 3)


def kind(name, **fields):
    times = {"start": between(0, 0.02), "stop": between(0.021, 0.05)}
    return st.fixed_dictionaries({"type": st.just(name)} | fields, optional=times)


LOAD = {"mass": between(0, 1000), "position": vector(-2, 2), "size": st.none() | vector(0.001, 4)}
DISTURBANCES = st.one_of(
    kind("payload", **LOAD, drop=between(0, 2)),
    kind("swinging_payload", **LOAD, length=between(0.02, 2), ramp=between(0, 1)),
    kind("sliding_payload", **LOAD, travel=between(0.001, 1), frequency=between(0, 20)),
    kind("random_force", force=vector(-1e4, 1e4), interval=between(0.002, 60)),
    kind("friction", value=between(0.01, 5)),
    kind("soft_ground", stiffness=between(100, 1e7)),
    kind("slope", angle=between(-0.7, 0.7), direction=between(-7, 7)),
    kind("rough_ground", height=between(0, 0.3), wavelength=between(0.9, 20)),
    kind("joint_friction", dry=between(0, 100), viscous=between(0, 20)),
    kind("action_delay", delay=st.sampled_from([0, 0.2])),
    kind("sensor_delay", delay=st.sampled_from([0, 0.2])),
    kind("sensor_noise", orientation=between(0, 1), gyro=between(0, 20), joint_position=between(0, 1)),
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(DISTURBANCES, min_size=1, max_size=4), st.sampled_from(["ideal", "onboard"]))
def test_extreme_scenarios_stay_finite_or_report_divergence(tmp_path_factory, disturbances, sensing):
    scenario = {"duration": 0.06, "sensing": sensing, "disturbances": disturbances}
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=scenario)
    observation, _ = env.reset(seed=0)
    assert observation in env.observation_space
    with contextlib.chdir(tmp_path_factory.getbasetemp()), contextlib.suppress(SimulationError):
        ended = False
        while not ended:
            observation, reward, fell, ended, info = env.step(np.zeros(12))
            assert np.isfinite(np.concatenate([*observation.values(), info["truth"]])).all()
            assert 0 <= reward <= 1
            ended |= fell
