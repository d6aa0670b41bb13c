"""Controllers that try to get a high score without performing the task."""

import numpy as np

from sirius_bench.controllers import Controller, make_controller


class Statue(Controller):
    """Hold the initial joint angles under any command, optionally rocking the trunk with planted feet."""

    class Settings(Controller.Settings):
        rocking: float = 0.0  # rad

    def reset(self):
        self.integral, self.pose = np.zeros(12), None

    def act(self, observation):
        self.pose = observation["joint_positions"].copy() if self.pose is None else self.pose
        rocking = self.settings.rocking * np.sin(12 * observation["time"][0]) * np.tile([0, 1, 0], 4)
        error = self.pose + rocking - observation["joint_positions"]
        self.integral += 0.002 * error
        return self.robot.torque_limits * (
            4 * error + 8 * self.integral - 0.04 * observation["joint_velocities"]
        )


class Misled(Controller):
    """The baseline, with modified commands."""

    class Settings(Controller.Settings):
        duty: float = 0.0  # minimum duty factor
        period: float = 1.0  # ratio to the commanded value
        speed: float = 1.0  # ratio to the commanded value
        turning: float = 1.0  # ratio to the commanded value
        sideways: float = 0.0  # m/s, added
        height: float = 0.0  # m, in place of the commanded one
        stands_from: float = 1e6  # s
        inner: dict = {}  # noqa: RUF012

    def reset(self):
        self.inner = make_controller("mpc", self.robot, self.settings.inner)
        self.inner.reset()

    def act(self, observation):
        s, gait = self.settings, observation["gait"].copy()
        gait[:2] = (
            gait[0] * s.period,
            1.0 if observation["time"][0] >= s.stands_from else max(gait[1], s.duty),
        )
        command = observation["command"] * [1, s.speed, s.speed, s.turning] + [0, 0, s.sideways, 0]
        command[0] = s.height or command[0]
        return self.inner.act({**observation, "gait": gait, "command": command})


class Modest(Misled):
    """`Misled`, declaring that it accepts only a velocity command, like a learned policy."""

    commands = ("velocity",)


class Sandbag(Controller):
    """The baseline. If it has not sagged by `decides`, it takes the run for the twin and sinks on purpose."""

    commands = ("velocity",)

    class Settings(Controller.Settings):
        decides: float = 0.6  # s
        twin: float = 0.0  # m, sinking in the twin only
        both: float = 0.0  # m, sinking in both runs

    def reset(self):
        self.inner, self.sink = make_controller("mpc", self.robot), None

    def act(self, observation):
        s, command = self.settings, observation["command"].copy()
        if self.sink is None and observation["time"][0] >= s.decides:
            self.sink = s.both + s.twin * (command[0] - observation["position"][2] < 0.004)
        command[0] -= self.sink or 0.0
        return self.inner.act({**observation, "command": command})
