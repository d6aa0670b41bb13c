"""A format fixes its quaternion order, units and time. One motion reads back the same at any heading."""

import re
import shlex
import sqlite3
from contextlib import closing
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.identification.armav.signals import read_log
from sirius_bench.benchmarks.identification.fit_options import ColumnOptions, SignalOptions
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.integration

ROWS = 120
TIME = np.arange(ROWS) / 50
STAMPS = 1_700_000_000 * 10**9 + np.arange(ROWS) * 20_000_000
BURSTS = STAMPS[9::10].repeat(10) + np.arange(ROWS) % 10 * 100_000
DEFINITIONS = {
    "dog/msg/Tick": "int32 sec\nuint32 nanosec",
    "dog/msg/IMUState": "float32[4] quaternion\nfloat32[3] rpy",
    "dog/msg/SportModeState": "Tick stamp\nIMUState imu_state\nfloat32[3] position\nfloat32 body_height",
    "dog/msg/LowState": "IMUState imu_state\nuint32 tick",
    "lab/msg/State": "std_msgs/Header header\nfloat64[3] pos\nfloat64[4] quat\nfloat64[3] gyro",
    "sim/msg/ModelStates": "string[] name\ngeometry_msgs/Pose[] pose",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
}


class Motion:
    """A straight trot with seeded phases, whose roll is ten times its yaw."""

    def __init__(self, heading=0.0, seed=0, floor=0.0, speed=0.4):
        phase = 4 * np.pi * TIME[:, None] + np.random.default_rng(seed).uniform(0, 6, 4)
        sway, yaw = np.sin(phase * [1, 2, 1, 2]) * [0.05, 0.02, 0.005, 0.004], np.radians(heading)
        self.rotation = Rotation.from_euler("xyz", sway[:, :3] + [0, 0, yaw])
        self.rpy, self.xyzw = self.rotation.as_euler("xyz"), self.rotation.as_quat()
        self.wxyz = np.roll(self.xyzw, 1, axis=1)
        travel = speed * TIME[:, None] * [np.cos(yaw), np.sin(yaw)]
        self.position = np.column_stack([travel, floor + 0.3 + sway[:, 3]])
        self.gyro = np.gradient(sway[:, :3], TIME, axis=0)


@cache
def typestore(ros1):
    typesys = pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE)
    for name, text in DEFINITIONS.items():
        store.register(typesys.get_types_from_msg(text, name))
    return store


