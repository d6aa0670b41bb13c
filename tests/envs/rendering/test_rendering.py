import os
import shutil
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.rendering import RenderingUnavailable

pytestmark = pytest.mark.integration


def orange(picture):
    red, green, blue = picture.astype(int).transpose(2, 0, 1)
    return np.sum((red > 1.5 * green) & (green > 2 * blue))


def test_a_payload_is_rendered_only_while_active_and_rendering_changes_no_state(make_sim):
    payload = {"type": "payload", "mass": 10, "start": 0.05, "stop": 0.1}
    sim, unrendered = make_sim(payload, render_mode="rgb_array"), make_sim(payload)
    counts = []
    for _ in range(3):
        assert_array_equal(sim.run(0.04), unrendered.run(0.04))
        try:
            picture = sim.env.render()
        except RenderingUnavailable as error:
            pytest.skip(str(error))
        counts.append(orange(picture))
    sim.env.close()
    assert (picture.shape, picture.dtype) == ((480, 640, 3), np.uint8)
    assert counts[0] == counts[2] == 0 and counts[1] > 1000


def test_show_restores_the_robot_payloads_and_ground_from_a_stored_row(make_sim):
    scenario = [
        {"type": "payload", "mass": 3, "start": 0.2},
        {"type": "swinging_payload", "mass": 2, "release": [0.4, 0.1]},
        {"type": "slope", "angle": 0.1, "start": 0.1, "ramp": 0.5},
        {"type": "constant_force", "force": [5, 0, 0]},
    ]
    live, replay = make_sim(*scenario), make_sim(*scenario)
    row = live.run(0.4)[-1]
    replay.env.show(row)
    data = live.fresh_data()
    for name in ("geom_xpos", "geom_xmat", "xfrc_applied"):
        assert_allclose(getattr(replay.env.data, name), getattr(data, name), atol=1e-12)
    assert_array_equal(replay.env.model.geom_rgba, live.env.model.geom_rgba)
    assert_array_equal(replay.reset(0).run(0.1), live.reset(0).run(0.1))


SCRIPT = """
import gymnasium, numpy as np
from sirius_bench.envs.rendering import RenderingUnavailable
for mode in ("human", "rgb_array")[:{modes}]:
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", render_mode=mode)
    env.reset(seed=0)
    for _ in range(30):
        env.step(np.zeros(12))
    try:
        env.render()
    except RenderingUnavailable as error:
        print(error)
"""


def run_script(*prefix, modes, **variables):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key} | variables
    command = [*prefix, sys.executable, "-c", SCRIPT.format(modes=modes)]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    return result


def test_without_a_display_or_gl_there_is_a_message_and_no_crash():
    result = run_script(modes=2, MUJOCO_GL="absent")  # A plain `import mujoco` raises on this.
    assert "there is no display" in result.stderr
    assert "apt install" in result.stdout


@pytest.mark.parametrize("width", [0, 320.5])
def test_an_impossible_picture_size_is_refused_at_once(width):
    with pytest.raises(ValueError, match="pixels"):
        gymnasium.make("sirius_bench.envs:SiriusBelt-v0", render_mode="rgb_array", width=width)


def test_a_robot_loads_with_an_invalid_mujoco_gl():
    command = [sys.executable, "-c", "from sirius_bench.assets import load_robot; print(load_robot().mass)"]
    result = subprocess.run(command, env=os.environ | {"MUJOCO_GL": "absent"}, capture_output=True, text=True)
    assert float(result.stdout or 0) == pytest.approx(23.7), result.stderr


def test_a_backend_that_conflicts_with_pyopengl_gives_a_message():
    assert "PYOPENGL_PLATFORM" in run_script(modes=2, MUJOCO_GL="egl", PYOPENGL_PLATFORM="osmesa").stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs a virtual display")
def test_a_window_opens_and_the_process_still_exits_cleanly():
    assert "Cannot open a window" not in run_script("xvfb-run", "-a", modes=1, MUJOCO_GL="").stderr
