import shutil
import subprocess
import sys

import pytest

from sirius_bench.benchmarks.viewing.window import LEFT, RIGHT, SPACE, Playhead


def test_keys_pause_and_seek():
    playhead, times = Playhead(speed=2.0), []
    for key, seekable in (
        (None, True),
        (SPACE, True),
        (RIGHT, True),
        (RIGHT, False),
        (LEFT, True),
        (LEFT, True),
        (SPACE, True),
    ):
        if key:
            playhead.press(key)
        playhead.advance(0.25, seekable)
        times.append(playhead.time)
    assert times == [0.5, 0.5, 1.5, 1.5, 0.5, 0.0, 0.5]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_message_points_to_video(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    status, output = cli("view stored")
    assert status == 1
    assert "no display" in output
    assert "sirius-bench video" in output


def test_two_controllers_are_refused(cli):
    status, output = cli("view stored -c Stiff -c Limp")
    assert status == 2
    assert "one controller" in output


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
@pytest.mark.parametrize(
    ("arguments", "ending"),
    [("shove.yaml -c actors.py:Stiff", "Stiff stayed up until 0.60 s"), ("stored -c Limp", "Limp fell at")],
)
def test_a_real_window_plays_to_the_end(workspace, arguments, ending):
    line = ["xvfb-run", "-a", sys.executable, "-m", "sirius_bench.benchmarks", "view", *arguments.split()]
    done = subprocess.run(line, cwd=workspace, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert ending in done.stdout
