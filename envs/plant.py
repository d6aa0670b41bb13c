"""One episode of the true plant: the order of things within a tick."""

from typing import Any

import mujoco
import numpy as np
from numpy import empty

from ..assets.model import RobotModel
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from ..common.drivers import COMMAND_SHAPE, KD, KP, TORQUE, driver_torques
from ..common.kernels.binding import bind
from ..scenarios import Scenario
from ..scenarios.disturbances.sensors import SensorDelay, SensorFault
from ..scenarios.motion import GAIT, TILT, command_table
from ..scenarios.quantities import ticks
from .actuators.actuation import REFUSED, actuate, arriving, is_valid
from .actuators.drivers import refusal, solve_stiff
from .custom import CustomDisturbance, acts_on_ticks
from .disturbance_schedule import BLOCK, make_plan
from .observation import Observation
from .plant_state import MAX_DELAY_TICKS, make_rig
from .sensing.estimator import POSITION, estimate, make_filter
from .sensing.layout import OBSERVATION_SIZE, unpack
from .sensing.measurement import measure
from .sensing.sensors import Sensors, sense
from .start import stand
from .terrain.heightfield import follow_feet
from .truth import LOAD_JOINTS, TRUTH_SIZE
from .world import World

Outcome = tuple[Observation, float, bool, bool, dict[str, Any]]
"""Gymnasium's observation, reward, terminated, truncated and info."""


class SimulationError(RuntimeError):
    """The physics blew up. MuJoCo would carry on from its default state with only a warning."""


