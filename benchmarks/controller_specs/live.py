"""Specs for live objects: controllers, error models and networks that exist in the user's program.

A spec holds a snapshot of the object. Its digest is that of the snapshot, so changed weights never reuse
stored episodes. Only workers load it, once per episode, so the user's object is never changed.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...assets.robot import Robot
from ...common.errors import InputError
from ...common.files.documents import validate
from ...common.merging import merge_settings
from ...common.policy import Features
from ...controllers.base import COMMANDS, Controller
from ...controllers.error_model import ErrorModel
from ...controllers.learned import LearnedPolicy
from ...controllers.policies import ExportedPolicy
from ...controllers.policies.description import Description
from ...controllers.policies.networks import open_network
from ...controllers.policies.reading import read_policy
from ...controllers.registry import BUILTIN, Kind
from ...controllers.settings import Settings
from .rebuilding import for_robot
from .snapshots import snapshot
from .spec import EXPORTED, ControllerSpec, declared_commands
from .user_code.plugins import Plugin

_BUILTIN_NAMES = {f"sirius_bench.controllers.{entry.target}": name for name, entry in BUILTIN.items()}


def is_live(value: Any) -> bool:
    """Whether `value` is a controller or an error model that is already built, or a callable network."""
    return isinstance(value, Controller | ErrorModel) or (callable(value) and not isinstance(value, type))


@dataclass(frozen=True)
class LiveSpec(ControllerSpec):
    """The spec of a live object. `plugin.pickled` holds the object, its settings and its description."""

    accepted: tuple[str, ...] = COMMANDS

    def load_class(self) -> Kind:
        """Return a class without settings, since those of the object are in its snapshot."""
        return Controller

    def commands(self) -> tuple[str, ...]:
        return self.accepted

    def validated_settings(self, *_: Any, **__: Any) -> Settings:
        if self.settings:
            raise InputError(
                f"'{self.label}' is a live object, so its settings cannot be changed. Build it with the "
                "settings that you want, or give its class."
            )
        return Settings()

    def build(self, robot: Robot) -> Controller:
        assert self.plugin is not None
        value, settings = self.plugin.load()
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(1)
            torch.manual_seed(int(np.random.randint(2**31)))  # noqa: NPY002 - the episode has seeded NumPy.
        controller = _make_controller(value, settings, robot)
        controller.reset()
        return controller


def live_spec(
    value: Any,
    label: str | None = None,
    settings: Mapping[str, Any] | None = None,
    description: str | Path | Mapping[str, Any] | None = None,
) -> ControllerSpec:
    """Make a spec from the current state of a live object.

    Args:
        value: A controller, an error model, or a network: a PyTorch module or any other callable.
        label: Default: the name of its class or function.
        settings: For a network, overrides of its description, or else settings of `LearnedPolicy`.
        description: A network's observations and actions: a policy's file, or a description's content.
            Without one, it takes the 54 features of `LearnedPolicy`.
    """
    is_built = isinstance(value, Controller | ErrorModel)
    if is_built and description is not None:
        raise InputError(f"a description is for a network, and this {type(value).__name__} is a controller")
    if _builtin_name(value) == "mpc" and value.model is not None:
        value = value.model
    if is_built and (spec := _spec_from_settings(value)):
        return spec.with_settings(settings or {}, label)

    name = str(getattr(value, "__name__", type(value).__name__)).strip("<>")
    given: Settings | None
    if is_built:
        given, accepted = None, declared_commands(value, name)
    elif description is None:
        given, accepted = validate(LearnedPolicy.Settings, merge_settings({}, settings or {})), COMMANDS
    else:
        content = description if isinstance(description, Mapping) else read_policy(Path(description)).settings
        given = validate(Description, merge_settings(content, settings or {}) | {"model": None})
        accepted = ExportedPolicy.commands
    try:
        pickled = snapshot((value, given))
    except Exception as error:  # Any object's `__reduce__` may raise anything.
        raise InputError(
            f"'{label or name}' cannot be copied to a worker process: {error}{_culprit(value)}. Create such "
            "resources in `reset`, and leave them out in `__getstate__`. Or give a class or a policy's file."
        ) from None
    plugin = Plugin("live", name, pickled=pickled)
    spec = LiveSpec(label or name, str(plugin), plugin=plugin, accepted=accepted)
    return replace(spec, settings=dict(settings)).checked() if is_built and settings else spec


def _builtin_name(value: Any) -> str | None:
    return _BUILTIN_NAMES.get(f"{type(value).__module__}:{type(value).__qualname__}")


def _spec_from_settings(value: Controller | ErrorModel) -> ControllerSpec | None:
    """Return an ordinary spec for one of our own controllers, if its settings and files define it."""
    if type(value) is ExportedPolicy and type(value._network).__module__ == open_network.__module__:
        model, settings = value.settings.model, value.settings.model_dump(exclude_unset=True, by_alias=True)
        return ControllerSpec(model.stem, str(model), settings, EXPORTED) if model else None
    name = _builtin_name(value)
    if name is None or (isinstance(value, LearnedPolicy) and value.policy is not value._network):
        return None
    return ControllerSpec(name, name, value.settings.model_dump(exclude_unset=True, by_alias=True))


def _culprit(value: Any) -> str:
    """Name the first attribute of `value` that cannot be pickled."""
    for name, attribute in getattr(value, "__dict__", {}).items():
        if getattr(attribute, "__self__", None) is value:  # A bound method includes all other attributes.
            continue
        try:
            snapshot(attribute)
        except Exception:
            return f" (in its attribute '{name}')"
    return ""


def _make_controller(value: Any, settings: Any, robot: Robot) -> Controller:
    if isinstance(value, ErrorModel):
        from ...controllers.locomotion.controller import Locomotion

        model: Any = lambda *_: for_robot(value, robot)  # noqa: E731
        return Locomotion(robot, value.settings, model)
    if isinstance(value, Controller):
        controller = for_robot(value, robot)
        if isinstance(controller, LearnedPolicy) and _is_module(controller.policy):
            controller.policy = _CallableNetwork(controller.policy)
        return controller
    if isinstance(settings, Description):
        return ExportedPolicy(robot, settings, _CallableNetwork(value))
    return LearnedPolicy(robot, settings, _CallableNetwork(value))


def _is_module(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


class _CallableNetwork:
    """A callable as a `Network`. A PyTorch module gets a batch of one, and any other a NumPy vector."""

    def __init__(self, function: Any) -> None:
        self._torch = sys.modules["torch"] if _is_module(function) else None
        self._function = function.eval() if self._torch else function

    def __call__(
        self,
        features: Features,
        newest: Features | None = None,
        further: Mapping[str, Features] | None = None,
    ) -> Any:
        if not self._torch:
            result = self._function(features, **(further or {}))
        else:
            dtype = next((each.dtype for each in self._function.parameters()), self._torch.float32)
            named = {name: self._torch.tensor(x, dtype=dtype)[None] for name, x in (further or {}).items()}
            with self._torch.no_grad():
                result = self._function(self._torch.tensor(features, dtype=dtype)[None], **named)
        if isinstance(result, tuple) and np.ndim(result[0]):  # The actions come first.
            result = result[0]
        actions = np.ravel(result.detach().float() if hasattr(result, "detach") else result)
        if actions.size != 12:
            raise InputError(f"the network gave {actions.size} numbers, and must give 12 actions")
        return actions

    def reset(self) -> None:
        """Do nothing: each episode has a new copy."""
