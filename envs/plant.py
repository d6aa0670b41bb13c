"""One episode of the plant. Each control tick runs: actuation, physics, measurement, sensors, estimator."""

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
from ..scenarios.disturbances.communication import PacketLoss, SensorDelay
from ..scenarios.disturbances.sensors import SensorFault
from ..scenarios.disturbances.wrenches import Push
from ..scenarios.motion import GAIT, TILT, command_table
from ..scenarios.quantities import ticks
from .actuators.actuation import INVALID, STIFF, actuate, describe_invalid, is_valid
from .actuators.drivers import limit_gains, solve_implicit_pd
from .actuators.motors import init_motors
from .contacts import measure_contacts
from .disturbances import BLOCK, CustomDisturbance, acts_on_ticks, make_schedule, push_legs
from .initial_state import stand
from .link import make_queue, transmit
from .observation import Observation
from .plant_state import make_plant_state
from .sensing.estimator import POSITION, estimate, make_filter
from .sensing.extra_sensors import TorqueSensor
from .sensing.layout import OBSERVATION_SIZE, unpack
from .sensing.measurement import measure
from .sensing.sensors import Sensors, sense
from .terrain.heightfield import follow_feet
from .truth import LOAD_JOINTS, TRUTH_SIZE
from .world import World

StepResult = tuple[Observation, float, bool, bool, dict[str, Any]]
"""Gymnasium's observation, reward, terminated, truncated and info."""


class SimulationError(RuntimeError):
    """The simulation diverged. MuJoCo alone would only warn, and continue from its default state."""


