"""One trot, written in each supported format, gives the same signal as the plain CSV."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from sirius_bench.benchmarks.identification.armav.signals import read_log
from sirius_bench.benchmarks.identification.fit_options import ColumnOptions, SignalOptions
from sirius_bench.common.errors import InputError
from sirius_bench.common.files import table

ROWS, EPOCH = 300, 1_700_000_000
TIME, COUNT = np.arange(ROWS) / 50, np.arange(ROWS)
NANOSECONDS = EPOCH * 10**9 + COUNT * 20_000_000
Y_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])  # the log's coordinates from ours
CAMERA = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
FIELDS = [f"position.{axis}" for axis in "xyz"] + [f"orientation.{axis}" for axis in "xyzw"]


def pose(world=None, trunk=None, yaw_rate=0.3):
    """Positions and orientations in the axes `world`. The `trunk` axes are the same by default."""
    phase, world = 2 * np.pi * TIME / 0.37, np.eye(3) if world is None else world
    angles = [0.02 * np.sin(phase), 0.01 * np.sin(2 * phase), yaw_rate * TIME + 0.005 * np.cos(phase)]
    position = np.column_stack([0.1 * TIME, 0.25 + 0.01 * np.sin(phase), 0.3 + 0.003 * np.cos(2 * phase)])
    matrices = Rotation.from_euler("xyz", np.transpose(angles)).as_matrix()
    return position @ world.T, Rotation.from_matrix(world @ matrices @ (world if trunk is None else trunk).T)


P, R = pose()
Q = R.as_quat()
PY, RY = pose(Y_UP)


def text(head, *columns, separator=","):
    frames = [pd.DataFrame(np.broadcast_to(c, ROWS) if np.ndim(c) == 0 else c) for c in columns]
    return head + pd.concat(frames, axis=1).to_csv(index=False, header=False, sep=separator)


def motive(rotation="Quaternion", unit="Millimeters", bodies=("dog",)):
    orientation = RY.as_quat() if rotation == "Quaternion" else RY.as_euler("XYZ", degrees=True)
    width, head = (
        orientation.shape[1],
        f"Format Version,1.23,Rotation Type,{rotation},Length Units,{unit}\n\n",
    )
    head += ",Type" + ",Rigid Body" * (width + 4) * len(bodies) + ",Marker" * 3
    head += "\n,Name" + "".join(f",{body}" * (width + 4) for body in bodies) + ",dog:Marker1" * 3
    head += "\n,ID" + ",1" * ((width + 4) * len(bodies) + 3)
    head += (
        "\n," + (",Rotation" * width + ",Position" * 3 + ",Mean Marker Error") * len(bodies) + ",Position" * 3
    )
    head += "\nFrame,Time (Seconds)" + (",X,Y,Z,W"[: 2 * width] + ",X,Y,Z,") * len(bodies) + ",X,Y,Z\n"
    scale = {"Millimeters": 1000, "Meters": 1}[unit]
    values = [part for body in bodies for part in (orientation, scale * PY * (body == "dog"), 0.1)]
    return text(head, COUNT, TIME, *values, PY)


def vicon(axes="RX,RY,RZ", units="rad,rad,rad", orientation=None, before=""):
    head = f"{before}Objects\n50\n,,Global Angle dog:dog,,,,,\n"
    head += f"Frame,Sub Frame,{axes},TX,TY,TZ\n,,{units},mm,mm,mm\n"
    markers = "\nTrajectories\n50\n,,dog:a,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n"
    return text(head, COUNT + 7, 0, R.as_rotvec() if orientation is None else orientation, 1000 * P) + markers


def plotjuggler(*topics):
    parts = [pd.DataFrame({"__time": EPOCH + TIME + 0.005, "/battery/voltage": 24.0})]
    for delay, topic in enumerate(topics):
        names = ["__time", *(f"{topic}/pose/pose/{field.replace('.', '/')}" for field in FIELDS)]
        values = [EPOCH + TIME + delay / 1000, P * (topic == "/odom"), Q]
        parts.append(pd.DataFrame(np.column_stack(values), columns=names))
    return pd.concat(parts).sort_values("__time").to_csv(index=False)


def rostopic(stamps, arrivals):
    head = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    return text(
        head + ",".join(f"field.pose.{name}" for name in FIELDS) + "\n", arrivals, COUNT, stamps, "a", P, Q
    )


def transforms():
    names = ["header.stamp", "child_frame_id", *(f"transform.translation.{axis}" for axis in "xyz")]
    names += [f"transform.rotation.{axis}" for axis in "xyzw"]
    trunk, lidar = (text("", NANOSECONDS, NANOSECONDS, n, p, Q) for n, p in (("base", P), ("lidar", 2 * P)))
    rows = "".join(a + b for a, b in zip(trunk.splitlines(True), lidar.splitlines(True), strict=True))
    return "%time," + ",".join(f"field.transforms0.{name}" for name in names) + "\n" + rows


def kitti(world):
    position, rotation = pose(world)
    return np.concatenate([rotation.as_matrix(), position[:, :, None]], axis=2).reshape(ROWS, 12)


@pytest.fixture
def read(tmp_path):
    def read(content=None, name="log.csv", **options):
        if content is not None:
            (tmp_path / name).write_text(content)
        series, notes = read_log(tmp_path / name, ColumnOptions(**options), SignalOptions(), 0.25)
        return series, " ".join(notes)

    return read


def assert_is_the_trot(series):
    phase = 2 * np.pi * series.time / 0.37
    sway = [0.02 * np.sin(phase), 0.01 * np.sin(2 * phase), 0.005 * np.cos(phase), 0.003 * np.cos(2 * phase)]
    assert len(series.time) == 199
    for channel, expected in zip(series.error.T, sway, strict=True):  # Interpolation cuts the peaks by 6%.
        np.testing.assert_allclose(channel, expected, atol=0.09 * expected.max())


PLAIN = "time,x,y,z,qx,qy,qz,qw\n"
EUROC = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n"
SPLIT = (NANOSECONDS // 10**9, NANOSECONDS % 10**9)
DEVICES = "Devices\n500\n,,Plate - Force,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n1,0,1,2,3\n1,1,1,2,3\n\n"
TEXTS = {
    "plain": (text(PLAIN, TIME, P, Q), {}),
    "y up": (text(PLAIN, TIME, PY, RY.as_quat()), {"up": "Y"}),
    "y as the height": (text(PLAIN, TIME, PY, RY.as_quat()), {"height": "y"}),
    "z down": (text(PLAIN, TIME, P * (1, -1, -1), Q * (1, -1, -1, 1)), {"up": "-z"}),
    "z forward": (
        text(PLAIN, TIME, PY, pose(Y_UP, np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]))[1].as_quat()),
        {"up": "y", "forward": "z"},
    ),
    "unix milliseconds": (text(PLAIN, NANOSECONDS // 10**6, P, Q), {}),
    "seconds and nanoseconds": (text("#sec,nsec" + PLAIN[4:], *SPLIT, P, Q), {}),
    "equal names": (text("t,a,a,a,a,a,a,a\n", TIME, P, Q), {"quaternion": "5,6,7,8", "height": "4"}),
    "motive": (motive(), {}),
    "motive, semicolons": (motive().replace(",", ";").replace(".", ","), {}),
    "motive, euler": (motive("XYZ", "Meters"), {}),
    "motive, by numbers": (motive(), {"time": "2", "quaternion": "3,4,5,6", "height": "8"}),
    "motive, two bodies": (motive(bodies=("box", "dog")), {"topic": "Dog"}),
    "vicon": (vicon(), {}),
    "vicon, degrees": (vicon(units="deg,deg,deg", orientation=R.as_rotvec(degrees=True), before=DEVICES), {}),
    "vicon, quaternion": (vicon("RX,RY,RZ,RW", ",,,", Q), {}),
    "vicon, euler": (vicon(orientation=R.as_euler("XYZ")), {"rotation": "XYZ"}),
    "plotjuggler": (plotjuggler("/odom"), {}),
    "plotjuggler, two topics": (plotjuggler("/slam", "/odom"), {"topic": "odom"}),
    "rostopic": (rostopic(NANOSECONDS, NANOSECONDS + COUNT % 3 * 5_000_000), {}),
    "rostopic, simulated time": (rostopic(COUNT * 20_000_000, COUNT * 20_000_000), {}),
    "rostopic, no stamps": (rostopic(0, NANOSECONDS), {}),
    "rostopic, tf": (transforms(), {"topic": "base"}),
    "ros2 topic echo": (text("", *SPLIT, "odom", "base", P, Q, np.zeros((ROWS, 36))), {}),
    "tum": (text("# made by our SLAM\n", EPOCH + TIME, P, Q, separator=" "), {}),
    "tum, a camera": (
        text("# timestamp tx ty tz qx qy qz qw\n", TIME, P, pose(None, CAMERA)[1].as_quat(), separator=" "),
        {},
    ),
    "euroc": (text(EUROC, NANOSECONDS, P, R.as_quat(scalar_first=True)), {}),
    "kitti, a camera": (text("", TIME, kitti(CAMERA), separator=" "), {}),
    "kitti, a lidar": (text("", TIME, kitti(None), separator=" "), {}),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_exports(read, form):
    series, notes = read(TEXTS[form][0], **TEXTS[form][1])
    assert_is_the_trot(series)
    assert "Warning" not in notes and "missed" not in notes


def test_kitti_takes_its_times_from_the_file_beside_it(read, tmp_path):
    with pytest.raises(InputError, match=r"--sample-time.*KITTI"):
        read(text("", kitti(CAMERA), separator=" "))
    np.savetxt(tmp_path / "times.txt", TIME)
    assert_is_the_trot(read()[0])


def test_a_y_up_log_is_never_fitted_without_a_warning(read):
    with pytest.raises(InputError, match=r"turns about y.*--up y"):
        read(text(PLAIN, TIME, PY, RY.as_quat()))
    position, rotation = pose(Y_UP, yaw_rate=0)
    for shift in (0.6, 0.25, 0):
        straight = text(PLAIN, TIME, position + np.array([0, 0, shift]), rotation.as_quat())
        assert "Y-up, the fit is wrong: give --up y" in read(straight)[1]
    assert "Warning" not in read(straight, up="z")[1]


def test_forces_rotate_with_the_axes_and_unused_ones_are_named(read):
    head = PLAIN.strip() + "".join(f",{leg}_f{axis}" for leg in ("FL", "FR", "RL", "RR") for axis in "xyz")
    forces = np.tile([5, -9, 60], (ROWS, 1))
    ours = read(text(head + "\n", TIME, P, Q, *[forces] * 4))[0]
    theirs, notes = read(
        text(head + ",tether_force\n", TIME, PY, RY.as_quat(), *[forces @ Y_UP.T] * 4, 1), up="y"
    )
    np.testing.assert_allclose(theirs.inputs, ours.inputs, atol=1e-9)
    assert "named like a force: tether_force." in notes


VARIABLES = {
    "vectors": {"time": TIME, "z": P[:, 2], **dict(zip(("qx", "qy", "qz", "qw"), Q.T, strict=True))},
    "matrices": {"t": TIME[:, None], "pos": P, "quat": Q, "gains": np.ones(12), "robot": "dog"},
    "transposed, w first": {"t": TIME, "base_pos": P.T, "base_quat": R.as_quat(scalar_first=True).T},
    "angles": {"time": TIME, "position": P, "rpy": R.as_euler("xyz")},
    "mujoco": {"time": TIME, "qpos": np.column_stack([P, R.as_quat(scalar_first=True), np.ones((ROWS, 12))])},
    "pose": {"time": TIME, "object": np.column_stack([P, Q]), "markers": np.ones((ROWS, 8, 3))},
    "one matrix": {"data": np.column_stack([TIME, P, Q])},
}


@pytest.mark.parametrize("form", VARIABLES)
def test_arrays(read, tmp_path, form):
    np.savez_compressed(tmp_path / "log.npz", **VARIABLES[form])
    savemat(tmp_path / "log.mat", VARIABLES[form])
    savemat(tmp_path / "struct.mat", {"run": VARIABLES[form]}, do_compression=True)
    for name in ("log.npz", "log.mat", "struct.mat"):
        assert_is_the_trot(read(name=name)[0])


def write_bag(path, topics):
    """Write a bag with `topics`, a message type by name. Only /odom and the frame `base` hold the trot."""
    pytest.importorskip("rosbags")
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    if ros1:
        from rosbags.typesys import get_types_from_msg

        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
    types = {name.rsplit("/")[-1]: kind for name, kind in store.types.items() if name != "std_msgs/msg/Time"}

    def make(kind, *fields):
        return types[kind](*fields)

    def message(kind, row, scale):
        header = make("Header", *[row] * ros1, make("Time", int(SPLIT[0][row]), int(SPLIT[1][row])), "world")
        orientation, zero = make("Quaternion", *Q[row]), make("Vector3", 0, 0, 0)
        if kind == "TFMessage":
            frames = {
                n: make("Transform", make("Vector3", *s * P[row]), orientation)
                for n, s in (("base", 1), ("arm", 2))
            }
            return make(kind, [make("TransformStamped", header, *item) for item in frames.items()])
        pose_message = make("Pose", make("Point", *scale * P[row]), orientation)
        if kind == "PoseStamped":
            return make(kind, header, pose_message)
        twist = make("TwistWithCovariance", make("Twist", zero, zero), np.zeros(36))
        return make(kind, header, "base", make("PoseWithCovariance", pose_message, np.zeros(36)), twist)

    plugin = rosbag2.StoragePlugin.MCAP if "mcap" in path.name else rosbag2.StoragePlugin.SQLITE3
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer:
        for topic, kind in topics.items():
            connection = writer.add_connection(topic, types[kind].__msgtype__, typestore=store)
            for row in range(ROWS):
                serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
                raw = serialize(message(kind, row, 1 if topic == "/odom" else 2), connection.msgtype)
                writer.write(connection, int(NANOSECONDS[row]) + row % 3 * 5_000_000, raw)


@pytest.mark.parametrize(
    ("bag", "names"),
    [("a.bag", ["a.bag"]), ("a", ["a", "a/metadata.yaml", "a/a.db3"]), ("mcap", ["mcap", "mcap/mcap.mcap"])],
)
def test_bags(read, tmp_path, bag, names):
    write_bag(tmp_path / bag, {"/odom": "Odometry", "/tf": "TFMessage"})
    for name in names:
        assert_is_the_trot(read(name=name)[0])
    assert_is_the_trot(read(name=bag, topic="base")[0])
    assert read(name=bag, columns="pose.pose.position.x")[0].error[-1, 0] == pytest.approx(P[-1, 0])


def test_a_bag_with_several_poses_needs_a_topic(read, tmp_path):
    write_bag(tmp_path / "a.bag", {"/mocap": "PoseStamped", "/odom": "PoseStamped"})
    with pytest.raises(InputError, match="--topic: /mocap, /odom"):
        read(name="a.bag")
    with pytest.raises(InputError, match="Did you mean '/odom'"):
        read(name="a.bag", topic="/odometry")
    assert_is_the_trot(read(name="a.bag", topic="odom")[0])
    (tmp_path / "a.bag").write_bytes((tmp_path / "a.bag").read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        read(name="a.bag")


def test_without_the_library_the_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(InputError, match=r"pip install .*\[ros\]"):
        read("#ROSBAG V2.0\n", "a.bag")


@pytest.mark.parametrize(
    ("content", "name", "options", "message"),
    [
        ("x", "a.c3d", {}, "C3D.*export"),
        ("x", "a.TAK", {}, "Motive take.*Export"),
        ("x", "a.parquet", {}, "Parquet.*to_csv"),
        ("x", "a.xlsx", {}, "workbook"),
        ("MATLAB 7.3 MAT-file", "a.mat", {}, "-v7"),
        ("header:\n  seq: 1\n", "a.txt", {}, "rostopic echo -p"),
        ("x", "a.mat", {}, "damaged"),
        ("x", "a.npz", {}, "damaged"),
        (motive(bodies=("box", "dog")), "a.csv", {}, "rigid body with --topic: box, dog"),
        (plotjuggler("/slam", "/odom"), "a.csv", {}, "--topic: /slam, /odom"),
        (transforms(), "a.csv", {}, "frame with --topic: base, lidar"),
        (DEVICES, "a.csv", {}, "Export the objects"),
        (TEXTS["plain"][0], "a.csv", {"topic": "odom"}, "no topics"),
        (TEXTS["plain"][0], "a.csv", {"height": "9"}, "from 1 to 8"),
        (TEXTS["plain"][0], "a.csv", {"up": "w"}, "--up must be one of"),
        (TEXTS["plain"][0], "a.csv", {"forward": "z"}, "is vertical"),
    ],
    ids=range(16),
)
def test_errors_name_the_fix(read, content, name, options, message):
    with pytest.raises(InputError, match=message):
        read(content, name, **options)


@pytest.mark.parametrize(
    "name", [*",;\t| ", "ragged", "motive", "vicon", "a.npz", "a.npy", "a.mat", "struct.mat", "a.bag"]
)
def test_the_limit_on_cells_holds_for_every_form(read, tmp_path, monkeypatch, name):
    variables, content = VARIABLES["vectors"], None
    if name == "a.bag":
        write_bag(tmp_path / name, {"/odom": "PoseStamped"})
    elif name.endswith(".mat"):
        savemat(tmp_path / name, variables if name == "a.mat" else {"run": variables}, do_compression=True)
    elif name == "a.npz":
        np.savez_compressed(tmp_path / name, **variables)
    elif name == "a.npy":
        np.save(tmp_path / name, VARIABLES["one matrix"]["data"])
    else:
        forms = {"ragged": PLAIN + "1\n" * ROWS, "motive": motive(), "vicon": vicon()}
        content, name = forms.get(name, TEXTS["plain"][0].replace(",", name)), "log.csv"
    monkeypatch.setattr(table, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        read(content, name)
