from tests.support import world as w

LOG = (
    "Ticket #,Date Received,Time Received,Interfering Site,Victim,Level (dBm),Bandwidth (kHz)\n"
    "0042,5/31/2026,4:30 PM,tx,rx,-95,5500\n"
    "0043,May 30 2026,,,,,\n"
)


def test_a_log_starts_clocks_in_the_settings_time_zone(importer, desk):
    desk.store(*w.network())
    importer.store("notices", LOG, licensee="ours")
    desk.settle()
    timed, bare = desk.case("0042"), desk.case("0043")
    assert (timed["received_at"], timed["window"]) == ("2026-05-31T21:30:00Z", "90d")
    assert (timed["level_dbm"], timed["provisional"]) == (-95, False)
    assert (bare["owed_by"], bare["flags"][0]["code"]) == ("ours", "time_assumed")
    assert importer.events("notices", LOG, licensee="ours") == []


def test_a_changed_row_corrects_its_notice_and_keeps_what_the_file_lacks(importer, desk):
    desk.store(recorded := w.notice(at=w.at(seconds=-20)))
    (event,) = importer.store("notices", "notice,received,level_dbm\nN,6/1/2026,-90")
    kept = {field: value for field, value in recorded.items() if field != "id"}
    assert event == {**kept, "level_dbm": -90, "supersedes": recorded["id"]}


def test_faulty_notices_are_all_named(importer):
    rows = ["A,2027-01-01,,", "B,2026-05-01,x,x", "B,2026-05-02,,", "C,,x,y"]
    refusal = importer.refusal("notices", "\n".join(["notice,at,interferer,victim", *rows]))
    causes = ["in the future", "named on both sides", "also on line 3", "required, but empty"]
    for line, cause in zip(refusal.splitlines(), causes, strict=True):
        assert cause in line


def test_the_same_log_again_does_not_undo_what_staff_have_corrected(importer, desk):
    importer.store("notices", LOG)
    timed, bare = (entry.data["event"] for entry in desk.entries(kind="event"))
    desk.store(
        {**timed, "id": "louder", "supersedes": timed["id"], "level_dbm": -80},
        {**bare, "id": "named", "supersedes": bare["id"], "victim": "rx"},
    )
    assert importer.events("notices", LOG) == []
    assert "0042 was corrected or voided since" in importer.warnings("notices", LOG)
    desk.store(w.void({"id": "named"}))
    assert importer.events("notices", LOG) == []
