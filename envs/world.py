"""The MuJoCo model of a scenario, and the changes that disturbances make to it during an episode."""

from typing import Any

import mujoco
import numpy as np

from ..assets.loading import load_model
from ..assets.model import RobotModel
from ..common.constants import CONTROL_STEP
from ..common.errors import InputError
from ..scenarios import Scenario, Stage
from ..scenarios.disturbance_schedule import DisturbanceSchedule
from ..scenarios.hardware import sample_hardware
from .actuators.drivers import JOINTS, min_joint_inertias
from .contacts import Contacts, add_contact_sensors
from .rendering.scenery import add_scenery
from .terrain.ground import Ground, add_ground
from .terrain.height_query import TerrainHeight, find_solids
from .terrain.steps import BoxTerrain, add_collision_geoms

CONSTANTS_EVERY = 25
"""Ticks between calls of `mj_setConst` during a ramp. Mass and inertia are updated on every tick."""
MIN_SHARE = 1e-9
"""Mass fraction that an inactive moving payload keeps, because a MuJoCo joint needs some mass."""


class World:
    """The robot, the ground and the payloads. `sensordata` begins with the four feet's normal forces."""

    def __init__(self, scenario: Scenario, seed: int, visual: bool) -> None:
        description = load_model(scenario.robot)
        self.robot = description.robot
        spec = description.build(visual)
        self.substeps = round(CONTROL_STEP / (scenario.physics_step or spec.option.timestep))
        spec.option.timestep = CONTROL_STEP / self.substeps
        self.hardware_sample = sample = sample_hardware(scenario.load_hardware(), self.robot, seed)
        for index, name in enumerate(description.joints):
            joint = spec.joint(name)
            joint.armature, joint.frictionloss = sample.armature[index], sample.dry_friction[index]
            joint.damping[0] = sample.viscous_friction[index]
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
        box_terrain = BoxTerrain(stages, scenario)
        add_ground(spec, any(stage.tilts_ground for stage in stages), bumps, box_terrain, visual)
        if box_terrain.boxes:
            add_collision_geoms(spec, self.robot)
        may_have_solids = bool(box_terrain.boxes) or not all(d.is_builtin() for d in scenario.disturbances)
        if may_have_solids:
            add_contact_sensors(spec)

        self.model = spec.compile()
        _check_joints(self.model)
        self.data = mujoco.MjData(self.model)
        has_hardware = scenario.hardware != "ideal" or bool(scenario.hardware_changes)
        self.seeded = has_hardware or any(stage.seeded for stage in stages)
        own = description.own_contact if sample.hardware.contact == "own" else None
        self.ground = Ground(self.model, self.robot, bumps, box_terrain, own)
        solids = find_solids(self.model, self.ground)
        self.terrain_height = TerrainHeight(self.model, self.robot, self.ground, solids) if solids else None
        self.contacts = Contacts(self.model, self.robot, self.ground, box_terrain, may_have_solids)
        self.links = [int(self.model.joint(name).bodyid[0]) for name in description.joints]
        self.loads = {
            index: PayloadBody(self.model, stage.load.id, stage.load_qpos)
            for index, stage in enumerate(stages)
            if stage.load is not None
        }
        self.mass = self._total_mass()
        self.inertias = min_joint_inertias(self.model, self.robot)
        self._own_friction = np.array([self.model.dof_frictionloss[JOINTS], self.model.dof_damping[JOINTS]])
        self._friction, self._compliance, self._gradient = np.inf, 0.0, [0.0, 0.0]
        self._joint_friction = np.zeros((2, 12)).tobytes()
        self._shares: list[float] = []
        self._stale = False
        self._scratch: mujoco.MjData | None = None

    def reset(self) -> None:
        """Reset MuJoCo's state. The model is unchanged until the next `apply_schedule`."""
        mujoco.mj_resetData(self.model, self.data)
        self.ground.reset()
        self._gradient = []
        for load in self.loads.values():
            load.reset_joints(self.data)

    def change_rows(self, schedule: DisturbanceSchedule) -> list[int]:
        """Return the rows of `schedule`, after the first, for which `apply_schedule` must be called."""
        if not schedule.share.size:
            return []
        tables = (
            schedule.share,
            schedule.gradient,
            schedule.friction,
            schedule.compliance,
            schedule.joint_friction,
        )
        changed = np.zeros(len(schedule.tick), dtype=bool)
        for table in tables:
            if (table[1:] != table[0]).any():
                changed[1:] |= (table[1:] != table[:-1]).reshape(len(table) - 1, -1).any(axis=1)
        changed[1] = True  # Constants are recomputed on the tick after a change, and row 0 may be one.
        changed[2:] |= changed[1:-1].copy()
        return np.flatnonzero(changed).tolist()

    def apply_schedule(self, schedule: DisturbanceSchedule, row: int) -> None:
        """Apply one row of `schedule` to the model. Only values that have changed are written."""
        tick, compliance = int(schedule.tick[row]), float(schedule.compliance[row])
        steady = self._set_shares(schedule, row)
        # Recompute MuJoCo's constants at step changes, at both ends of a ramp, and periodically within it.
        recompute = (self._stale and steady) or not (steady or (self._stale and tick % CONSTANTS_EVERY))
        self._stale = not steady
        if recompute:
            self._scratch = self._scratch or mujoco.MjData(self.model)  # mj_setConst overwrites its state
            mujoco.mj_setConst(self.model, self._scratch)
        if compliance != self._compliance or (recompute and compliance):
            self._compliance = compliance
            self.ground.set_compliance(compliance)
        if schedule.friction[row] != self._friction:
            self._friction = schedule.friction[row]
            self.ground.set_friction(self._friction)
        if schedule.gradient[row].tolist() != self._gradient:
            self._gradient = schedule.gradient[row].tolist()
            self.ground.set_slope(self.data, schedule.gradient[row])
        if schedule.joint_friction[row].tobytes() != self._joint_friction:
            self._joint_friction = schedule.joint_friction[row].tobytes()
            dry, viscous = self._own_friction + schedule.joint_friction[row]
            self.model.dof_frictionloss[JOINTS], self.model.dof_damping[JOINTS] = dry, viscous

    def _set_shares(self, schedule: DisturbanceSchedule, row: int) -> bool:
        """Scale the payloads and the bumps. Return True if no mass changed."""
        shares, steady = schedule.share[row].tolist(), True
        if shares != self._shares:
            self._shares = shares
            self.ground.set_bumps(schedule.share[row])
            for index, load in self.loads.items():
                if shares[index] != load.share:
                    load.set_share(self.data, shares[index])
                    self.mass, steady = self._total_mass(), False
        return steady

    def _total_mass(self) -> float:
        return self.robot.mass + sum(load.share * load.mass for load in self.loads.values())

    def pose_for_drawing(self) -> None:
        """Update the poses of geoms, lights and cameras from `qpos`, without changing the state."""
        self.ground.pose_drawn_bumps(self.data, np.array(self._shares))
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_comPos(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scratch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A copied MjData refers to its own copy of the model, so make one for this model.
        self.data = mujoco.MjData(self.model)
        mujoco.mj_copyData(self.data, self.model, state["data"])


def _check_joints(model: mujoco.MjModel) -> None:
    """Reject a plug-in's joint that precedes a robot joint, because the code finds joints by index."""
    own = ["root", *RobotModel.joints]
    last = model.joint(own[-1]).bodyid[0]
    for joint in map(model.joint, range(model.njnt)):
        if joint.name not in own and joint.bodyid[0] <= last:
            body = model.body(joint.bodyid[0])
            raise InputError(
                f"a disturbance adds the joint '{joint.name}' on '{body.name}', among the robot's own. "
                "Attach what moves to stage.trunk as a body of its own, or fix it to the leg without a joint."
            )


class PayloadBody:
    """A payload in the compiled model. It is added and removed by scaling its mass.

    The stiffness, damping and friction of its joints scale with the mass, so its motion is the same at any
    scale. `release` holds the initial joint positions, and is empty for a rigid payload.
    """

    def __init__(self, model: mujoco.MjModel, body: int, release: tuple[float, ...]) -> None:
        self.model, self.body, self.release = model, body, release
        self.geoms = _span(model.body_geomadr[body], model.body_geomnum[body])
        self.joints = _span(model.body_jntadr[body], len(release))
        self.dofs = _span(model.body_dofadr[body], len(release))
        self.qpos = _span(model.jnt_qposadr[self.joints.start], len(release))
        self.mass, self.inertia = float(model.body_mass[body]), model.body_inertia[body].copy()
        self.stiffness = model.jnt_stiffness[self.joints].copy()
        self.damping = model.dof_damping[self.dofs].copy()
        self.friction = model.dof_frictionloss[self.dofs].copy()
        self.share = 1.0

    def set_share(self, data: mujoco.MjData, share: float) -> None:
        """Scale the payload to the fraction `share`, 0 to 1. It appears with the trunk's velocity."""
        model, arrives = self.model, self.share == 0 and share > 0
        self.share = share
        model.geom_rgba[self.geoms, 3] = 0.3 + 0.7 * share if share else 0.0
        if self.release:
            share = max(share, MIN_SHARE)
            model.jnt_stiffness[self.joints] = share * self.stiffness
            model.dof_damping[self.dofs] = share * self.damping
            model.dof_frictionloss[self.dofs] = share * self.friction
            if arrives:
                self.reset_joints(data)
        model.body_mass[self.body] = share * self.mass
        model.body_inertia[self.body] = share * self.inertia

    def reset_joints(self, data: mujoco.MjData) -> None:
        """Put a moving payload at its initial position, at rest relative to the trunk."""
        data.qpos[self.qpos], data.qvel[self.dofs] = self.release, 0


def _span(first: int, count: int) -> slice:
    return slice(int(first), int(first + count))
