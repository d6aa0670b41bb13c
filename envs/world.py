"""The MuJoCo model of a scenario, and the changes that its disturbances make to it while it runs."""

from typing import Any

import mujoco
import numpy as np

from ..assets.loading import load_model
from ..assets.model import RobotModel
from ..common.constants import CONTROL_STEP
from ..common.errors import InputError
from ..scenarios import Scenario, Stage
from ..scenarios.disturbance_schedule import Plan
from ..scenarios.hardware import load_hardware, sample_hardware
from .actuators.drivers import JOINTS, least_inertias
from .loads import LoadBody
from .rendering.scenery import add_scenery
from .terrain.ground import Ground, add_ground
from .terrain.height_query import Relief, find_solids
from .terrain.steps import Masonry, add_guards

CONSTANTS_EVERY = 25
"""Ticks between calls of `mj_setConst` during a ramp. Mass and inertia themselves change on every tick."""


class World:
    """The robot, the ground and the payloads. `sensordata` begins with the four feet's normal forces."""

    def __init__(self, scenario: Scenario, seed: int, visual: bool) -> None:
        description = load_model(scenario.robot)
        self.robot = description.robot
        spec = description.build(visual)
        self.substeps = round(CONTROL_STEP / (scenario.physics_step or spec.option.timestep))
        spec.option.timestep = CONTROL_STEP / self.substeps
        self.unit = unit = sample_hardware(load_hardware(scenario.hardware), self.robot, seed)
        for index, name in enumerate(description.joints):
            joint = spec.joint(name)
            joint.armature, joint.frictionloss = unit.armature[index], unit.dry_friction[index]
            joint.damping[0] = unit.viscous_friction[index]
        for name in description.feet:
            foot = spec.geom(name)
            foot.parent.add_site(name=name, pos=foot.pos, size=1.2 * foot.size, rgba=(0, 0, 0, 0))
            touch = {"type": mujoco.mjtSensor.mjSENS_TOUCH, "objtype": mujoco.mjtObj.mjOBJ_SITE}
            spec.add_sensor(name=name, objname=name, **touch)
        if visual:
            add_scenery(spec, self.robot)

        trunk, stages = spec.body(description.trunk), []
        for index, disturbance in enumerate(scenario.disturbances):
            stages.append(Stage(spec, trunk, self.robot, (seed, index)))
            disturbance.build(stages[-1])
        bumps = {index: stage.bumps for index, stage in enumerate(stages) if stage.bumps}
        masonry = Masonry(stages, scenario)
        add_ground(spec, any(stage.tilts_ground for stage in stages), bumps, masonry, visual)
        if masonry.columns:
            add_guards(spec, self.robot)

        self.model = spec.compile()
        _check_joints(self.model)
        self.data = mujoco.MjData(self.model)
        self.seeded = scenario.hardware != "ideal" or any(stage.seeded for stage in stages)
        own = description.own_contact if unit.hardware.contact == "own" else None
        self.ground = Ground(self.model, self.robot, bumps, masonry, own)
        solids = find_solids(self.model, self.ground)
        self.relief = Relief(self.model, self.robot, self.ground, solids) if solids else None
        self.loads = {
            index: LoadBody(self.model, stage.load.id, stage.load_qpos)
            for index, stage in enumerate(stages)
            if stage.load is not None
        }
        self.mass = self._weigh()
        self.inertias = least_inertias(self.model, self.robot)
        self._own_friction = np.array([self.model.dof_frictionloss[JOINTS], self.model.dof_damping[JOINTS]])
        self._friction, self._compliance, self._gradient = np.inf, 0.0, [0.0, 0.0]
        self._joint_friction = np.zeros((2, 12)).tobytes()
        self._shares: list[float] = []
        self._stale = False
        self._scratch: mujoco.MjData | None = None

    def restart(self) -> None:
        """Forget the state. The model stays as it is until the next `impose`."""
        mujoco.mj_resetData(self.model, self.data)
        self.ground.restart()
        self._gradient = []
        for load in self.loads.values():
            load.let_go(self.data)

    def changes(self, plan: Plan) -> list[int]:
        """The rows of `plan`, after the first, on which `impose` has anything to do."""
        if not plan.share.size:
            return []
        tables = (plan.share, plan.gradient, plan.friction, plan.compliance, plan.joint_friction)
        changed = np.zeros(len(plan.tick), dtype=bool)
        for table in tables:
            if (table[1:] != table[0]).any():
                changed[1:] |= (table[1:] != table[:-1]).reshape(len(table) - 1, -1).any(axis=1)
        changed[1] = True  # The tick after a change settles the constants, and row 0 may have been one.
        changed[2:] |= changed[1:-1].copy()
        return np.flatnonzero(changed).tolist()

    def impose(self, plan: Plan, row: int) -> None:
        """Make the model agree with a row of `plan`. What has not changed is not written."""
        tick, compliance = int(plan.tick[row]), float(plan.compliance[row])
        steady = self._set_shares(plan, row)
        # Changes at once, and the two ends of a ramp, get exact constants. So does every 25th tick between.
        settle = (self._stale and steady) or not (steady or (self._stale and tick % CONSTANTS_EVERY))
        self._stale = not steady
        if settle:
            self._scratch = self._scratch or mujoco.MjData(self.model)  # mj_setConst overwrites its state
            mujoco.mj_setConst(self.model, self._scratch)
        if compliance != self._compliance or (settle and compliance):
            self._compliance = compliance
            self.ground.set_compliance(compliance)
        if plan.friction[row] != self._friction:
            self._friction = plan.friction[row]
            self.ground.set_friction(self._friction)
        if plan.gradient[row].tolist() != self._gradient:
            self._gradient = plan.gradient[row].tolist()
            self.ground.tilt(self.data, plan.gradient[row])
        if plan.joint_friction[row].tobytes() != self._joint_friction:
            self._joint_friction = plan.joint_friction[row].tobytes()
            dry, viscous = self._own_friction + plan.joint_friction[row]
            self.model.dof_frictionloss[JOINTS], self.model.dof_damping[JOINTS] = dry, viscous

    def _set_shares(self, plan: Plan, row: int) -> bool:
        """Scale the loads and the bumps. True if every mass stayed the same."""
        shares, steady = plan.share[row].tolist(), True
        if shares != self._shares:
            self._shares = shares
            self.ground.set_bumps(plan.share[row])
            for index, load in self.loads.items():
                if shares[index] != load.share:
                    load.set_share(self.data, shares[index])
                    self.mass, steady = self._weigh(), False
        return steady

    def _weigh(self) -> float:
        return self.robot.mass + sum(load.share * load.mass for load in self.loads.values())

    def pose_for_drawing(self) -> None:
        """Bring the positions of geoms, lights and cameras up to date with `qpos`. The state is untouched."""
        self.ground.pose_drawn_bumps(self.data, np.array(self._shares))
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_comPos(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scratch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A copied MjData belongs to a model of its own.
        self.data = mujoco.MjData(self.model)
        mujoco.mj_copyData(self.data, self.model, state["data"])


def _check_joints(model: mujoco.MjModel) -> None:
    """Refuse a joint that a plug-in put among the robot's own, which everything finds by their places."""
    own = ["root", *RobotModel.joints]
    last = model.joint(own[-1]).bodyid[0]
    for joint in map(model.joint, range(model.njnt)):
        if joint.name not in own and joint.bodyid[0] <= last:
            body = model.body(joint.bodyid[0])
            raise InputError(
                f"a disturbance adds the joint '{joint.name}' on '{body.name}', among the robot's own. "
                "Attach what moves to stage.trunk as a body of its own, or fix it to the leg without a joint."
            )
