import numpy as np
import pytest
from PIL import Image

from sirius_bench.envs.rendering.opengl import RenderingUnavailable, make_context

pytestmark = pytest.mark.integration

SMALL = "--size 200x150 --quality fast"
BOTH = "-c actors.py:Stiff -c actors.py:Limp"


@pytest.fixture(scope="module")
def opengl():
    try:
        make_context(8, 8).free()
    except RenderingUnavailable as error:
        pytest.skip(str(error))


@pytest.fixture
def still(opengl, cli, tmp_path):
    def picture(arguments):
        assert cli(f"video {arguments} {SMALL} --overwrite -o {tmp_path}/still.png")[0] == 0
        return np.asarray(Image.open(tmp_path / "still.png")).astype(int)

    return picture


def test_payloads_and_forces_are_drawn_while_they_act(still):
    seen = []
    for time in (0.1, 0.3, 0.5):
        red, green, blue = still(f"stored -c Stiff --stop {time}")[20:130].T
        orange = (red > 130) & (green > 0.35 * red) & (green < 0.65 * red) & (blue < 0.3 * red)
        seen.append((orange.sum() > 50, ((red > 90) & (green < 0.25 * red)).sum() > 10))
    assert seen == [(False, False), (True, False), (True, True)]


def test_a_stored_episode_looks_like_a_fresh_one(still):
    stored, fresh = still("stored"), still(f"shove.yaml {BOTH}")
    assert np.abs(stored - fresh).mean() < 0.1
    assert np.abs(stored[20:130, :200] - stored[20:130, 204:]).mean() > 3


def test_a_trace_file_looks_like_its_folder(still, workspace):
    from sirius_bench.benchmarks.storage.results import load_results

    trace = load_results(workspace / "stored").trace_path("shove", "Limp")
    np.testing.assert_array_equal(still(trace), still("stored -c Limp"))


def test_a_gif_has_the_requested_frame_timing(opengl, cli, tmp_path):
    assert cli(f"video stored {SMALL} --start 0.2 --speed 0.5 --fps 10 -o {tmp_path}/new/a.GIF")[0] == 0
    with Image.open(tmp_path / "new" / "a.GIF") as gif:
        assert (gif.n_frames, gif.info["duration"], gif.size) == (9, 100, (404, 210))


def test_an_mp4_of_odd_size_decodes(opengl, cli, tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    assert cli(f"video stored -c Stiff --size 201x151 --quality fast --fps 10 -o {tmp_path}/-a.mp4")[0] == 0
    about, *frames = ffmpeg.read_frames(str(tmp_path / "-a.mp4"))
    assert (about["size"], about["fps"], len(frames)) == ((202, 212), 10, 7)
    assert [file.name for file in tmp_path.iterdir()] == ["-a.mp4"]


def test_a_failing_controller_is_shown_and_reported(opengl, cli, tmp_path):
    status, output = cli(f"video shove.yaml -c $\\x$=actors.py:Broken {SMALL} -o {tmp_path}/a.png")
    assert status == 1
    assert "ZeroDivisionError" in output
    assert (tmp_path / "a.png").is_file()


def test_an_interruption_keeps_the_old_file(opengl, cli, tmp_path, monkeypatch):
    from sirius_bench.benchmarks.viewing.frames import Frames

    def at(frames, time):
        if time > 0.1:
            raise KeyboardInterrupt
        return Image.new("RGB", frames.size)

    monkeypatch.setattr(Frames, "at", at)
    (tmp_path / "a.gif").write_text("old")
    assert cli(f"video stored {SMALL} --overwrite -o {tmp_path}/a.gif")[0] == 130
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_existing_file_is_kept(cli, tmp_path):
    (tmp_path / "a.gif").write_text("mine")
    status, output = cli(f"video stored -o {tmp_path}/a.gif")
    assert (status, (tmp_path / "a.gif").read_text()) == (2, "mine")
    assert "--overwrite" in output


def test_without_opengl_the_message_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "absent")
    status, output = cli(f"video stored -o {tmp_path}/a.gif")
    assert status == 1
    assert "apt install" in output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nominl", "nominal"),
        ("paper", "--scenario: nominal"),
        ("stored --scenario shov", "Did you mean 'shove'"),
        ("stored -c Stif", "Did you mean 'Stiff'"),
        ("stored --seed 3", "with seed 3"),
        ("stored --set rate=1", "cannot change a stored episode"),
        ("stored shove.yaml", "name one scenario"),
        ("lost.npz", "no such file"),
        ("shove.yaml -c actors.py:Stiff --start 2", "nothing to show"),
        ("nominal -c actors.py:Stiff --speed 0.01", "more than the limit"),
        ("stored --size 10x10", "WIDTHxHEIGHT"),
        ("stored --speed nan", "0.01 to 100"),
        ("stored -o a.avi", ".mp4, .gif or .png"),
        ("stored -o shove.yaml/a.gif", "not a folder"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, message):
    status, output = cli(f"video -o {tmp_path}/a.gif {arguments}")
    assert status == 2
    assert message in output
    assert not list(tmp_path.iterdir())
