import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.assets.loading import load_model

G = 9.81


def weight(rows):
    return rows["foot_forces"].sum(axis=1).mean() / G


def test_a_payload_ramps_on_and_drops_off(make_sim):
    rows = make_sim({"type": "payload", "mass": 10, "start": 0.5, "ramp": 1, "stop": 2.5}).run(4)
    load = np.clip(rows["time"] - 0.5, 0, 1) * 10 * (rows["time"] < 2.499)
    assert_allclose(rows["mass"], 23.7 + load)
    for start, mass in ((0.8, 28.7), (2.0, 33.7), (3.5, 23.7)):
        assert weight(rows[round(start * 500) :][:200]) == pytest.approx(mass, rel=0.01)


def test_a_payload_can_be_a_share_of_the_robot_and_be_taken_off_slowly(make_sim):
    rows = make_sim({"type": "payload", "share": 0.34, "stop": 0.1, "ramp_out": 0.2}).run(0.4)
    assert_allclose(rows["mass"], 23.7 * (1 + 0.34 * np.clip((0.3 - rows["time"]) / 0.2, 0, 1)))


@pytest.mark.parametrize("ramp", [0, 0.07])
@pytest.mark.parametrize(
    ("shape", "size", "geom", "half"),
    [
        ("box", [0.3, 0.2, 0.1], mujoco.mjtGeom.mjGEOM_BOX, [0.15, 0.1, 0.05]),
        ("cylinder", [0.2, 0.2, 0.3], mujoco.mjtGeom.mjGEOM_CYLINDER, [0.1, 0.15, 0]),
        ("sphere", [0.2, 0.2, 0.2], mujoco.mjtGeom.mjGEOM_SPHERE, [0.1, 0, 0]),
    ],
)
def test_a_payload_added_while_running_equals_one_compiled_in(make_sim, shape, size, geom, half, ramp):
    position = [0.1, -0.05, 0.12]
    payload = {"mass": 9, "shape": shape, "size": size, "position": position, "start": 0.1, "ramp": ramp}
    sim = make_sim({"type": "payload"} | payload)
    sim.run(0.2)

    spec = load_model().spec
    spec.body("trunk").add_body(pos=position).add_geom(type=geom, size=half, mass=9, contype=0, conaffinity=0)
    floor = sim.env.model.geom("floor")
    contact = {"friction": floor.friction, "margin": floor.margin[0]}
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], **contact)
    model = spec.compile()
    model.geom_solref[:], model.geom_solimp[:] = floor.solref, floor.solimp
    data = mujoco.MjData(model)
    for name in ("qpos", "qvel", "qacc_warmstart"):
        getattr(data, name)[:] = getattr(sim.env.data, name)
    for torques in sim.run(0.2)["torques"]:
        data.ctrl[:] = torques
        mujoco.mj_step(model, data)
    assert_allclose(sim.env.model.body_invweight0, model.body_invweight0, rtol=1e-9)
    assert_allclose(sim.env.data.qpos, data.qpos, atol=1e-9)


def test_adding_a_payload_keeps_the_state_continuous_and_an_inactive_one_has_no_effect(make_sim):
    loaded, bare = make_sim({"type": "payload", "mass": 15, "start": 0.3}), make_sim()
    assert_allclose(loaded.run(0.3)["qpos"], bare.run(0.3)["qpos"], atol=1e-9)
    assert loaded.truth["mass"] == pytest.approx(38.7)
    assert_allclose(loaded.run(0.002)["qpos"], bare.run(0.002)["qpos"], atol=1e-4)


def test_an_offset_payload_moves_the_centre_of_pressure(make_sim):
    def moment(x):
        sim = make_sim({"type": "payload", "mass": 10, "position": [x, 0, 0]})
        forces = sim.run(2)[-400:]["foot_forces"].mean(axis=0)
        return forces @ (sim.feet()[:, 0] - sim.truth["position"][0])

    assert moment(0.1) - moment(0) == pytest.approx(10 * G * 0.1, rel=0.05)


def test_a_dropped_payload_brings_the_momentum_of_its_fall(make_sim):
    sim = make_sim({"type": "payload", "mass": 5, "drop": 0.2, "start": 0.02}).make_weightless()
    sim.run(0.1)
    assert_allclose(sim.momentum()[:3], [0, 0, -5 * np.sqrt(2 * G * 0.2)], atol=0.02)


def test_a_payload_of_zero_mass_has_no_effect(make_sim):
    assert_allclose(
        make_sim({"type": "payload", "mass": 0}).run(0.1)["qpos"], make_sim().run(0.1)["qpos"], atol=1e-9
    )


def period(signal):
    rising = np.flatnonzero(np.diff(np.sign(signal - signal.mean())) > 0)
    return np.diff(rising).mean() * 0.002


def test_a_light_pendulum_swings_at_its_natural_period(make_sim):
    pendulum = {"mass": 0.05, "length": 0.15, "size": [0.01] * 3, "release": [0, 0.2], "start": 1}
    angle = make_sim({"type": "swinging_payload"} | pendulum).run(4)["load_qpos"][499:, 1]
    assert angle[0] == 0.2
    assert period(angle) == pytest.approx(2 * np.pi * np.sqrt(0.15 / G), rel=0.01)
    assert angle[-400:].max() == pytest.approx(0.2 * np.exp(-0.02 * 2 * np.pi * 3), rel=0.1)


def test_a_heavy_pendulum_rocks_the_robot(make_sim):
    def rocking(angle):
        forces = make_sim({"type": "swinging_payload", "mass": 5, "release": [angle, 0]}).run(2)[
            "foot_forces"
        ]
        return np.std(forces[500:] @ [1, -1, 1, -1])

    assert rocking(0.4) > max(10, 5 * rocking(0))


@pytest.mark.parametrize(("friction", "offset"), [(0.02, -0.08), (0.4, 0)])
def test_on_a_slope_a_loose_load_slides_to_its_stop_unless_friction_holds_it(make_sim, friction, offset):
    load = {"type": "sliding_payload", "mass": 3, "travel": 0.08, "friction": friction}
    rows = make_sim(load, {"type": "slope", "angle": 0.15}).run(1.5)
    assert rows["load_qpos"][-1, 0] == pytest.approx(offset, abs=0.002)


def test_a_sprung_load_oscillates_at_its_frequency(make_sim):
    load = {"type": "sliding_payload", "mass": 0.05, "axis": "y", "friction": 0, "frequency": 1.5}
    sim = make_sim(load | {"start": 0.5})
    sim.run(1)
    sim.env.data.qpos[19] = 0.05
    assert period(sim.run(3)["load_qpos"][:, 0]) == pytest.approx(1 / 1.5, rel=0.01)


@pytest.mark.parametrize("kind", ["swinging_payload", "sliding_payload"])
def test_a_moving_load_has_no_effect_before_its_start_or_after_its_stop(make_sim, kind):
    push = {"type": "push", "force": [60, 20, 0]}
    sim = make_sim(push, {"type": kind, "mass": 6, "start": 0.5, "stop": 1})
    assert_allclose(sim.run(0.5)["qpos"], make_sim(push).run(0.5)["qpos"], atol=1e-5)
    assert_array_equal(sim.truth["load_qpos"], 0)
    assert weight(sim.run(2)[-300:]) == pytest.approx(23.7, rel=0.005)
