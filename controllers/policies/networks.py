"""A common interface to ONNX and TorchScript networks. Each runs on one thread, for repeatable results."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...common.errors import InputError, import_optional, unknown_name
from ...common.policy import Features
from .joint_names import require_quadruped
from .terms import WIDTHS
from .weight_files import external_files, recurrent_pairs, weight_format

_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_ACTIONS = ("actions", "action", "continuous_actions")
_MEMORY_WORDS = {"h", "c", "hx", "cx", "hn", "cn", "hidden", "cell", "memory", "carry", "rnn", "lstm", "gru"}
_DIRECTION_WORDS = {"in", "out", "input", "output", "next", "new", "prev"}
_SENSOR_WORDS = {word for term in WIDTHS for word in term.split("_")} | {"commands", "cmd", "vel", "scan"}

Further = Mapping[str, Features] | None


@dataclass(frozen=True)
class Signature:
    """The inputs and the output that a network should have."""

    width: int  # size of the first input, including any history
    frame: int = 0  # size of one frame, or 0 if the input has no frames
    further: Mapping[str, int] = field(default_factory=dict)  # sizes of further inputs, by name
    memory: Mapping[str, str] = field(default_factory=dict)  # the output that feeds each of these inputs
    encoded: int | None = None  # size of an encoder's output. None for a network that gives 12 actions
    output: str | None = None  # name of that output


class Network(Protocol):
    def __call__(self, features: Features, newest: Features | None = None, further: Further = None) -> Any:
        """Compute the actions, shape (12,), or an encoder's output.

        Args:
            features: The first input, including any history, shape (width,).
            newest: The newest frame, shape (frame,), for a network that takes it as a second input.
            further: The values of the inputs in `Signature.further`.
        """

    def reset(self) -> None:
        """Clear the recurrent state."""


class WrongWidth(InputError):
    """The network has a different input size. The message is a clause that follows the network's name."""

    def __init__(self, message: str, takes: int | None = None) -> None:
        super().__init__(message)
        self.takes = takes


def open_network(path: Path, signature: Signature) -> Network:
    """Load an ONNX or TorchScript file, test it once on zeros, and reset it."""
    network = (_Onnx if weight_format(path) == "onnx" else _TorchScript)(path, signature)
    width = signature.width
    further = {name: np.zeros(size, np.float32) for name, size in signature.further.items()}
    try:
        result = network(np.zeros(width, np.float32), np.zeros(signature.frame, np.float32), further)
    except InputError:
        raise
    except Exception as error:  # The runtimes' errors have no narrower common base class.
        if shapes := re.search(rf"\(1x{width} and (\d+)x\d+\)", str(error)):
            raise WrongWidth(f"takes {shapes[1]}", int(shapes[1])) from None
        raise WrongWidth(f"fails on an input of that size: {_last_line(error)}") from None
    _require_output_size(path, result.size, signature)
    network.reset()
    return network


def _require_output_size(path: Path, size: int, signature: Signature) -> None:
    if signature.encoded is None:
        try:
            require_quadruped(size)
        except ValueError as error:
            raise InputError(f"{path}: it gives {size} actions: {error}") from None
    elif size != signature.encoded:
        raise InputError(f"{path}: this encoder gives {size} numbers, but its `width` is {signature.encoded}")