class Plant:
    """One episode of the drawn `scenario` in `world`. `truth` is the latest row of ground truth."""

    def __init__(self, world: World, scenario: Scenario, seed: int) -> None:
        self.world, self.scenario, self.seed = world, scenario, seed
        self.tick, self.last_tick = 0, ticks(scenario.duration)
        posture_rng, noise_rng = np.random.default_rng(seed).spawn(2)
        hardware, disturbances = world.hardware_sample.hardware, scenario.disturbances
        onboard = "onboard" in (scenario.sensing, hardware.sensing)
        faulty = any(isinstance(item, SensorFault | SensorDelay) for item in disturbances)
        faulty |= any(isinstance(item, PacketLoss) and item.channel != "action" for item in disturbances)
        faulty |= bool(hardware.sensor_delay or world.hardware_sample.encoder_steps.any())
        self.sensors = Sensors(world.robot, onboard, noise_rng) if onboard or faulty else None
        self.custom = [
            CustomDisturbance(d, (seed, i)) for i, d in enumerate(disturbances) if acts_on_ticks(d)
        ]
        self.has_leg_pushes = any(isinstance(item, Push) and item.body != "trunk" for item in disturbances)
        load_joints = min(world.model.nq - 19, LOAD_JOINTS)
        self.state = make_plant_state(scenario, world.robot, world.inertias, load_joints)
        init_motors(self.state, world.hardware_sample)
        self.command, self.queue = np.zeros(COMMAND_SHAPE), make_queue(*COMMAND_SHAPE)
        self.tilts = scenario.tilts
        self.extra_sensors: tuple[str, ...] = ()
        self.torque_sensor: TorqueSensor | None = None
        self.kalman_filter = make_filter(world.robot) if onboard else None

        world.reset()
        self._start_block()
        stand(world, self.commands[0, 0], scenario.initial_yaw, posture_rng)
        self.state["velocity"] = world.data.qvel[:3]
        # Start with the foot forces of a standing robot. MuJoCo's own assume that the motors are off.
        world.data.sensordata[:4] = -world.mass * world.model.opt.gravity[2] / 4
        if self.kalman_filter is not None:
            self.kalman_filter["state"][0, POSITION] = world.data.qpos[:3]

    def step(self, action: Array) -> StepResult:
        """Apply `action` for one tick: (12,) torques in N·m, or a (5, 12) driver command."""
        if len(action) != 12:
            self.command[...], self._has_driver_command = action, True
        else:
            if self._has_driver_command:
                self.command[:], self._has_driver_command = 0, False
            self._torques[...] = action
        if self.custom and is_valid(self.command):
            self._call_custom()
        if self._terrain:
            follow_feet(*self._terrain)  # Repeated, in case the user changed `data.qpos`.
        status = self._actuate(self.tick, self.row)
        if status == INVALID:
            raise ValueError(describe_invalid(self.command if self._has_driver_command else self._torques))
        if self.has_leg_pushes:
            self.state["wrench"] += push_legs(self.world, self.schedule, self.tick)
        if status == STIFF:
            solve_implicit_pd(self.world.model, self.world.data, self.state, self.schedule.motors[self.row])
        self.physics()
        if self._warnings[0] or self._warnings[1] or self._warnings[2]:
            raise SimulationError(
                f"the simulation diverged at {self.tick * CONTROL_STEP:.3f} s. "
                "Use gentler disturbances or a smaller physics_step."
            )
        self.tick += 1
        self.row += 1
        if self.row == self._change_rows[-1]:
            self._handle_change()
        return self.observe()

    def physics(self) -> None:
        """Advance MuJoCo by one control tick."""
        mujoco.mj_step(*self._stepping)

    def observe(self) -> StepResult:
        """Measure the current state into new arrays. Call it once per tick."""
        if self._terrain:
            follow_feet(*self._terrain)
        if self.world.terrain_height:
            self.world.terrain_height.update(self.world.data, self.world.data.sensordata)
        observation, truth = empty(OBSERVATION_SIZE), empty(TRUTH_SIZE)
        self.truth = truth
        reward, fell = self._measure(self.tick, self.row, observation, truth)
        self._measure_contacts(truth)
        if self.sensors:
            self.estimator(observation)
        observed = unpack(observation)
        if self.tilts:
            observed["tilt_command"] = self.commands[self.row, TILT:GAIT].copy()
        if self.extra_sensors:
            self._read_extra_sensors(observed)
        return observed, reward, fell, not fell and self.tick >= self.last_tick, {"truth": truth}

    def add_sensors(self, names: tuple[str, ...], first: Observation) -> None:
        """Switch on the extra sensors `names` before the first step, and add their readings to `first`."""
        self.extra_sensors = names
        if "joint_torques" in names:
            self.torque_sensor = TorqueSensor(self.world.robot, self.kalman_filter is not None, self.seed)
        self._read_extra_sensors(first)

    def _read_extra_sensors(self, observed: Observation) -> None:
        if "foot_forces" in self.extra_sensors:
            sensors, forces = self.sensors, self.world.data.sensordata[:4]
            observed["foot_forces"] = sensors.foot_forces(self.row) if sensors else forces.copy()
        if self.torque_sensor:
            torques = self.state["torques"][0]
            observed["joint_torques"] = self.torque_sensor.read(torques, self.schedule, self.tick, self.row)

    def estimator(self, observation: Array) -> None:
        """Run the sensor model and the state estimator on the flat `observation`, in place."""
        self._sense(self.tick, self.row, observation)
        if self.kalman_filter is not None:
            self._estimate(observation)

    def _call_custom(self) -> None:
        """Let user-defined disturbances change the torques: those of the action, or those of the joint PD."""
        data, uses_pd = self.world.data, self.command[KP : KD + 1].any()
        requested = torques = self._torques
        if uses_pd:
            delay, lost = self.schedule.action_delay[self.row], self.schedule.action_lost[self.row]
            transmit(self.queue, self.command, self.tick, delay, lost)
            limit_gains(self.state, self.queue[-1])
            requested = driver_torques(self.queue[-1], data.qpos[7:19], data.qvel[6:18])
            torques = requested.copy()
        for custom in self.custom:
            custom.act(self.world, self.tick, self.schedule.wrench[self.row], torques)
        self.state["torque_offsets"] = torques - requested
        self.state["zeroed"] = (torques == 0) & (requested != 0)

    def _handle_change(self) -> None:
        """Handle the next row at which the model changes or the schedule block ends."""
        if self._change_rows.pop() == BLOCK:
            self._start_block()
        else:
            self._apply_schedule()

    def _apply_schedule(self) -> None:
        """Apply the current row of the schedule to the model."""
        self.world.apply_schedule(self.schedule, self.row)
        self.state["mass"] = self.world.mass

    def _start_block(self) -> None:
        """Build the next block of the schedule and of the command table."""
        robot, hardware = self.world.robot, self.world.hardware_sample.hardware
        self.schedule, self.row = make_schedule(self.scenario, robot, self.seed, self.tick), 0
        self.schedule.action_delay += ticks(hardware.command_delay)
        self.schedule.sensor_delay += ticks(hardware.sensor_delay)
        self.commands = command_table(self.scenario.commands, self.scenario.gaits, robot, self.schedule.tick)
        self._change_rows = [BLOCK, *reversed(self.world.change_rows(self.schedule))]
        if self.sensors:
            self.sensors.prepare(self.schedule)
        self._apply_schedule()
        self._bind()

    def _bind(self) -> None:
        """Bind the kernels to their arguments once, because MuJoCo's attributes are slow to read."""
        world, schedule, sensors = self.world, self.schedule, self.sensors
        data, ground, flat = world.data, world.ground, empty(0)
        motion, forces = (data.qpos, data.qvel), data.sensordata
        faults = (self.queue, schedule.action_delay, schedule.action_lost, schedule.motors, schedule.wrench)
        applied = data.xfrc_applied[world.model.body(RobotModel.trunk).id]
        self._torques, self._has_driver_command = self.command[TORQUE], True
        self._stepping = (world.model, data, world.substeps)
        self._warnings = memoryview(data.warning.number[int(mujoco.mjtWarning.mjWARN_BADQPOS) :])
        self._terrain = ground.follow_arguments(data)
        self._actuate = bind(
            actuate, self.state, self.command, *faults, *motion, data.ctrl, applied, rest=(0, 0)
        )
        measured = (self.state, self.commands, *motion, forces, (world.terrain_height or ground).plane)
        self._measure = bind(measure, *measured, rest=(0, 0, flat, flat))
        self._measure_contacts = bind(measure_contacts, *world.contacts.arguments(data), rest=(flat,))
        if sensors:
            errors = (
                world.hardware_sample.encoder_steps,
                sensors.history,
                sensors.errors,
                sensors.thresholds,
                schedule.sensor_delay,
                schedule.sensor_lost,
            )
            self._sense = bind(sense, sensors.onboard, *errors, forces, rest=(0, 0, flat))
        if self.kalman_filter is not None:
            self._estimate = bind(estimate, self.kalman_filter, rest=(flat,))

    def __getstate__(self) -> dict[str, Any]:
        bound: tuple[str, ...] = (
            "_stepping",
            "_warnings",
            "_terrain",
            "_actuate",
            "_measure",
            "_sense",
            "_estimate",
        )
        bound += ("_measure_contacts",)
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()
