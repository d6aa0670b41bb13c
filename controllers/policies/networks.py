"""A common interface to ONNX and TorchScript networks. Each runs on one thread, for repeatable results."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, import_optional
from ...common.policy import Features
from .joint_names import require_quadruped
from .weight_files import external_files, weight_format

_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_ACTIONS = ("actions", "action", "continuous_actions")
_INPUTS = (
    "Export it with one observation, or with one frame and the history. Keep memory inside a TorchScript "
    "module, or in pairs of ONNX inputs and outputs such as h_in and h_out"
)


class Network(Protocol):
    def __call__(self, features: Features, newest: Features | None = None) -> NDArray[Any]:
        """Compute the actions, shape (12,).

        Args:
            features: The full input, including any history, shape (width,).
            newest: The newest frame, shape (frame,), for a network that takes it as a second input.
        """

    def reset(self) -> None:
        """Clear the recurrent state."""


class WrongWidth(InputError):
    """The network has a different input size. The message is a clause that follows the network's name."""

    def __init__(self, message: str, takes: int | None = None) -> None:
        super().__init__(message)
        self.takes = takes


def open_network(path: Path, width: int, frame: int = 0) -> Network:
    """Load a network, test it once on zeros, and reset it.

    Args:
        path: An ONNX or TorchScript file.
        width: Size of the full input, including any history.
        frame: Size of one frame, or 0 if the input has no frames.
    """
    network = _Onnx(path, width, frame) if weight_format(path) == "onnx" else _TorchScript(path, frame)
    try:
        actions = network(np.zeros(width, np.float32), np.zeros(frame, np.float32))
    except InputError:
        raise
    except Exception as error:  # The runtimes' errors have no narrower common base class.
        if shapes := re.search(rf"\(1x{width} and (\d+)x\d+\)", str(error)):
            raise WrongWidth(f"takes {shapes[1]}", int(shapes[1])) from None
        raise WrongWidth(f"fails on an input of that size: {_last_line(error)}") from None
    _require_twelve(path, actions.size)
    network.reset()
    return network


def _require_twelve(path: Path, actions: int) -> None:
    try:
        require_quadruped(actions)
    except ValueError as error:
        raise InputError(f"{path}: it gives {actions} actions: {error}") from None


class _Onnx:
    """An ONNX network. Inputs with a matching output are recurrent state, initially zero."""

    def __init__(self, path: Path, width: int, frame: int) -> None:
        self._session = _open_session(path)
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        if not (inputs and outputs) or any(each.type not in _TYPES for each in inputs):
            raise InputError(
                f"{path}: a policy takes floats and gives actions. This takes {_format_nodes(inputs)}"
            )
        named = [each for each in outputs if each.name in _ACTIONS]
        twelve = [each for each in outputs if _size(each) == 12]
        action = (named or twelve or outputs)[0]
        if action.shape and isinstance(action.shape[-1], int):
            _require_twelve(path, _size(action))
        first = next((each for each in inputs if each.name in ("obs", "observation")), inputs[0])
        spare = [each for each in outputs if each is not action]
        fed = {
            each.name: name for each in inputs if each is not first and (name := _state_output(each, spare))
        }
        self._outputs = [action.name, *fed.values()]
        self._initial_state = {x.name: np.zeros(_shape(x), _TYPES[x.type]) for x in inputs if x.name in fed}

        *others, seen = sorted((each for each in inputs if each.name not in fed), key=_size)
        is_history = 0 < frame < _size(seen) and _size(seen) % frame == 0
        if others and not (is_history and [*map(_size, others)] == [frame]):
            odd = next(each.name for each in (*others, seen) if each is not first)
            raise InputError(
                f"{path}: its input '{odd}' cannot be supplied: {_format_nodes(inputs)}. {_INPUTS}"
            )
        self._frame_inputs = [(each.name, _TYPES[each.type], _shape(each)) for each in others]
        self._name, self._type = seen.name, _TYPES[seen.type]
        self._shape = _shape(seen)
        if not seen.shape or not isinstance(seen.shape[-1], int):
            self._shape = (*(self._shape[:-1] if seen.shape else (1,)), -1)
        elif (takes := math.prod(self._shape)) != width:
            raise WrongWidth(f"takes {takes}", takes)
        self.reset()

    def reset(self) -> None:
        self._memory = self._initial_state

    def __call__(self, features: Features, newest: Features | None = None) -> NDArray[Any]:
        feed = {self._name: features.astype(self._type, copy=False).reshape(self._shape), **self._memory}
        for name, kind, shape in self._frame_inputs:
            feed[name] = np.asarray(newest, kind).reshape(shape)
        actions, *memory = self._session.run(self._outputs, feed)
        self._memory = dict(zip(self._initial_state, memory, strict=True))
        return actions.ravel()