class Plant:
    """Starts `world` on an episode of the drawn `scenario`. `truth` is the newest row of the truth."""

    def __init__(self, world: World, scenario: Scenario, seed: int) -> None:
        self.world, self.scenario, self.seed = world, scenario, seed
        self.tick, self.last_tick = 0, ticks(scenario.duration)
        posture, noise = np.random.default_rng(seed).spawn(2)
        hardware, disturbances = world.unit.hardware, scenario.disturbances
        onboard = "onboard" in (scenario.sensing, hardware.sensing)
        faulty = any(isinstance(item, SensorFault | SensorDelay) for item in disturbances)
        faulty |= bool(hardware.sensor_delay or world.unit.encoder_steps.any())
        self.sensors = Sensors(world.robot, onboard, noise) if onboard or faulty else None
        self.custom = [
            CustomDisturbance(d, (seed, i)) for i, d in enumerate(disturbances) if acts_on_ticks(d)
        ]
        self.rig = make_rig(
            scenario, world.robot, world.unit, world.inertias, min(world.model.nq - 19, LOAD_JOINTS)
        )
        self.command, self.queue = np.zeros(COMMAND_SHAPE), np.zeros((MAX_DELAY_TICKS + 1, *COMMAND_SHAPE))
        self.tilts = scenario.tilts
        self.filter = make_filter(world.robot) if onboard else None

        world.restart()
        self._plan_block()
        stand(world, self.commands[0, 0], scenario.initial_yaw, posture)
        self.rig["velocity"] = world.data.qvel[:3]
        # It has been standing until now, whatever MuJoCo makes of motors that are not yet switched on.
        world.data.sensordata[:4] = -world.mass * world.model.opt.gravity[2] / 4
        if self.filter is not None:
            self.filter["state"][0, POSITION] = world.data.qpos[:3]

    def step(self, action: Array) -> Outcome:
        """Hold `action` for a tick: 12 torques, or a command for the drivers."""
        if len(action) != 12:
            self.command[...], self._servoed = action, True
        else:
            if self._servoed:
                self.command[:], self._servoed = 0, False
            self._torques[...] = action
        if self.custom and is_valid(self.command):
            self._call_custom()
        if self._terrain:
            follow_feet(*self._terrain)  # Again, in case the robot has been moved through `data.qpos`.
        if outcome := self._actuate(self.tick, self.row):
            if outcome == REFUSED:
                raise ValueError(refusal(self.command if self._servoed else self._torques))
            solve_stiff(self.world.model, self.world.data, self.rig, self.plan.motors[self.row])
        self.physics()
        if self._warnings[0] or self._warnings[1] or self._warnings[2]:
            raise SimulationError(
                f"the simulation diverged at {self.tick * CONTROL_STEP:.3f} s. "
                "Use gentler disturbances or a smaller physics_step."
            )
        self.tick += 1
        self.row += 1
        if self.row == self._agenda[-1]:
            self._change_conditions()
        return self.observe()

    def physics(self) -> None:
        """MuJoCo's share of a tick."""
        mujoco.mj_step(*self._stepping)

    def observe(self) -> Outcome:
        """Measure the present state, into arrays that nothing else holds. Called once per tick."""
        if self._terrain:
            follow_feet(*self._terrain)
        if self.world.relief:
            self.world.relief.follow(self.world.data, self.world.data.sensordata)
        observation, truth = empty(OBSERVATION_SIZE), empty(TRUTH_SIZE)
        self.truth = truth
        reward, fell = self._measure(self.tick, self.row, observation, truth)
        if self.sensors:
            self.estimator(observation)
        seen = unpack(observation)
        if self.tilts:
            seen["tilt_command"] = self.commands[self.row, TILT:GAIT].copy()
        return seen, reward, fell, not fell and self.tick >= self.last_tick, {"truth": truth}

    def estimator(self, observation: Array) -> None:
        """The sensors' and the state estimator's share of a tick. It changes the flat `observation`."""
        self._sense(self.tick, self.row, observation)
        if self.filter is not None:
            self._estimate(observation)

    def _call_custom(self) -> None:
        """Users' disturbances edit torques: those sent, or else those that the drivers' loops ask for."""
        data, servoed = self.world.data, self.command[KP : KD + 1].any()
        asked = torques = self._torques
        if servoed:
            self.queue[self.tick % len(self.queue)] = self.command
            sent = self.queue[arriving(self.queue, self.tick, self.plan.action_delay[self.row])]
            asked = driver_torques(sent, data.qpos[7:19], data.qvel[6:18])
            torques = asked.copy()
        for custom in self.custom:
            custom.act(self.world, self.tick, self.plan.wrench[self.row], torques)
        self.rig["edits"], self.rig["cut"] = torques - asked, (torques == 0) & (asked != 0)

    def _change_conditions(self) -> None:
        if self._agenda.pop() == BLOCK:
            self._plan_block()
        else:
            self._impose()

    def _impose(self) -> None:
        """Make the model agree with the present row of the plan."""
        self.world.impose(self.plan, self.row)
        self.rig["mass"] = self.world.mass

    def _plan_block(self) -> None:
        robot, hardware = self.world.robot, self.world.unit.hardware
        self.plan, self.row = make_plan(self.scenario, robot, self.seed, self.tick), 0
        self.plan.action_delay += ticks(hardware.command_delay)
        self.plan.sensor_delay += ticks(hardware.sensor_delay)
        self.commands = command_table(self.scenario.commands, self.scenario.gaits, robot, self.plan.tick)
        self._agenda = [BLOCK, *reversed(self.world.changes(self.plan))]
        if self.sensors:
            self.sensors.prepare(self.plan)
        self._impose()
        self._bind()

    def _bind(self) -> None:
        """Look up the kernels' arguments once, since MuJoCo's attributes are slow to read."""
        world, plan, sensors = self.world, self.plan, self.sensors
        data, ground, flat = world.data, world.ground, empty(0)
        state, forces = (data.qpos, data.qvel), data.sensordata
        faults = (self.queue, plan.action_delay, plan.motors, plan.wrench)
        applied = data.xfrc_applied[world.model.body(RobotModel.trunk).id]
        self._torques, self._servoed = self.command[TORQUE], True
        self._stepping = (world.model, data, world.substeps)
        self._warnings = memoryview(data.warning.number[int(mujoco.mjtWarning.mjWARN_BADQPOS) :])
        self._terrain = ground.following(data)
        self._actuate = bind(
            actuate, self.rig, self.command, *faults, *state, data.ctrl, applied, rest=(0, 0)
        )
        measured = (self.rig, self.commands, *state, forces, (world.relief or ground).plane)
        self._measure = bind(measure, *measured, rest=(0, 0, flat, flat))
        if sensors:
            errors = (
                world.unit.encoder_steps,
                sensors.history,
                sensors.errors,
                sensors.thresholds,
                plan.sensor_delay,
            )
            self._sense = bind(sense, sensors.onboard, *errors, forces, rest=(0, 0, flat))
        if self.filter is not None:
            self._estimate = bind(estimate, self.filter, rest=(flat,))

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_stepping", "_warnings", "_terrain", "_actuate", "_measure", "_sense", "_estimate")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()
