"""The small world's licensees and licenses, with all that a letter can print of them."""

from tests.support import world as w


def licensee(name, full_name, **fields):
    """Its id comes after that of the bare definition, so it is the one that counts."""
    details = {"name": full_name, "email": f"spectrum@{name}.example", **fields}
    return w.event("licensee.defined", id=f"{name}-in-full", licensee=name, **details)


def area(name, holder, geometry, **fields):
    given = {"area": name, "licensee": holder, "geometry": geometry, **fields}
    return w.event("area.defined", id=f"{name}-in-full", **given)


def in_full(*, we_are="ours"):
    """`east` leases `East` from `school`. As `east`, we are the side that sends the notice."""
    west = {"frn": "0011111111", "address": "1 Grain Street\nWest, NE 68001", "phone": "555-0100"}
    east = {"frn": "0022222222", "address": "2 Mill Road\nEast, NE 68002"}
    return [
        licensee("ours", "West Wireless LLC", ours=we_are == "ours", **west),
        licensee("east", "East Broadband, Inc.", ours=we_are == "east", **east),
        licensee("school", "East School District"),
        area("West", "ours", w.box(-101, 40, -100, 41), call_sign="WWW100"),
        area("East", "school", w.box(-100, 40, -99, 41), call_sign="WEE200"),
    ]