def _state_output(memory: Any, spare: list[Any]) -> str | None:
    """Pop the output that feeds the state input `memory`: `h_out` for `h_in`, or the next of its shape."""

    def stem(node: Any) -> str:
        return re.sub(r"(?<![a-z])(in|out|input|output|next|new|prev)(?![a-z])|[\W_]", "", node.name.lower())

    named = [each for each in spare if stem(each) == stem(memory)]
    found = named or [each for each in spare if _shape(each) == _shape(memory)]
    return spare.pop(spare.index(found[0])).name if found else None


def _shape(node: Any) -> tuple[int, ...]:
    return tuple(size if isinstance(size, int) else 1 for size in node.shape or ())


def _size(node: Any) -> int:
    return math.prod(_shape(node))


def _format_nodes(nodes: list[Any]) -> str:
    return ", ".join(f"{each.name} {each.type} {each.shape}" for each in nodes) or "nothing"


def _open_session(path: Path) -> Any:
    onnxruntime = import_optional("onnxruntime", "onnx", f"{path}: running an ONNX file")
    external_files(path)  # Reports a missing weight file more clearly than the runtime does.
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    onnxruntime.set_seed(0)  # for stochastic networks
    try:
        return onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    except Exception as error:
        raise InputError(
            f"{path}: not an ONNX model or a TorchScript module. ONNX Runtime says: {_last_line(error)}"
        ) from None


class _TorchScript:
    """A TorchScript network. Any attribute may hold recurrent state, so a reset reloads the module."""

    def __init__(self, path: Path, frame: int) -> None:
        torch = import_optional("torch", "torch", f"{path}: running a TorchScript file")
        torch.set_num_threads(1)
        self._torch, self._path, self._content = torch, path, path.read_bytes()
        self._used = True
        self.reset()
        arguments = self._module.forward.schema.arguments[1:]
        needed = [each.name for each in arguments if not each.has_default_value()]
        self._histories = ["hist" in name.lower() for name in needed] if needed[1:] else [True]
        if sorted(self._histories) not in ([True], [False, True]) or (needed[1:] and not frame):
            raise InputError(f"{path}: its forward takes {', '.join(needed)}. {_INPUTS}")

    def reset(self) -> None:
        if not self._used:
            return
        try:
            with warnings.catch_warnings(action="ignore"):  # PyTorch warns that the format is deprecated.
                self._module = self._torch.jit.load(io.BytesIO(self._content), map_location="cpu").eval()
            graph = str(self._module.inlined_graph)
        except Exception as error:
            raise InputError(f"{self._path}: PyTorch cannot load this module: {_last_line(error)}") from None
        if re.search("aten::(rand|normal)", graph):
            self._torch.manual_seed(0)
        self._used = False

    def __call__(self, features: Features, newest: Features | None = None) -> NDArray[Any]:
        self._used = True
        inputs = [self._torch.tensor(features if whole else newest)[None] for whole in self._histories]
        with self._torch.no_grad(), self._torch.jit.optimized_execution(False):
            result = self._module(*inputs)
        while not isinstance(result, self._torch.Tensor):  # The actions come first.
            result = result.get("actions", [*result.values()]) if isinstance(result, dict) else result[0]
        return result.detach().numpy().ravel()


def _last_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[-1][:300]
