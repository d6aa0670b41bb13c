"""Resolves the mesh paths of a URDF, including `package://` paths, without ROS."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from .tree import attribute

MESH_FORMATS = (".stl", ".obj", ".msh")
"""The mesh formats that MuJoCo reads."""
SEARCH_LEVELS = 6
"""Number of folders above the URDF that are searched."""

_IN_PACKAGE = re.compile(r"(?:package://|model://|(?:file://)?\$\(find\s+)([^/)]+)\)?/*(.*)")


def find_mesh(urdf: Path, robot: Element, name: str) -> Path | None:
    """Find a mesh file. If MuJoCo cannot read its format, prefer an STL or OBJ file of the same name."""
    name = name.strip().replace("\\", "/")
    stem, suffix = os.path.splitext(name)  # noqa: PTH122 - a Path would lose a slash of package://
    substitutes = [] if suffix.lower() in MESH_FORMATS else [stem + kind for kind in (".stl", ".STL", ".obj")]
    folder = urdf.parent / attribute(robot, "mujoco/compiler", "meshdir")
    for place in (
        place for each in (*substitutes, name) for place in _candidate_paths(folder, urdf.parent, each)
    ):
        if os.path.isfile(place):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            tidy = Path(os.path.normpath(place))
            return tidy if tidy.is_file() else place.resolve()
    return None


def shapes_of(robot: Element) -> list[tuple[Element, Element]]:
    """List the (link, shape) pairs that MuJoCo reads. By default it skips <visual>."""
    drawn = attribute(robot, "mujoco/compiler", "discardvisual") == "false"
    kinds = ("collision", "visual") if drawn else ("collision",)
    return [(link, shape) for link in robot.findall("link") for shape in link if shape.tag in kinds]


def mesh_files(urdf: Path, robot: Element) -> list[Path]:
    names = dict.fromkeys(attribute(shape, "geometry/mesh", "filename") for _, shape in shapes_of(robot))
    return [file for name in names if name and (file := find_mesh(urdf, robot, name))]


def _candidate_paths(meshes: Path, home: Path, name: str) -> Iterator[Path]:
    above = [home, *home.parents][:SEARCH_LEVELS]
    if in_package := _IN_PACKAGE.fullmatch(name):
        package, name = in_package.groups()
        yield from (folder / package / name for folder in above)
        yield from (folder / name for folder in above)  # The package's folder may have been renamed.
        for variable, inside in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
            for root in filter(None, os.environ.get(variable, "").split(os.pathsep)):
                yield Path(root, inside, package, name)
                yield Path(root).parent / package / name
    name = name.removeprefix("file://")
    parts = [part for part in name.split("/") if part not in ("", "..")]
    yield meshes / name
    # Last, try shorter suffixes: the path may be absolute on another machine, or relative to the package.
    for start in range(len(parts)):
        yield from (folder.joinpath(*parts[start:]) for folder in (meshes, *above[:2]))
