"""Fetching and uploading terrain in the console."""

import io
import zipfile
from datetime import timedelta

from models import state
from remedyclock.tiles import fetching
from tests.remedyclock.test_tiles import ADDRESS, tile
from tests.remedyclock.web.conftest import words
from tests.support import world as w
from tests.support.live import wait_until

TERRAIN = "/settings/terrain"


def fetch_progress(desk):
    with desk.runtime.database.read() as connection:
        return fetching.latest(connection, desk.now)


def test_terrain_is_fetched_in_the_background_and_a_failure_is_named(desk, console, web, tmp_path):
    def after_release(_):
        web.released.wait()
        return 200, {}, served

    served = tile(tmp_path)
    web.answers |= {ADDRESS: after_release, "/tiles/n46w101/USGS_1_n46w101.tif": 503}
    desk.configure(terrain_url=web.url("/tiles"))
    desk.store(w.tx(lat=41.5, lon=-100.5), w.rx(lat=45.5, lon=-100.5))
    admin = console("admin")
    page = admin.get(TERRAIN)
    assert "2 not covered" in words(page)
    assert "Fetching n42w101, tile 1 of 2" in words(admin.fill(page, to=f"{TERRAIN}/fetch"))
    fetching.start(desk.runtime, "an impatient admin")

    web.released.set()
    wait_until(lambda: not fetch_progress(desk).is_running)
    text = words(admin.get(TERRAIN))
    assert "n42w101 Covered" in text
    assert "failed for n46w101: the download failed: HTTP 503" in text
    assert (len(web.calls), len(desk.entries(kind="terrain.added"))) == (2, 1)


def test_a_fetch_shows_its_bytes_until_it_has_been_silent_too_long(desk, console):
    desk.store(w.tx(lat=41.5, lon=-100.5))
    half_way = {"tiles": ["a", "b"], "done": 1, "received_bytes": 10**7, "total_bytes": 5 * 10**7}
    with desk.runtime.database.write() as transaction:
        state.put(transaction, "terrain_fetch", half_way)
    admin = console("admin")
    page = admin.get(TERRAIN)
    assert ('value="0.6"' in page.text, "10.0 MB of 50.0 MB" in words(page)) == (True, True)
    desk.now += timedelta(minutes=2)
    assert "interrupted after 1 of 2 tiles" in words(admin.get(TERRAIN))


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def test_an_upload_is_kept_only_if_it_is_usable_terrain(desk, console, tmp_path):
    desk.store(w.tx(lat=41.5, lon=-100.5))
    admin = console("admin")
    good = tile(tmp_path)
    refers_elsewhere = (
        '<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>-101,0.001,0,42,0,-0.001</GeoTransform>"
        '<VRTRasterBand dataType="Int16" band="1"/></VRTDataset>'
    )

    def upload(name, content):
        return admin.fill(TERRAIN, to=f"{TERRAIN}/upload", files={"file": (name, content)})

    for name, content in [
        ("notes.txt", good),
        ("empty.tif", b""),
        ("short.tif", good[: len(good) // 2]),
        ("other.tif", refers_elsewhere.encode()),
        ("other.zip", zipped("other.tif", refers_elsewhere)),
        ("nothing.zip", zipped("notes.txt", "")),
    ]:
        page = upload(name, content)
        assert (page.status_code, f"{name}:" in words(page)) == (422, True)
    assert upload("flat.tif", good).status_code == 409
    assert "all covered" in words(upload("../../my tile.zip", zipped("a.tif", good)))
    saved = sorted(path.name for path in desk.terrain_file.parent.iterdir())
    assert saved == ["flat.tif", "my_tile.zip"]
