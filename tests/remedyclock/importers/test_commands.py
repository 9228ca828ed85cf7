import json

from tests.remedyclock.importers.files import STATIONS
from tests.remedyclock.importers.test_areas import geojson
from tests.remedyclock.importers.test_patterns import msi
from worker.watch.network import load_facts


def saved(folder, text):
    (folder / "file").write_text(text, encoding="utf-8")
    return folder / "file"


def test_a_dry_run_prints_only_events_and_stores_nothing(cli, desk, tmp_path):
    ran = cli("import", "stations", saved(tmp_path, STATIONS), "--dry-run")
    assert [json.loads(line)["station"] for line in ran.out.splitlines()] == ["007", "Peña Hill"]
    assert "2 stations: 2 new. Nothing was stored." in ran.err
    assert desk.entries() == []


def test_a_faulty_file_exits_with_2_and_stores_none_of_its_good_rows(cli, desk, tmp_path):
    ran = cli("import", "stations", saved(tmp_path, STATIONS.replace("G2", "G9")))
    assert (ran.code, ran.out, desk.entries()) == (2, "", [])
    assert "line 4: channels: 'G9'" in ran.err


def test_from_files_to_a_verdict(cli, desk, tmp_path):
    stations = (
        "site,operator,gsa,lat,lon,RC,on air,channels,eirp (dBm)\n"
        "tx,ours,Middle,40.5,-100.15,130,4/23/2018,A1-A3,60\n"
        "rx,east,Far,40.5,-99.65,33,6/15/2021,A1-A3,60\n"
    )
    steps = [
        ("stations", stations, "--map", "RC=height_ft", "--ours", "ours", "--neighbor", "east"),
        ("areas", geojson(), "--where", "NAME=Middle,Far"),
        ("patterns", msi(), "--name", "Panel"),
        ("notices", cli("import", "template", "notices").out + "N,2026-06-01 09:00,tx,rx,-95,,,,"),
    ]
    accepted = [
        cli("import", kind, saved(tmp_path, text), *flags, "--json").json["accepted"]
        for kind, text, *flags in steps
    ]
    desk.settle()
    case = desk.case()
    assert accepted == [4, 2, 1, 1]
    assert (case["window"], case["provisional"], case["ours"]) == ("90d", False, True)
    assert list(load_facts(desk.runtime, ["pattern:Panel"]).patterns) == ["Panel"]


def test_people_are_given_local_times_and_programs_iso_8601(cli, desk, tmp_path):
    log = saved(tmp_path, "Ticket,Received\nN,2026-01-21T07:42Z")
    assert "N at Wed Jan 21, 2026 01:42 CST." in cli("import", "notices", log, "--dry-run").err
    changes = cli("import", "notices", log, "--json").json["changes"]
    assert changes == ["Start the clock of notice N at 2026-01-21T07:42:00Z."]
    log = saved(tmp_path, "Ticket,Received\nN,2026-01-21T06:42Z")
    corrected = cli("import", "notices", log).out
    assert "at Wed Jan 21, 2026 01:42 CST to Wed Jan 21, 2026 00:42 CST." in corrected

    cli("import", "stations", saved(tmp_path, "station,licensee,height_m\ns,ours,10"))
    proposal = saved(tmp_path, "station,height_m,modified\ns,20,2026-01-21T07:42Z")
    assert "as of Wed Jan 21, 2026 01:42 CST:" in cli("whatif", proposal).out
    assert "as of 2026-01-21T07:42:00Z:" in cli("whatif", proposal, "--json").json["changes"][0]
