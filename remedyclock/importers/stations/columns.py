"""The columns of a station inventory. docs/importing.md lists the main spellings."""

from __future__ import annotations

import re
from dataclasses import replace

from models.errors import excerpt
from models.events import fields as f
from remedyclock.importers.tables.fields import (
    CHANNELS,
    LICENSEE,
    POSITION,
    Field,
    Notation,
    day,
    key,
    moment,
    name,
    quantity,
    time_zone,
)
from remedyclock.importers.tables.numbers import ANGLE, FREQUENCY, GAIN, LENGTH, POWER

_ABOVE_GROUND = "agl|abovegroundlevel|aboveground"
_ABOVE_SEA = "amsl|msl|asl|abovesealevel|abovemeansealevel"
_DBM = {"dbm": float}


def _read_modulation(text: str, _: Notation) -> str | None:
    if re.fullmatch("analog(ue)?", text, re.IGNORECASE):
        return "analog"
    if not re.search("digital|qam|psk|ofdm|lte|5g|wimax|^nr$", text, re.IGNORECASE):
        raise ValueError(f"{excerpt(text)} is neither digital nor analog")
    return None


def _read_licensees(text: str, notation: Notation) -> list[str]:
    # Not by commas, which companies have in their names.
    return [LICENSEE.read(each, notation) for each in re.split("[;|]", text) if each.strip()]


def _read_names(text: str, notation: Notation) -> str:
    """The cell is checked here, but how it divides depends on the names that are on file."""
    lines = []
    for line in filter(str.strip, text.splitlines()):
        for item in filter(str.strip, re.split("[;|,]", line)):
            LICENSEE.read(item, notation)
        lines.append(line.strip())
    return "\n".join(lines)


def _names(field: str, spellings: str) -> Field:
    """A column whose cells may each hold several names."""
    return replace(name(field, spellings), read=_read_names)


FIELDS = (
    key(
        "station",
        "station stationid siteid sitecode sitenumber siteno site basestation basestationid "
        "stationname sitename name",
    ),
    LICENSEE,
    _names("area", "area gsa servicearea geographicservicearea licensearea areaname gsaname"),
    _names("areas", "areas gsas serviceareas geographicserviceareas licenseareas areanames"),
    _names("call_sign", "callsign callsigns fcccallsign fcccallsigns licensecallsign"),
    *POSITION,
    quantity(
        "ground_m",
        "ground groundelevation groundelev groundheight groundlevel gndelev siteelevation siteelev "
        "elevation elev",
        LENGTH,
        f.Ground,
        _ABOVE_SEA,
    ),
    quantity(
        "height_m",
        "height antennaheight antheight antht radcenter radiationcenter radcentre radctr rcagl "
        "radcenterheight centerline centerlineheight antennacenterline txheight txantennaheight "
        "agl",
        LENGTH,
        f.Height,
        _ABOVE_GROUND,
    ),
    quantity(
        "rx_height_m",
        "rxheight receiveheight receiverheight rxantennaheight receiveantennaheight",
        LENGTH,
        f.Height,
        _ABOVE_GROUND,
    ),
    day(
        "commenced",
        "commenced commenceddate datecommenced commencement commencementdate onair onairdate "
        "dateonair inservice inservicedate dateinservice activationdate launchdate startdate",
    ),
    moment(
        "modified",
        "modified modifieddate datemodified changed changedate datechanged effectivedate "
        "lastmodified lastmodifieddate modifiedon modifiedat lastchanged at",
    ),
    time_zone("timezone tz utcoffset gmtoffset"),
    key(
        "sector",
        "sector sectorid sectorname sectorno sectornumber cell cellid cellname transmitter",
    ),
    CHANNELS,
    quantity(
        "low_mhz",
        "low lowfrequency lowfreq lowerfrequency frequencylow freqlow startfrequency startfreq",
        FREQUENCY,
        f.Frequency,
    ),
    quantity(
        "high_mhz",
        "high highfrequency highfreq upperfrequency frequencyhigh freqhigh stopfrequency stopfreq "
        "endfrequency",
        FREQUENCY,
        f.Frequency,
    ),
    quantity(
        "center_mhz", "center centerfrequency centerfreq centrefrequency", FREQUENCY, f.Frequency
    ),
    quantity("bandwidth_mhz", "bandwidth channelbandwidth channelwidth", FREQUENCY, f.Bandwidth),
    quantity("eirp_dbm", "eirp peakeirp totaleirp sectoreirp maxeirp", POWER, f.Power),
    quantity(
        "azimuth_deg",
        "azimuth antennaazimuth az azi bearing",
        ANGLE,
        f.Azimuth,
        "true|truenorth|tn",
    ),
    quantity(
        "beamwidth_deg",
        "beamwidth horizontalbeamwidth hbeamwidth hbw hpbw azimuthbeamwidth halfpowerbeamwidth",
        ANGLE,
        f.Beamwidth,
    ),
    quantity(
        "downtilt_deg",
        "downtilt tilt totaldowntilt totaltilt mechanicaldowntilt mechanicaltilt mechdowntilt "
        "mechtilt mtilt mdt",
        ANGLE,
        f.Tilt,
    ),
    name("pattern", "pattern antennapattern patternname antennamodel antenna"),
    Field("modulation", "modulation", _read_modulation),
    Field("joint_with", "jointwith", _read_licensees),
    quantity("peak_dbm_per_100khz", "peakdbmper100khz peakdbm100khz", _DBM, f.Power),
    quantity("edge_dbm_per_mhz", "edgedbmpermhz edgedbmmhz", _DBM, f.Power),
    # The heading must say dBi, since a bare "Gain" is as often in dBd.
    quantity("gain_dbi", "gaindbi antennagaindbi antgaindbi peakgaindbi rxgaindbi", GAIN, f.Gain),
)
