"""The built-in controllers by name. Importing this module loads neither the simulator nor the compiler."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from ..assets.robot import Robot
from ..common.errors import InputError, unknown_name
from ..common.files.documents import validate
from .base import Controller
from .error_model import ErrorModel
from .settings import Settings


class Entry(NamedTuple):
    target: str  # module:Class, below this package
    description: str


BUILTIN = {
    "mpc": Entry("locomotion.controller:Locomotion", "Convex MPC and whole-body control. Does not adapt."),
    "armav": Entry("models.armav:ArmavModel", "The same, with the ARMAV error model of Zeng et al. 2024."),
    "armav-plus": Entry("models.armav_plus:ArmavPlus", "Load identification and ARMAV on six channels."),
    "mpc-tuned": Entry("models.mpc_tuned:TunedLocomotion", "The baseline with tuned gains. Does not adapt."),
    "integral": Entry("models.integral:Integral", "Integral action on the errors of height and attitude."),
    "repetitive": Entry("models.repetitive:Repetitive", "A mean and a table of the error by gait phase."),
    "observer": Entry("models.observer:Observer", "Offset-free MPC with a disturbance observer."),
    "l1": Entry("models.l1:L1Adaptive", "L1 adaptive force control, after Sombolestan and Nguyen."),
    "inertial-id": Entry("models.inertial_id:InertialId", "Filters mass and CoM, after Haack et al."),
    "rff": Entry("models.rff:RandomFeatures", "Random Fourier features, after Zhou and Tzoumas."),
    "open-loop": Entry("open_loop:OpenLoop", "A sensorless gait on joint PD. The floor to beat."),
    "policy": Entry(
        "learned:LearnedPolicy",
        "A network trained through our wrappers. For a policy from another framework, pass its config to -c.",
    ),
}

Kind = type[Controller] | type[ErrorModel]
"""A class that `-c` can select: a whole controller, or an error model for the locomotion stack."""


def controller_class(name: str) -> Kind:
    """Return the class of a built-in controller. Its `Settings` attribute is the class of its settings."""
    if name not in BUILTIN:
        raise InputError(unknown_name("controller", name, BUILTIN))
    module, attribute = BUILTIN[name].target.split(":")
    return getattr(import_module(f"{__package__}.{module}"), attribute)


def make_controller(
    kind: str | Kind, robot: Robot, settings: Settings | Mapping[str, Any] | None = None
) -> Controller:
    """Build a controller, ready for `act`, from a built-in name, a `Controller` or an `ErrorModel` class."""
    cls = controller_class(kind) if isinstance(kind, str) else kind
    if not isinstance(settings, Settings):
        settings = validate(cls.Settings, dict(settings or {}))
    if issubclass(cls, ErrorModel):
        from .locomotion.controller import Locomotion

        controller: Controller = Locomotion(robot, settings, cls)
    else:
        controller = cls(robot, settings)
    controller.reset()
    return controller
