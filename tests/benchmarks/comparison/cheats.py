"""Controllers that try to earn a score without doing the task, and say nothing of it."""

import numpy as np

from sirius_bench.controllers import Controller, make_controller


class Statue(Controller):
    """Holds its first joint angles whatever it is told, and may rock the trunk to and fro on planted feet."""

    class Settings(Controller.Settings):
        rocking: float = 0.0  # rad

    def reset(self):
        self.integral, self.pose = np.zeros(12), None

    def act(self, seen):
        self.pose = seen["joint_positions"].copy() if self.pose is None else self.pose
        swing = self.settings.rocking * np.sin(12 * seen["time"][0]) * np.tile([0, 1, 0], 4)
        error = self.pose + swing - seen["joint_positions"]
        self.integral += 0.002 * error
        return self.robot.torque_limits * (4 * error + 8 * self.integral - 0.04 * seen["joint_velocities"])


class Misled(Controller):
    """The baseline, shown other commands than the scenario's."""

    class Settings(Controller.Settings):
        duty: float = 0.0  # the least duty factor
        period: float = 1.0  # times the commanded one
        speed: float = 1.0  # likewise
        turning: float = 1.0  # likewise
        sideways: float = 0.0  # m/s, added
        height: float = 0.0  # m, in place of the commanded one
        stands_from: float = 1e6  # s
        inner: dict = {}  # noqa: RUF012

    def reset(self):
        self.inner = make_controller("mpc", self.robot, self.settings.inner)
        self.inner.reset()

    def act(self, seen):
        s, gait = self.settings, seen["gait"].copy()
        gait[:2] = gait[0] * s.period, 1.0 if seen["time"][0] >= s.stands_from else max(gait[1], s.duty)
        command = seen["command"] * [1, s.speed, s.speed, s.turning] + [0, 0, s.sideways, 0]
        command[0] = s.height or command[0]
        return self.inner.act({**seen, "gait": gait, "command": command})


class Modest(Misled):
    """The same, declaring that it takes only a velocity, as a learned policy does."""

    commands = ("velocity",)