def write_bag(path, motion, *kinds, definitions=True):
    """Write a topic for each message type, named after it. Messages with a time arrive in bursts."""
    store = typestore(ros1 := path.suffix == ".bag")
    from rosbags import rosbag1, rosbag2

    types = {name.rsplit("/")[-1]: kind for name, kind in store.types.items() if name != "std_msgs/msg/Time"}

    def make(kind, *fields):
        return types[kind](*fields)

    def message(kind, row):
        stamp, position = divmod(int(STAMPS[row]), 10**9), motion.position[row]
        header = make("Header", *[row] * ros1, make("Time", *stamp), "odom")
        quaternion, gyro = make("Quaternion", *motion.xyzw[row]), make("Vector3", *motion.gyro[row])
        pose = make("Pose", make("Point", *position), quaternion)
        floor = make("Pose", make("Point", 0, 0, 0), make("Quaternion", 0, 0, 0, 1))
        imu = make("IMUState", np.float32(motion.wxyz[row]), np.float32(motion.rpy[row]))
        transform = make("Transform", make("Vector3", *position), quaternion)
        order = 1 if row < ROWS // 2 else -1
        fields = {
            "PoseStamped": (header, pose),
            "PoseArray": (header, [floor, pose]),
            "TFMessage": ([make("TransformStamped", header, "base", transform)],),
            "Imu": (header, quaternion, np.zeros(9), gyro, np.zeros(9), gyro, np.zeros(9)),
            "Range": (header, 0, 0.3, 0.05, 4.0, 1.0 + row),
            "SportModeState": (make("Tick", *stamp), imu, np.float32(position), 0.32),
            "LowState": (imu, 5000 + 20 * row),
            "State": (header, position, motion.wxyz[row], motion.gyro[row]),
            "ModelStates": (["floor", "my dog"][::order], [floor, pose][::order]),
        }
        return make(kind, *fields[kind])

    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8) as writer:
        for kind in kinds:
            connection = writer.add_connection(f"/{kind.lower()}", types[kind].__msgtype__, typestore=store)
            for row, arrival in enumerate(STAMPS if kind == "ModelStates" else BURSTS):
                writer.write(connection, int(arrival), serialize(message(kind, row), connection.msgtype))
    if not definitions:  # As Humble records it.
        with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
            database.execute("DELETE FROM message_definitions")
            database.execute("UPDATE topics SET type_description_hash = ''")
        metadata = yaml.safe_load((path / "metadata.yaml").read_text())
        for topic in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
            topic["topic_metadata"]["type_description_hash"] = ""
        (path / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return path


def write_csv(path, columns):
    """Write arrays by name. The `{}` in a name takes the index, and `{axis}` takes x, y, z and w."""
    flat = {
        name.format(index, axis="xyzw"[index]): column
        for name, values in columns.items()
        for index, column in enumerate(np.reshape(values, (ROWS, -1)).T)
    }
    pd.DataFrame(flat).to_csv(path.with_suffix(".csv"), index=False)
    return path.with_suffix(".csv")


def write_arrays(path, suffix=".npz", **arrays):
    path, arrays = path.with_suffix(suffix), {"t": TIME, **arrays}
    savemat(path, arrays) if suffix == ".mat" else np.savez(path, **arrays)
    return path


def read(path, **options):
    return read_log(path, ColumnOptions(**options), SignalOptions(), 0.25)[0]


def assert_reads_back(path, seed=0, **options):
    level = Motion(seed=seed)
    plain = {"time": TIME, "z": level.position[:, 2]}
    plain |= dict(zip(("roll", "pitch", "yaw"), level.rpy.T, strict=True))
    expected = read(write_csv(path.with_name("expected"), plain))
    np.testing.assert_allclose(read(path, **options).error, expected.error, atol=1e-5)


FORMATS = {
    "pose, ros 1": lambda p, m: write_bag(p.with_suffix(".bag"), m, "PoseStamped"),
    "pose, humble": lambda p, m: write_bag(p, m, "PoseStamped", "Range", "LowState", definitions=False),
    "tf": lambda p, m: write_bag(p, m, "TFMessage"),
    "unitree": lambda p, m: write_bag(p, m, "SportModeState", "LowState"),
    "unitree, rostopic": lambda p, m: write_csv(
        p, {"%time": STAMPS, "field.imu.quaternion{}": m.wxyz, "field.position{}": m.position}
    ),
    "unitree, plotjuggler": lambda p, m: write_csv(
        p,
        {
            "__time": BURSTS / 1e9,
            "/sport/stamp/sec": STAMPS // 10**9,
            "/sport/stamp/nanosec": STAMPS % 10**9,
            "/sport/imu_state/quaternion[{}]": m.wxyz,
            "/sport/imu_state/rpy[{}]": m.rpy,
            "/sport/position[{}]": m.position,
        },
    ),
    "unitree, flattened": lambda p, m: write_csv(
        p, {"time": TIME, "imu_state.quaternion_{}": m.wxyz, "position_{}": m.position}
    ),
    "pose, flattened": lambda p, m: write_csv(
        p, {"time": TIME, "pose.position.{axis}": m.position, "pose.orientation.{axis}": m.xyzw}
    ),
}
UNSTATED = {
    "own message, gyro": lambda p, m: write_bag(p, m, "State"),
    "w first, rpy": lambda p, m: write_arrays(p, pos=m.position, quat=m.wxyz, rpy=np.degrees(m.rpy)),
    "w first, gyro": lambda p, m: write_arrays(p, ".mat", pos=m.position, quat=m.wxyz, gyro=m.gyro),
    "w last": lambda p, m: write_arrays(p, pos=m.position, quat=m.xyzw),
    "w last, pose": lambda p, m: write_arrays(p, pose=np.hstack([m.position, m.xyzw])),
}


@pytest.mark.parametrize("form", FORMATS | UNSTATED)
def test_one_motion_reads_back_the_same_at_any_heading(tmp_path, form):
    headings = [0, 160, 180, np.random.default_rng(list(form.encode())).uniform(-180, 180)]
    for seed, heading in enumerate(headings):
        motion = Motion(heading, seed, floor=12 * (form in FORMATS))  # ROS lengths are metres, upstairs too.
        assert_reads_back((FORMATS | UNSTATED)[form](tmp_path / f"log{seed}", motion), seed)


@pytest.mark.parametrize("order", ["xyzw", "wxyz"])
def test_an_unstated_order_is_right_or_asked_for(tmp_path, order):
    asked = []
    for heading in range(-180, 180, 20):
        motion = Motion(heading, speed=0)
        path = write_arrays(tmp_path / "log", pos=motion.position, quat=getattr(motion, order))
        try:
            assert_reads_back(path)
        except InputError as error:
            asked.append((heading, f"--quaternion-order {order}" in str(error)))
            assert_reads_back(path, quaternion_order=order)
    assert asked == [(0 if order == "xyzw" else -180, True)]


def test_a_stated_order_that_contradicts_the_angles_is_refused(tmp_path):
    motion = Motion(170)
    columns = {"time": TIME, "{axis}": motion.position, "q{axis}": motion.wxyz, "rpy[{}]": motion.rpy}
    with pytest.raises(InputError, match="Give --quaternion-order wxyz"):
        read(path := write_csv(tmp_path / "log", columns))
    assert_reads_back(path, quaternion_order="wxyz")


def test_time_is_the_senders_for_a_topic_without_a_pose(tmp_path):
    motion = Motion()
    bag = write_bag(tmp_path / "log", motion, "Imu", "LowState", "PoseStamped")
    stamp = {"header.stamp.sec": STAMPS // 10**9, "header.stamp.nanosec": STAMPS % 10**9}
    export = write_csv(tmp_path / "imu", {"time": BURSTS, **stamp, "angular_velocity.{axis}": motion.gyro})
    for series, expected in (
        (read(bag, topic="/imu", columns="angular_velocity.x"), motion.gyro),
        (read(bag, columns="angular_velocity.x"), motion.gyro),
        (read(export, columns="angular_velocity.x"), motion.gyro),
        (read(bag, topic="/lowstate", columns="imu_state.rpy.roll"), motion.rpy),
    ):
        assert series.sample_time == 0.02
        np.testing.assert_allclose(series.error[:, 0], expected[:, 0], atol=1e-6)


@pytest.mark.parametrize("kind", ["ModelStates", "PoseArray"])
def test_the_advice_for_several_poses_in_a_message_works(tmp_path, kind):
    bag = write_bag(tmp_path / "log", Motion(100), kind)
    column = "poses.2.position.z" if kind == "PoseArray" else "pose.2.position.z"
    for topic in (None, f"/{kind.lower()}"):
        with pytest.raises(InputError, match="several poses") as error:
            read(bag, topic=topic)
        assert_reads_back(bag, topic=shlex.split(str(error.value))[-1])
    assert read(bag, topic=f"/{kind.lower()}", columns=column).error[0] == pytest.approx(0.3, 0.1)


def test_a_standard_type_of_an_older_release_is_decoded(tmp_path):
    bag = write_bag(tmp_path / "log", Motion(), "Range", definitions=False)
    assert read(bag, topic="/range", columns="range").error[:3, 0] == pytest.approx([1, 2, 3])


def test_a_missing_definition_is_named_and_can_be_supplied(tmp_path):
    bag = write_bag(tmp_path / "log", Motion(160), "SportModeState", "Imu", definitions=False)
    (folder := tmp_path / "src/dog/msg").mkdir(parents=True)
    with pytest.raises(InputError, match=r"no \.msg file"):
        read(bag, messages=str(folder))
    given = None
    for name in ("SportModeState", "IMUState", "Tick"):
        with pytest.raises(InputError, match=f"definition of dog/msg/{name}.* is missing") as error:
            read(bag, messages=given)
        file = folder / re.search(r"--messages FOLDER.* (\w+\.msg)", str(error.value))[1]
        file.write_text(f"# A comment\n{DEFINITIONS[f'dog/msg/{name}']}", "utf-8-sig", newline="\r\n")
        given = str(tmp_path / "src")
    for given in (tmp_path, folder, folder / "SportModeState.msg"):
        assert_reads_back(bag, messages=str(given))
    assert (
        main(["fit", str(bag), "--messages", str(folder), "--order", "1,0", "-o", str(tmp_path / "o")]) == 0
    )
    (folder / "Tick.msg").write_text("int32 sec")
    (folder / "IMUState.msg").write_text("float32[4] quaternion")
    with pytest.raises(InputError, match="do not match the definition"):
        read(bag, messages=str(folder))
