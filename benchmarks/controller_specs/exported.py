"""Exported policies as specs, under labels that tell them apart."""

from dataclasses import replace

from ...assets.loading import BUILTIN_ROBOTS
from ...common.errors import InputError
from ...common.files.text import from_home
from ...common.policy import FEATURES
from ...controllers.policies.importers import telling_name
from ...controllers.policies.networks import open_network
from ...controllers.policies.reading import Undescribed, read_policy
from ...controllers.registry import BUILTIN
from ...scenarios import Scenario
from ...scenarios.hardware import load_hardware
from .spec import EXPORTED, MAX_LABEL, ControllerSpec


def policy_spec(target: str, label: str | None = None) -> ControllerSpec:
    """The policy at the path `target`. Bare weights that take our own features run as `policy`."""
    path = from_home(target)
    try:
        found = read_policy(path)
    except Undescribed as undescribed:
        try:
            open_network(path, FEATURES)
        except InputError as error:
            raise InputError(str(error) if str(path) in str(error) else str(undescribed)) from None
        return ControllerSpec(telling_name(path) if label is None else label, "policy", {"model": path})
    default = f"{found.label}-policy" if found.label in BUILTIN else found.label
    return ControllerSpec(default if label is None else label, target, found.settings, EXPORTED)


def feet_notes(scenario: Scenario) -> list[str]:
    """What to tell whoever runs a policy in `scenario`, if it may move otherwise than in plain MuJoCo."""
    if scenario.robot in BUILTIN_ROBOTS or load_hardware(scenario.hardware).contact == "own":
        return []
    fix = (
        "add --hardware own-contact"
        if scenario.hardware == "ideal"
        else "put `contact: own` in a hardware file"
    )
    return [f"The feet are rigid here, which can change a policy's speed. For those of plain MuJoCo, {fix}."]


def with_distinct_labels(specs: list[ControllerSpec]) -> list[ControllerSpec]:
    """Where policies share a label that we chose, each gains the part of its path that differs."""
    result = []
    for spec in specs:
        namesakes = {_parts(c) for c in specs if c.is_exported and c.label == spec.label}
        if spec.is_exported and len(namesakes) > 1 and _has_default_label(spec):
            own = _parts(spec)
            differing = (_last_difference(own, other) for other in sorted(namesakes - {own}))
            label = "-".join([*dict.fromkeys(differing), spec.label])[:MAX_LABEL]
            spec = replace(spec, label=label)
        result.append(spec)
    return result


def _parts(spec: ControllerSpec) -> tuple[str, ...]:
    return from_home(spec.target).resolve().parts[::-1]


def _last_difference(own: tuple[str, ...], other: tuple[str, ...]) -> str:
    return next((part for part, theirs in zip(own, other, strict=False) if part != theirs), own[0])


def _has_default_label(spec: ControllerSpec) -> bool:
    return spec.label == policy_spec(spec.target).label
