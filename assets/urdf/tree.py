"""Parses a URDF's XML, and groups its links into rigid bodies."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...common.errors import InputError

MAX_DEPTH = 50
MAX_LINKS = 1000

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)


@dataclass(frozen=True)
class Body:
    """Links connected by fixed joints, starting with the one nearest to the root."""

    links: list[Element]
    moves: bool  # False for the root
    is_end: bool  # True if no movable joint is below it


def is_urdf(text: str) -> bool:
    first = re.search(r"<([A-Za-z][\w:.-]*)", _COMMENT.sub("", text))
    return first is not None and first[1] == "robot"


def parse(path: Path, text: str) -> Element:
    """Parse XML as leniently as ROS does: prefixes need no namespace, and comments may hold any text."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def refuse(problem: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = lambda *_: refuse("XML entities are not read. Write their text in place")
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    try:
        parser.Parse(re.sub(r"<\?xml[^<>]*>|&(?!#?\w+;)", "", text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken XML: {expat.ErrorString(error.code)}"
        ) from None
    robot = builder.close()
    if len(robot.findall("link")) > MAX_LINKS:
        raise InputError(f"{path}: more than the limit of {MAX_LINKS} links")
    return robot


def joint_link(joint: Element, side: str) -> str:
    """Return the name of a joint's "parent" or "child" link."""
    return attribute(joint, side, "link")


def attribute(element: Element, child: str, key: str, default: str = "") -> str:
    found = element.find(child)
    return default if found is None else found.get(key, default)


def rigid_bodies(path: Path, robot: Element) -> list[Body]:
    links = {link.get("name", ""): link for link in robot.findall("link")}
    below: dict[str, list[Element]] = {name: [] for name in links}
    children: set[str] = set()
    for joint in robot.findall("joint"):
        for name in (joint_link(joint, side) for side in ("parent", "child")):
            if name not in links:
                raise InputError(
                    f"{path}: joint '{joint.get('name')}' names the link '{name}', which is missing"
                )
        if (child := joint_link(joint, "child")) in children:
            raise InputError(f"{path}: two joints lead to the link '{child}'. Legs must be open chains")
        children.add(child)
        below[joint_link(joint, "parent")].append(joint)
    found, firsts = [], [name for name in links if name not in children]
    for first in firsts:
        names, known = [first], len(firsts)
        for name in names:
            for joint in below[name]:
                (names if joint.get("type") == "fixed" else firsts).append(joint_link(joint, "child"))
        found.append(Body([links[name] for name in names], first in children, len(firsts) == known))
    return found
