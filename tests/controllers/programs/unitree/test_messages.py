"""The Go2's messages. Nothing here creates a DDS participant."""

import numpy as np
import pytest

from sirius_bench.assets import InputError, load_robot
from sirius_bench.common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from sirius_bench.controllers.programs.unitree import messages
from sirius_bench.controllers.programs.unitree.controller import driver_command, key_bits, low_state

LAYOUTS = [messages.LOW_COMMAND, messages.LOW_STATE, messages.WIRELESS_CONTROLLER]


def fill(record, rng):
    for name in record.dtype.names:
        if record[name].dtype.names:
            fill(record[name], rng)
        else:
            record[name] = rng.uniform(0, 200, record[name].shape)
    return record


def as_sample(record, version):
    """Build the sample of Cyclone DDS that has the values of `record`."""
    from sirius_bench.controllers.programs.unitree.topics import _idl_type

    if record.dtype.names is None:
        return record.tolist()
    if record.shape:
        return [as_sample(each, version) for each in record]
    return _idl_type(record.dtype, version)(
        *(as_sample(record[name], version) for name in record.dtype.names)
    )


def test_the_sizes_are_those_of_the_go2():
    assert [layout.itemsize for layout in LAYOUTS[:2]] == [812, 1180]
    assert [len(messages.encode(messages.blank(layout))) - 4 for layout in LAYOUTS[:2]] == [808, 1176]
    assert [messages.REMOTE.fields[name][1] for name in ("keys", "lx", "rx", "ry", "ly")] == [2, 4, 8, 12, 20]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_wire_format_is_that_of_cyclone_dds(layout):
    pytest.importorskip("cyclonedds")
    message = fill(messages.blank(layout), np.random.default_rng(0))
    data = as_sample(message, "11").serialize()
    assert messages.encode(message)[4:] == data[4:]
    assert messages.decode(layout, data) == message
    with pytest.raises(ValueError, match="not a message of the Go2"):
        messages.decode(layout, data[:-5])


@pytest.mark.parametrize(
    "layout, expected",
    [
        (messages.LOW_COMMAND, "832876ceec9737d69f6ed62a3f63"),
        (messages.LOW_STATE, "853a99e23d0daa1610b65c526b40"),
    ],
)
def test_the_types_have_the_hashes_of_the_sdk_on_cyclone_dds_0_10(layout, expected):
    pytest.importorskip("cyclonedds")
    from sirius_bench.controllers.programs.unitree.topics import message_type

    assert (
        bytes(
            message_type(layout, "0.10").__idl__.get_type_info().minimal.typeid_with_size.type_id.value
        ).hex()
        == expected
    )


@pytest.mark.parametrize("layout", LAYOUTS[:2])
def test_the_crc_equals_a_bitwise_division(layout):
    message, remainder = fill(messages.blank(layout), np.random.default_rng(1)), 0xFFFFFFFF
    for word in message.reshape(1).view("<u4")[:-1].tolist():
        remainder ^= word
        for _ in range(32):
            remainder = (remainder << 1 ^ (0x04C11DB7 if remainder >> 31 else 0)) & 0xFFFFFFFF
    assert messages.crc(message) == remainder


def test_a_state_has_the_sensors_in_unitrees_order_and_nothing_else():
    from scipy.spatial.transform import Rotation

    sensors = {  # It would raise KeyError for the position or the velocity.
        "orientation": Rotation.from_euler("xyz", [0.1, -0.2, 2.0]).as_quat(scalar_first=True),
        "angular_velocity": [1, 2, 3],
        "acceleration": [4, 5, 6],
        "joint_positions": np.arange(12),
        "joint_velocities": 20 + np.arange(12),
        "joint_torques": 40 + np.arange(12),
        "foot_forces": [10.2, -3, 1e6, 40],
    }
    state, order = low_state(sensors), np.array([3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8])
    for name, start in (("q", 0), ("dq", 20), ("tau_est", 40)):
        assert state["motor_state"][name].tolist() == [*(start + order), *[0] * 8]
    assert state["foot_force"].tolist() == [0, 10, 40, 32767]
    assert state["imu_state"]["rpy"] == pytest.approx([0.1, -0.2, 2.0], abs=1e-6)
    assert state["imu_state"]["gyroscope"].tolist() == [1, 2, 3]
    assert state["imu_state"]["accelerometer"].tolist() == [4, 5, 6]
    assert np.allclose(load_robot("go2").joint_axes, [[1, 0, 0], [0, 1, 0], [0, 1, 0]])  # Unitree's signs


def test_a_command_obeys_the_modes_and_the_stop_values():
    message = messages.blank(messages.LOW_COMMAND)
    motors = message["motor_cmd"]
    motors["mode"], motors["q"], motors["dq"], motors["kp"], motors["kd"], motors["tau"] = 1, 1, 2, 3, 4, 5
    motors["mode"][:2], motors["q"][2], motors["dq"][3] = (0x0A, 0), 2.146e9, 16000
    command = driver_command(message)[[ANGLE, SPEED, KP, KD, TORQUE]].T.tolist()
    assert command[3:6] == [[1, 2, 3, 4, 5], [0, 0, 0, 0, 0], [0, 2, 0, 4, 5]]
    assert command[0] == [1, 0, 3, 0, 5]
    motors["kp"][7] = np.nan
    with pytest.raises(ValueError, match="kp of motor 7 is nan"):
        driver_command(message)


def test_keys_are_named_in_any_case_and_combine():
    assert [key_bits(name) for name in ("Start", "l2 + A", "none", "LEFT")] == [4, 32 + 256, 0, 2**15]
    with pytest.raises(InputError, match=r"unknown key 'strat'\. Did you mean 'start'"):
        key_bits("strat")
