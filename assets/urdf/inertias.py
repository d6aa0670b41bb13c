"""Applies URDF's conventions for missing masses, and repairs inertias that are physically impossible."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, join_names
from .tree import Body, attribute

DUMMY_MASS = 1e-3
"""kg. A link of at most this mass only marks a frame."""
MIN_MASS = 1e-6
MAX_GYRATION_RADIUS = 2.0
"""Largest plausible radius of gyration of a quadruped's link, m."""
NEGLIGIBLE_INERTIA = 1e-3
"""kg·m². A smaller inertia is kept even if its radius of gyration is implausible."""
WATER_DENSITY = 1000.0
"""kg/m³."""

_KEYS = {"ixx": (0, 0), "iyy": (1, 1), "izz": (2, 2), "ixy": (0, 1), "ixz": (0, 2), "iyz": (1, 2)}


def repair_inertias(path: Path, robot: Element, bodies: list[Body], notes: list[str]) -> None:
    """Repair the <inertial> elements of `robot` in place, and append a note for each kind of repair."""
    if attribute(robot, "mujoco/compiler", "inertiafromgeom") == "true":
        return
    balanced = attribute(robot, "mujoco/compiler", "balanceinertia") == "true"
    bounded = bool(attribute(robot, "mujoco/compiler", "boundinertia"))
    massless, from_density, repaired = [], [], []
    for body in bodies:
        stated = {link: _read(path, link) for link in body.links if link.find("inertial") is not None}
        shaped = [link for link in body.links if link not in stated and link.find("collision") is not None]
        if sum(mass for mass, _ in stated.values()) > DUMMY_MASS:
            massless += shaped  # MuJoCo would give their shapes the density of water.
            for link in shaped:
                _write(link, 0, np.zeros((3, 3)))
        elif shaped:
            from_density += shaped
        for link, (mass, inertia) in stated.items():
            if (corrected := _repair_inertia(mass, inertia, balanced)) is not None:
                _write(link, mass, corrected)
                stated[link] = mass, corrected
                repaired.append((mass, link))
        solid = any(mass and inertia.any() for mass, inertia in stated.values())
        if body.moves and not (solid or bounded or any(link in from_density for link in shaped)):
            link = max(stated, key=lambda link: stated[link][0], default=body.links[0])
            mass = max(stated[link][0] if stated else 0, MIN_MASS)
            _write(link, mass, _sphere_inertia(mass))
            repaired.append((mass, link))

    if repaired:
        repaired.sort(key=lambda entry: -entry[0])
        names = join_names(f"{link.get('name')} of {mass:.3g} kg" for mass, link in repaired)
        notes.append(f"Physically impossible inertias are repaired ({names}). The masses are unchanged.")
    if massless:
        names = join_names(link.get("name") for link in massless)
        notes.append(f"Links without <inertial> have no mass, as in ROS ({names}).")
    if from_density:
        names = join_names(link.get("name") for link in from_density)
        notes.append(
            f"Moving parts without <inertial> get the mass of their shapes at the density of water ({names})."
        )


def _repair_inertia(mass: float, inertia: Array, balanced: bool) -> Array | None:
    """Return a similar inertia (3, 3) that is physically possible for `mass`, or None if this one is."""
    if not inertia.any():
        return None
    moments, axes = np.linalg.eigh(inertia)
    if moments[2] > max(mass * MAX_GYRATION_RADIUS**2, NEGLIGIBLE_INERTIA) or moments[2] < 1e-12:
        return None if 1e-14 < moments[0] <= moments[2] < 1e-12 else _sphere_inertia(mass)
    if moments[0] > 1e-14 and (balanced or moments[0] + moments[1] >= moments[2]):
        return None
    # Each principal moment is the sum of the second moments along the other two axes, which must be ≥ 0.
    second_moments = np.maximum(moments.sum() / 2 - moments, 1e-3 * moments[2])
    return axes @ np.diag(second_moments.sum() - second_moments) @ axes.T


def _sphere_inertia(mass: float) -> Array:
    radius = (3 * mass / (4 * math.pi * WATER_DENSITY)) ** (1 / 3)
    return max(0.4 * mass * radius**2, 1e-12) * np.eye(3)


def _read(path: Path, link: Element) -> tuple[float, Array]:
    def number(element: str, key: str) -> float:
        text = attribute(link, f"inertial/{element}", key, "0")
        try:
            if abs(value := float(text)) < 1e12 and (value >= 0 or element != "mass"):
                return value
        except ValueError:
            pass
        raise InputError(
            f"{path}: link '{link.get('name')}' has <{element} {key}=\"{text[:40]}\">. Correct it"
        )

    inertia = np.zeros((3, 3))
    for key, (row, column) in _KEYS.items():
        inertia[row, column] = inertia[column, row] = number("inertia", key)
    mass = number("mass", "value")
    _write(link, mass, inertia)  # MuJoCo requires the attributes that were omitted.
    return mass, inertia


def _write(link: Element, mass: float, inertia: Array) -> None:
    def child(parent: Element, tag: str) -> Element:
        found = parent.find(tag)
        return SubElement(parent, tag) if found is None else found

    inertial = child(link, "inertial")
    child(inertial, "mass").set("value", repr(float(mass)))
    child(inertial, "inertia").attrib = {key: repr(float(inertia[at])) for key, at in _KEYS.items()}