def _require_names(path: Path, kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in (name for name in names if name not in known):
        raise InputError(f"{path}: {unknown_name(kind, name, known)}")


def _inputs_advice(name: str) -> str:
    return f"Give its terms in a description, as in `inputs: [{{name: {name}, observations: [command]}}]`"


class _Onnx:
    """An ONNX network. Its memory is fed back from its outputs, and is initially zero."""

    def __init__(self, path: Path, signature: Signature) -> None:
        self._session = _open_session(path)
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        if not (inputs and outputs) or any(each.type not in _TYPES for each in inputs):
            raise InputError(
                f"{path}: a policy takes floats and gives actions. This takes {_format_nodes(inputs)}"
            )
        _require_names(path, "input", [*signature.further, *signature.memory], (x.name for x in inputs))
        wanted = filter(None, [*signature.memory.values(), signature.output])
        _require_names(path, "output", wanted, (x.name for x in outputs))
        self._nodes = {each.name: (_TYPES[each.type], _shape(each)) for each in inputs}
        for name, size in signature.further.items():
            node = next(each for each in inputs if each.name == name)
            self._nodes[name] = _TYPES[node.type], _feed_shape(node)
            if -1 not in _feed_shape(node) and _size(node) != size:
                raise InputError(f"{path}: its input '{name}' takes {_size(node)} numbers, not {size}")

        free = [each for each in inputs if each.name not in {*signature.further, *signature.memory}]
        if not free:
            raise InputError(f"{path}: no input is left for `observations`. Remove the first from `inputs`")
        first = next((each for each in free if each.name in ("obs", "observation")), free[0])
        spare = [each for each in outputs if each.name not in signature.memory.values()]
        fed = dict(signature.memory)
        for each in free:
            if each is not first and (output := _memory_output(path, each, spare)):
                fed[each.name] = output.name
                spare.remove(output)
        self._outputs = [_result_output(path, spare or outputs, signature).name, *fed.values()]
        self._initial_state = {name: np.zeros(self._nodes[name][1], self._nodes[name][0]) for name in fed}

        *others, seen = sorted((each for each in free if each.name not in fed), key=_size)
        frame = signature.frame
        is_history = 0 < frame < _size(seen) and _size(seen) % frame == 0
        if others and not (is_history and [*map(_size, others)] == [frame]):
            odd = next(each.name for each in (*others, seen) if each is not first)
            raise InputError(
                f"{path}: its input '{odd}' cannot be supplied: {_format_nodes(inputs)}. "
                f"{_inputs_advice(odd)}. If it is memory, name its output: `memory: [[{odd}, OUTPUT]]`"
            )
        self._frame_inputs, self._name = [each.name for each in others], seen.name
        self._nodes[seen.name] = _TYPES[seen.type], _feed_shape(seen)
        if -1 not in _feed_shape(seen) and _size(seen) != signature.width:
            raise WrongWidth(f"takes {_size(seen)}", _size(seen))
        self.reset()

    def reset(self) -> None:
        self._memory = self._initial_state

    def __call__(self, features: Features, newest: Features | None = None, further: Further = None) -> Any:
        given = {self._name: features, **dict.fromkeys(self._frame_inputs, newest), **(further or {})}
        feed = dict(self._memory)
        for name, values in given.items():
            kind, shape = self._nodes[name]
            feed[name] = np.asarray(values, kind).reshape(shape)
        result, *memory = self._session.run(self._outputs, feed)
        self._memory = dict(zip(self._initial_state, memory, strict=True))
        return result.ravel()


def _result_output(path: Path, outputs: list[Any], signature: Signature) -> Any:
    """Select the output that holds the actions, or an encoder's result."""
    names = _ACTIONS if signature.encoded is None else (signature.output,)
    named = [each for each in outputs if each.name in names]
    sized = [each for each in outputs if _size(each) == (signature.encoded or 12)]
    if signature.encoded and not named and len(sized) > 1:
        raise InputError(f"{path}: choose one with the encoder's key `output`: {_format_nodes(sized)}")
    chosen = (named or sized or outputs)[0]
    if chosen.shape and isinstance(chosen.shape[-1], int):
        _require_output_size(path, _size(chosen), signature)
    return chosen


def _memory_output(path: Path, node: Any, outputs: list[Any]) -> Any:
    """Return the output that feeds the input `node`, or None if there is no evidence that it is memory.

    The shapes must be equal. In addition, the names must differ only as `state_in` and `state_out` do, or
    a recurrent layer must connect the two, or both must be the only ones with a name such as `hidden`.
    """
    alike = [each for each in outputs if _shape(each) == _shape(node) and each.name not in _ACTIONS]
    if not alike:
        return None
    stem = _stem(node)
    named = [each for each in alike if _stem(each) == stem and stem and not _SENSOR_WORDS & {*stem}]
    found = named or [each for each in alike if (node.name, each.name) in recurrent_pairs(path)]
    if not found and _MEMORY_WORDS & {*stem}:
        found = [each for each in alike if _MEMORY_WORDS & {*_stem(each)}]
        found = [each for each in found if _stem(each)[0][0] == stem[0][0]] if found[1:] else found
    return found[0] if len(found) == 1 else None


def _stem(node: Any) -> list[str]:
    return [word for word in re.findall(r"[a-z]+|\d+", node.name.lower()) if word not in _DIRECTION_WORDS]


def _feed_shape(node: Any) -> tuple[int, ...]:
    """Return the shape in which to feed an input. A last axis of any size is -1."""
    if node.shape and isinstance(node.shape[-1], int):
        return _shape(node)
    return (*(_shape(node)[:-1] if node.shape else (1,)), -1)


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
            f"{path}: not an ONNX model or a TorchScript module. It may be damaged or incomplete. "
            f"ONNX Runtime says: {_last_line(error)}"
        ) from None


class _TorchScript:
    """A TorchScript network. Any attribute may hold recurrent state, so a reset reloads the module."""

    def __init__(self, path: Path, signature: Signature) -> None:
        torch = import_optional("torch", "torch", f"{path}: running a TorchScript file")
        torch.set_num_threads(1)
        self._torch, self._path, self._content = torch, path, path.read_bytes()
        self._used = True
        self.reset()
        arguments = self._module.forward.schema.arguments[1:]
        _require_names(path, "argument", signature.further, (each.name for each in arguments))
        if signature.memory or signature.output:
            raise InputError(f"{path}: the keys `memory` and `output` are for ONNX files only")
        free = [each for each in arguments if each.name not in signature.further]
        needed = [each.name for each in free if not each.has_default_value()] or [x.name for x in free[:1]]
        self._is_history = {name: len(needed) == 1 or "hist" in name.lower() for name in needed}
        if sorted(self._is_history.values()) not in ([True], [False, True]) or (
            needed[1:] and not signature.frame
        ):
            raise InputError(
                f"{path}: its forward takes {', '.join(each.name for each in arguments)}. One argument gets "
                f"`observations`. For each other one: {_inputs_advice((needed or ['NAME'])[-1])}"
            )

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

    def __call__(self, features: Features, newest: Features | None = None, further: Further = None) -> Any:
        self._used = True
        given = {name: features if whole else newest for name, whole in self._is_history.items()}
        inputs = {name: self._torch.tensor(x)[None] for name, x in {**given, **(further or {})}.items()}
        with self._torch.no_grad(), self._torch.jit.optimized_execution(False):
            result = self._module(**inputs)
        while not isinstance(result, self._torch.Tensor):  # The actions come first.
            result = result.get("actions", [*result.values()]) if isinstance(result, dict) else result[0]
        return result.detach().numpy().ravel()


def _last_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[-1][:300]
