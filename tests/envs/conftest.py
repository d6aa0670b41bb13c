import gymnasium
import mujoco
import numpy as np
import pytest

from sirius_bench.envs.truth import TRUTH


class Simulation:
    """An environment in which a stiff joint PD holds the initial posture, without a locomotion controller."""

    def __init__(self, *disturbances, seed=0, render_mode=None, **scenario):
        scenario = {"duration": 5, "disturbances": list(disturbances)} | scenario
        self.env = gymnasium.make(
            "sirius_bench.envs:SiriusBelt-v0", scenario=scenario, render_mode=render_mode
        )
        self.reset(seed)

    def reset(self, seed):
        self.observation, info = self.env.reset(seed=seed)
        self.truth = info["truth"].view(TRUTH)[0]
        self.posture = self.env.data.qpos[7:19].copy()
        return self

    def hold(self):
        data = self.env.data
        return 400 * (self.posture - data.qpos[7:19]) - 4 * data.qvel[6:18]

    def run(self, seconds, action=None):
        """Return the ground truth after each tick, and stack the observations in `observations`."""
        rows, observations = [], []
        for _ in range(round(seconds / 0.002)):
            torques = self.hold() if action is None else action() if callable(action) else action
            self.observation, self.reward, self.fell, self.ended, info = self.env.step(torques)
            rows.append(info["truth"])
            observations.append(self.observation)
        self.observations = {
            key: np.array([observation[key] for observation in observations]) for key in observations[0]
        }
        truth = np.concatenate(rows).view(TRUTH)
        self.truth = truth[-1]
        return truth

    def make_weightless(self):
        """Disable gravity and contact, so that only disturbances change the momentum."""
        self.env.model.opt.gravity[:] = 0
        self.env.model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
        self.env.data.qvel[:] = 0
        return self

    def fresh_data(self):
        """Return a copy of the state with MuJoCo's derived quantities up to date."""
        model, data = self.env.model, mujoco.MjData(self.env.model)
        mujoco.mj_copyData(data, model, self.env.data)
        mujoco.mj_forward(model, data)
        mujoco.mj_subtreeVel(model, data)
        return data

    def momentum(self):
        """Return the linear momentum, then the angular momentum about the whole robot's CoM."""
        data = self.fresh_data()
        return np.r_[self.env.model.body_subtreemass[1] * data.subtree_linvel[1], data.subtree_angmom[1]]

    def feet(self):
        data = self.fresh_data()
        return np.array([data.geom(f"{leg}_foot").xpos for leg in ("FL", "FR", "RL", "RR")])


@pytest.fixture
def make_sim():
    return Simulation
