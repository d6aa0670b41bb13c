"""Encode frames as an MP4, GIF or PNG file. The file appears only when it is complete."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from PIL import Image

from ...common.errors import InputError, RunFailure, install_hint

Images = Iterator[Image.Image]


def _write_mp4(path: Path, frames: Images, fps: float) -> None:
    import imageio_ffmpeg

    first = next(frames)
    options = ["-crf", "20", "-preset", "veryfast", "-movflags", "+faststart"]
    stream = imageio_ffmpeg.write_frames(
        str(path), first.size, fps=fps, quality=None, macro_block_size=2, output_params=options
    )
    with closing(stream):
        stream.send(None)
        for frame in chain([first], frames):
            stream.send(frame.tobytes())
    # The library does not pass on FFmpeg's exit status. The index is written last, and moved to the front.
    with path.open("rb") as file:
        if b"moov" not in file.read(256):
            raise RunFailure("FFmpeg did not finish the video. Is the disk full?")


def _write_gif(path: Path, frames: Images, fps: float) -> None:
    indexed = (frame.quantize(method=Image.Quantize.FASTOCTREE) for frame in frames)
    next(indexed).save(path, save_all=True, append_images=indexed, duration=round(1000 / fps), loop=0)


def _write_png(path: Path, frames: Images, fps: float) -> None:
    next(frames).save(path, optimize=True)


_WRITERS: dict[str, Callable[[Path, Images, float], None]] = {
    ".mp4": _write_mp4,
    ".gif": _write_gif,
    ".png": _write_png,
}


def check_output(path: Path, overwrite: bool) -> None:
    """Raise `InputError` if `write` could not or must not write `path`. Call this before rendering."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {path}: the name must end in .mp4, .gif or .png")
    check_writable("--out", path, overwrite)
    if path.suffix.lower() == ".mp4" and find_spec("imageio_ffmpeg") is None:
        raise InputError(f"MP4 needs FFmpeg. {install_hint('video')}. Or write a .gif file.")


def check_writable(option: str, path: Path, overwrite: bool) -> None:
    """Raise `InputError` if the file that `option` names cannot be written, or must not be replaced."""
    if path.is_dir():
        raise InputError(f"{option} {path}: this is a folder. Name a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give {option} another name, or add --overwrite.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{option} {path}: {folder} is not a folder that you can write to")


def write(path: Path, frames: Images, fps: float, overwrite: bool) -> Path:
    """Write the frames and return the path. It gets a suffix if another file has taken the name meanwhile."""
    path.parent.mkdir(parents=True, exist_ok=True)
    token = secrets.token_hex(4)
    partial = path.absolute().with_name(f".{token}.partial{path.suffix.lower()}")
    try:
        _WRITERS[path.suffix.lower()](partial, frames, fps)
        if os.path.lexists(path) and not overwrite:
            path = path.with_stem(f"{path.stem}-{token}")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
