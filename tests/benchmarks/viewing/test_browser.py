"""Replays in a report, a file, a server and a notebook."""

import http.client
import io
import shutil
import socket
import threading
import warnings
from dataclasses import replace

import numpy as np
import psutil
import pytest
from PIL import Image

from sirius_bench.benchmarks.report import falls, gallery, publish
from sirius_bench.benchmarks.storage.results import load_results
from sirius_bench.benchmarks.viewing.web import open_server
from sirius_bench.common.errors import InputError, RunFailure

pytestmark = pytest.mark.integration


def listening():
    return {c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN}


def test_a_file_shows_all_controllers_and_leaves_no_server(cli, tmp_path, monkeypatch):
    bound, bind, before = [], socket.socket.bind, listening()
    monkeypatch.setattr(socket.socket, "bind", lambda s, address: (bound.append(address), bind(s, address)))
    status, output = cli(f"view stored --html {tmp_path}/both.html")
    assert status == 0
    assert "Stiff stayed up" in output
    assert "Likely cause: unknown" in output
    assert "viser" not in output
    assert {address[0] for address in bound} == {"127.0.0.1"}
    assert listening() == before
    assert all(f"<b>{label}</b>" in (tmp_path / "both.html").read_text() for label in ("Stiff", "Limp"))


def test_bad_options_are_refused_and_no_file_is_replaced(cli, tmp_path):
    (mine := tmp_path / "mine.html").write_text("mine")
    for options, hint in (
        (f"--html {mine}", "--overwrite"),
        ("--html a.png", ".html"),
        ("--port 9", "--web"),
    ):
        status, output = cli(f"view stored {options}")
        assert (status, hint in output) == (2, True)
    assert mine.read_text() == "mine"


def test_the_server_gives_only_its_page_and_only_on_loopback():
    with open_server(0) as server:
        server.page, (host, port) = b"<p>replay", server.server_address
        assert host == "127.0.0.1"
        assert f"ssh -N -L {port}:127.0.0.1:{port}" in server.instructions()[1]
        with pytest.raises(RunFailure, match="--port"):
            open_server(port)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        connection, answers = http.client.HTTPConnection(host, port), []
        for path in ("/", "/pyproject.toml"):
            connection.request("GET", path)
            answers.append(((response := connection.getresponse()).status, response.read() == server.page))
        server.shutdown()
    assert answers == [(200, True), (404, False)]


def test_a_report_names_the_cause_and_links_to_the_replay(workspace, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(gallery, "gallery_files", lambda charts: {})
    page = publish(shutil.copytree(workspace / "stored", tmp_path / "copy"))
    assert "Falls and their likely causes" in capsys.readouterr().out
    (replay,) = (page.parent / "replays").iterdir()
    for text in (f'href="replays/{replay.name}"', "commanded stance", "Torque, % of limit", "Slip, m/s"):
        assert text in page.read_text()


def test_replays_are_bounded_and_one_that_cannot_be_built_becomes_a_note(workspace, monkeypatch):
    monkeypatch.setattr(falls, "MAX_REPLAYS", 2)
    trace = load_results(workspace / "stored").trace("shove", "Limp")
    moved = replace(trace, scenario=trace.scenario | {"robot": "gone.xml"})
    shown = falls.fall_sections({"moved": moved} | {f"fall {n}": trace for n in range(30)})
    assert (len(shown.sections), len(shown.files)) == (falls.MAX_CHARTS, 1)
    assert "gone.xml" in shown.sections[0].note


def test_no_axis_hides_the_fall(workspace):
    results = load_results(workspace / "stored")
    lowest = results.trace("shove", "Limp").truth["height"].min()
    assert results.plot(kind="height").axes[0].get_ylim()[0] < lowest
    assert results.plot(controller="Limp").axes[-1].get_ylim()[0] < lowest


def test_results_display_themselves_without_warnings_or_output(workspace, capsys):
    results = load_results(workspace / "stored")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "<td>Limp</td><td>unknown (1)</td>" in results._repr_html_()
        assert results.plot("shove", "Limp")._repr_png_().startswith(b"\x89PNG")
        assert "<iframe" in results.replay(controller="Limp")._repr_html_()
    assert capsys.readouterr() == ("", "")
    for arguments in ({"scenario": "shov"}, {"controller": "limp"}, {"seed": 7}, {"kind": "hight"}):
        with pytest.raises(InputError):
            results.plot(**arguments)


@pytest.mark.slow
def test_the_slider_moves_the_robot_in_an_offline_browser(workspace, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    file = load_results(workspace / "stored").replay(controller="Limp").save(tmp_path / "replay.html")
    flags = ["--disable-background-networking", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=flags)
        page, requests, errors = (
            browser.new_page(offline=True, viewport={"width": 400, "height": 400}),
            [],
            [],
        )
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(file.as_uri())
        page.add_style_tag(content="#legend, .mantine-Notifications-root { display: none }")
        slider, images = page.locator(".mantine-Slider-root"), []
        for share in (0.02, 0.6, 0.02):
            slider.click(position={"x": share * slider.bounding_box()["width"], "y": 8}, force=True)
            page.wait_for_timeout(2000)
            robot = page.screenshot(clip={"x": 50, "y": 120, "width": 300, "height": 200})
            images.append(np.asarray(Image.open(io.BytesIO(robot)).convert("L"), float))
        browser.close()
    standing, fallen, again = images
    assert np.mean(abs(fallen - standing) > 40) > 0.03 > np.mean(abs(again - standing) > 40)
    assert not errors
    assert all(url.startswith(("file:", "data:", "blob:")) for url in requests)
