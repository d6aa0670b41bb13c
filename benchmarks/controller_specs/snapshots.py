"""Snapshots of objects in the user's program, as bytes that any worker process can load."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from .user_code.imports import is_installed


def snapshot(value: Any) -> bytes:
    """Pickle `value` with the user's code that it refers to, and that code's current globals."""
    buffer = io.BytesIO()
    with _user_modules_by_value():
        _Pickler(buffer).dump(value)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Stores PyTorch's tensors as plain values on the CPU, and TorchScript, which pickle refuses."""

    def reducer_override(self, value: Any) -> Any:
        if torch := sys.modules.get("torch"):
            if type(value) in (torch.Tensor, torch.nn.Parameter):
                # PyTorch's own pickles hold memory addresses, so equal weights would give different bytes.
                with suppress(TypeError):  # NumPy lacks this data type or layout.
                    return _load_tensor, (value.numpy(force=True), type(value) is torch.nn.Parameter)
            elif isinstance(value, torch.jit.ScriptModule):
                return _load_script, (value.save_to_buffer(),)
        return super().reducer_override(value)


def _load_tensor(values: Any, is_parameter: bool) -> Any:
    import torch

    return torch.nn.Parameter(torch.tensor(values), False) if is_parameter else torch.tensor(values)


def _load_script(content: bytes) -> Any:
    import warnings

    import torch

    with warnings.catch_warnings(action="ignore"):  # PyTorch warns that the format is deprecated.
        return torch.jit.load(io.BytesIO(content), map_location="cpu")


@contextmanager
def _user_modules_by_value() -> Iterator[None]:
    """Store the code of modules that are not installed. A mere name would miss changes to their globals."""
    registered, added = cloudpickle.list_registry_pickle_by_value(), []
    for name, module in list(sys.modules.items()):
        fields = vars(module) if type(module) is type(sys) else {}
        file = str(fields.get("__file__"))
        is_source = file.endswith(".py") and Path(file).is_absolute() and fields["__name__"] == name
        is_ours = name.partition(".")[0] == "sirius_bench"
        if is_source and not is_ours and name not in registered and not is_installed(Path(file)):
            cloudpickle.register_pickle_by_value(module)
            added.append(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
