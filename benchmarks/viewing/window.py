"""Show episodes in MuJoCo's viewer in real time. The window does not affect the simulation."""

from contextlib import closing
from queue import SimpleQueue
from time import monotonic

from ...common.errors import RunFailure
from ...envs.env import SiriusBeltEnv
from ...envs.rendering import FRAME_TIME, Window
from ...envs.truth import TRUTH
from ...scenarios import Scenario
from ..controller_specs.spec import ControllerSpec
from ..report.replay.episode import Replay, make_display_env, status_line
from ..runner.episode import simulate
from ..storage.trace import Trace

SPACE, RIGHT, LEFT = 32, 262, 263  # GLFW's key codes
JUMPS = {RIGHT: 1.0, LEFT: -1.0}


class Playhead:
    """The playback time. Key presses arrive from the viewer's thread."""

    def __init__(self, speed: float) -> None:
        self.time, self.speed, self.paused = 0.0, speed, False
        self._keys: SimpleQueue[int] = SimpleQueue()
        self.press = self._keys.put

    def advance(self, seconds: float, seekable: bool) -> None:
        """Handle pending key presses, and advance by `seconds` of wall-clock time."""
        while not self._keys.empty():
            key = self._keys.get()
            self.paused ^= key == SPACE
            self.time = max(0.0, self.time + seekable * JUMPS.get(key, 0.0))
        self.time += 0 if self.paused else self.speed * seconds


class _Screen:
    def __init__(self, env: SiriusBeltEnv, label: str, speed: float) -> None:
        self.env, self.label, self.playhead = env, label, Playhead(speed)
        self.window = Window(self.playhead.press)
        self._frames, self._drawn_at = 0, 0.0

    def draw(self, status: str, seekable: bool) -> bool:
        """Draw the current pose and advance the playhead. Return False once the window is closed."""
        env, playhead = self.env, self.playhead
        caption = f"{self.label}\n{env.data.time:.2f} s{' (paused)' * playhead.paused}\n{status}"
        self._frames += 1
        self.window.update(env.model, env.data, self._frames * FRAME_TIME, env.decorate, caption)
        if self._frames == 1 and not self.window.is_open:
            raise RunFailure(
                "the viewer did not open. On macOS, use: mjpython -m sirius_bench.benchmarks view"
            )
        # Slow drawing drops frames. After a long stall, playback continues without a jump.
        now = monotonic()
        playhead.advance(min(now - self._drawn_at, 0.2) if self._frames > 1 else 0.0, seekable)
        self._drawn_at = now
        return self.window.is_open

    def close(self) -> None:
        self.window.close()


def replay(episode: Replay, speed: float, loop: bool) -> None:
    """Play a stored episode to its end, or with `loop` until the window is closed."""
    with closing(_Screen(episode.env, episode.label, speed)) as screen:
        _play(screen, episode, loop)


def watch(scenario: Scenario, spec: ControllerSpec, seed: int, speed: float, loop: bool) -> Trace:
    """Simulate an episode while showing it. With `loop`, then replay it until the window is closed."""
    shown = make_display_env(scenario, seed)
    with closing(_Screen(shown, spec.label, speed)) as screen:

        def on_tick(env: SiriusBeltEnv) -> bool:
            assert env.plant is not None
            row = env.plant.truth.view(TRUTH)[0]
            while row["time"] > screen.playhead.time:
                shown.show(row)
                if not screen.draw(status_line(row, shown.robot.mass), seekable=False):
                    return False
            return True

        trace = simulate(scenario, spec, seed, on_tick).trace
        if loop and screen.window.is_open:
            screen.playhead.time = 0.0
            _play(screen, Replay(trace, shown), loop)
    return trace


def _play(screen: _Screen, episode: Replay, loop: bool) -> None:
    playhead = screen.playhead
    while screen.draw(episode.show(playhead.time), seekable=True):
        # Show the last pose for one second.
        if playhead.time > episode.end + playhead.speed and not playhead.paused:
            if not loop:
                return
            playhead.time = 0.0
