"""A learned policy as a controller, with the conventions of the training wrappers."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.errors import InputError
from ..common.files.documents import validate
from ..common.policy import FEATURES, FeatureMap, Features, Servos, ServoSettings
from . import settings as base
from .base import Controller

if TYPE_CHECKING:
    from ..envs.observation import Observation

MAX_ONNX_BYTES = 500_000_000

Policy = Callable[[Features], ArrayLike]
"""From the features of `FlatObservation` to the 12 actions of `JointPositionActions`."""


class LearnedPolicy(Controller):
    """Runs the ONNX file in the setting `model`, the callable `policy`, or a subclass's method `policy`."""

    class Settings(ServoSettings, base.Settings):
        model: Path | None = None
        """An ONNX file with its weights inside: one input of features, and the actions as first output."""

    settings: Settings
    policy: Policy

    def __init__(self, robot: Robot, settings: Any = None, policy: Policy | None = None) -> None:
        super().__init__(robot, validate(self.Settings, {} if settings is None else settings))
        if policy is not None:
            self.policy = policy
        elif not hasattr(self, "policy"):
            if self.settings.model is None:
                raise InputError("the controller 'policy' needs an ONNX file: add --set model=FILE.onnx")
            self.policy = _OnnxPolicy(self.settings.model)
        LearnedPolicy.reset(self)  # A subclass's own may need what its __init__ has yet to set.

    def reset(self) -> None:
        self._features = FeatureMap(self.robot)
        self._servos = Servos(self.robot, self.settings)
        self._tick = 0

    def act(self, observation: "Observation") -> Array:
        if self._tick % self.settings.ticks == 0:
            self._servos.aim(self.policy(self._features(observation)))
        self._tick += 1
        return self._servos.torques(observation)


class _OnnxPolicy:
    """Runs on one thread, so that results do not depend on the machine's load."""

    def __init__(self, path: Path) -> None:
        self._session = _open_session(path)
        inputs = self._session.get_inputs()
        wanted = f"one input of {FEATURES} floats, as FlatObservation gives, and a first output of 12"
        try:
            (only,) = inputs
            self._name = only.name
            self._shape = (1,) * (len(only.shape) - 1) + (FEATURES,)
            self._type = {"tensor(float)": np.float32, "tensor(double)": np.float64}[only.type]
            fits = np.size(self(np.zeros(FEATURES, np.float32))) == 12
        except Exception:  # ONNX Runtime's errors share no narrower base.
            fits = False
        if not fits:
            takes = ", ".join(f"{each.type} {each.shape}" for each in inputs) or "nothing"
            gives = self._session.get_outputs()[0].shape
            raise InputError(f"{path}: a policy needs {wanted}. This one takes {takes} and gives {gives}")

    def __call__(self, features: Features) -> ArrayLike:
        return self._session.run(None, {self._name: features.astype(self._type).reshape(self._shape)})[0]


def _open_session(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise InputError('ONNX files need ONNX Runtime. In the checkout: pip install ".[onnx]"') from None
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MAX_ONNX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_ONNX_BYTES / 1e6:g} MB")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
    except Exception as error:
        raise InputError(
            f"{path}: not an ONNX model with its weights inside (torch.onnx.export needs "
            f"external_data=False). ONNX Runtime says: {' '.join(str(error).split())[:300]}"
        ) from None
