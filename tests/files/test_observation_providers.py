"""Made-up samples and flows in the layouts of laboratories, loggers and databases."""

import numpy as np
import pandas as pd
import pytest

from gridnut.core.errors import InputError
from gridnut.files.observations import read_observations

DAYS = pd.date_range("2010-01-13", periods=8, freq="31D")
N_UG_L = [441, 453, 526, 585, 310, 343, 546, 584]
P_UG_L = [23, 9, 15, 10, 4, 20, 4, 11]  # 4 is half of the detection limit


def rows(form):
    """A line for each sample. `flag` is L, and `sign` is <, where P is under its limit of 8."""
    return "".join(
        form.format(
            d=day, later=day + pd.Timedelta(days=9), n=n, n_mg=n / 1000, n4=4 * n,
            p=8 if p == 4 else p, flag="L" * (p == 4), sign="<" * (p == 4),
        ) + "\n"
        for day, n, p in zip(DAYS, N_UG_L, P_UG_L, strict=True)
    )  # fmt: skip


HERTTA_LONG = (
    "Paikan nimi;Paikan syvyys (m);Näytteenottoaika;Määrityskoodi;Suure(suomeksi);Lippu;"
    "Alkuperäinen arvo;Yksikkö;Tulos\n"
) + rows(
    "Puro 1;0,3;{d:%d.%m.%Y} 10:15;NTOT;Kokonaistyppi, suodattamaton;;{n};µg/l;{n}\n"
    "Puro 1;0,3;{d:%d.%m.%Y} 10:15;PTOT;Kokonaisfosfori, suodattamaton;{flag};{p};µg/l;{p}\n"
    "Puro 1;0,3;{d:%d.%m.%Y} 10:15;ODOR;Haju;;;;ei hajua"
)
FILES = {
    "Hertta, long": HERTTA_LONG,
    "Hertta, wide": "Paikka;Aika;Kokonaistyppi, suodattamaton µg/l;Kokonaisfosfori µg/l\n"
    + rows("Puro 1;{d:%d.%m.%Y};{n};{flag} {p}"),
    "Vannmiljø": "Vannlokalitet_kode;Parameter_id;Tid_provetak;DybdeEnhet;Operator;Verdi;Enhet\n"
    + rows("1-2;N-TOT;{d};m;=;{n};µg/l N\n1-2;P-TOT;{d};m;{sign};{p};µg/l P"),
    "Water Quality Portal": "ActivityStartDate,MonitoringLocationIdentifier,CharacteristicName,"
    "ResultMeasureValue,ResultMeasure/MeasureUnitCode,MeasureQualifierCode,AnalysisStartDate\n"
    + rows(
        "{d:%F},USGS-1,Nitrogen,{n_mg},mg/l as N,,{later:%F}\n"
        "{d:%F},USGS-1,Phosphorus,{p},ug/l,{flag},{later:%F}"
    ),
    "SLU": "Övervakningsstation;Provdatum;Tot-N_TNb (µg/l N);Tot-P (µg/l P)\n"
    + rows("Bäcken;{d:%F};{n};{sign}{p}"),
    "SITES": "TITLE: Stream chemistry\nPARAMETERS & UNITS: TOT-N (mg N L-1), TOT-P (µg P L-1)\n"
    "####\nTIMESTAMP,TOT-N,TOT-P\n" + rows("{d:%F} 11:00,{n_mg},{sign}{p}"),
    "flags after": "date,TP [µg/L],flag,TN [µg/L],flag\n" + rows("{d:%F},{p},{flag},{n},"),
    "flags before": "date,,TN [µg/L],,TP [µg/L]\n" + rows("{d:%F},,{n},{sign},{p}"),
    "cadmium, which is no flag": "date,TN [µg/L],Cd,TP [µg/L]\n"
    + rows("{d:%F},{n},<0.1,{sign}{p}"),
    "flags by name": "date,TP [µg/L],TN [µg/L],TN_flag,TP_flag\n" + rows("{d:%F},{p},{n},,{sign}"),
    "the laboratory's dates first": "Date,Analysed,Sampled,TN [µg/L],TP [µg/L]\n"
    + rows("{later:%F},{later:%F},{d:%F},{n},{sign}{p}"),
    "dates under any name": "No,Koska,TN [µg/L],TP [µg/L]\n"
    + rows("40211,{d:%d.%m.%Y},{n},{sign}{p}"),
    "unit in the values' name": "date,nutrient,conc_ug_l\n"
    + rows("{d:%F},N,{n}\n{d:%F},P,{sign}{p}"),
    "melted": "date,what,amount\n" + rows("{d:%F},TN [µg/L],{n}\n{d:%F},TP [µg/L],{sign}{p}"),
}


@pytest.fixture
def read(tmp_path):
    def observations(content, **options):
        (tmp_path / "samples.csv").write_text(content, encoding="utf-8")
        return read_observations(tmp_path / "samples.csv", **options)

    return observations


def assert_true_samples(observed):
    assert observed.indexes["time"].equals(DAYS)
    np.testing.assert_allclose(observed["n_mg_l"] * 1000, N_UG_L)
    np.testing.assert_allclose(observed["p_mg_l"] * 1000, P_UG_L)


@pytest.mark.parametrize("provider", FILES)
def test_layouts(read, provider):
    observed = read(FILES[provider])
    assert_true_samples(observed)
    (warning,) = observed.attrs["warnings"]
    assert "half the detection limit was taken for 2 values" in warning


def test_naming_a_long_tables_values_does_not_mix_its_rows(read):
    assert_true_samples(read(HERTTA_LONG, columns={"n": "Tulos [µg/L]"}))
    unknown = "date,parameter,value\n" + rows("{d:%F},Azote,{n}\n{d:%F},Phosphore,{sign}{p}")
    with pytest.raises(InputError, match=r"long table.*Azote, Phosphore"):
        read(unknown, columns={"n": "value [µg/L]"})
    assert_true_samples(read(unknown, columns={"n": "Azote [µg/L]", "p": "Phosphore [µg/L]"}))


def test_a_copy_of_the_values_is_no_second_site(read):
    lines = [f"{day:%F},{p},{p}" for day, p in zip(DAYS, [6, 20] * 4, strict=True)]
    assert not read("\n".join(["date,as reported,TP [µg/L]", *lines])).attrs["warnings"]


def test_a_long_table_may_change_its_unit(read):
    content = "date,variable,value,unit\n2010-01-01,TN,400,µg/l\n2010-02-01,tn,0.5,mg/l\n"
    assert read(content)["n_mg_l"].values.tolist() == [0.4, 0.5]


@pytest.mark.parametrize("heading", ["Paikan nimi", "Site ID", "Provplats", "station_code"])
def test_one_of_several_sites_must_be_chosen(read, heading):
    content = f"{heading};date;TN [µg/L]\n" + rows("Puro 1;{d:%F};{n}\nOja 2;{later:%F};{n4}")
    with pytest.raises(InputError, match=r"several stations \(Oja 2, Puro 1\).*--site"):
        read(content)
    np.testing.assert_allclose(read(content, site="puro 1")["n_mg_l"] * 1000, N_UG_L)
    assert read(content, columns={"site": "none"})["n_mg_l"].count() == 16


def test_sites_under_an_unknown_heading_show_in_their_values(read):
    header = "Missä;date;TN [µg/L]\n"
    same_days = header + rows("A;{d:%F};{n}\nB;{d:%F};{n4}")
    with pytest.raises(InputError, match=r"mix several series.*'Missä' \(A, B\)"):
        read(same_days)
    np.testing.assert_allclose(read(same_days, site="A")["n_mg_l"] * 1000, N_UG_L)
    other_days = read(header + rows("A;{d:%F};{n}\nB;{later:%F};{n4}"))
    assert "mix several series" in other_days.attrs["warnings"][0]
    replicates = read(header + rows("A;{d:%F};{n}\nB;{d:%F};{n}"))
    assert "were averaged" in replicates.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((word, 3) for word in ("LOD", "<LOD", "< LOQ", "BDL", "n.d.", "below detection")),
        *((marked, 4) for marked in ("<8", "L 8", "L8", "8 U", "<LOD (8)", "≤ 8,0")),
        *((marked, 17) for marked in ("E17", "17*", "17 J", ">17", "~17", "=17")),
        *((word, np.nan) for word in ("no sample", "ei näytettä", "Ice")),
    ],
)
def test_marks_in_cells(read, cell, expected):
    observed = read(f"date;TP [µg/L]\n2010-01-01;6\n2010-01-02;{cell}\n2010-01-03;9\n")
    value = observed["p_mg_l"].reindex(time=pd.to_datetime(["2010-01-02"])) * 1000
    np.testing.assert_allclose(value, expected)
    assert len(observed.attrs["warnings"]) == (cell != "=17")


@pytest.mark.parametrize("cell", ["(8)", "8 l", "8 T", "<8 mg/L", "about 8"])
def test_other_marks_are_refused(read, cell):
    with pytest.raises(InputError, match=r"line 3.*is not a number"):
        read(f"date;TP [µg/L]\n2010-01-01;6\n2010-01-02;{cell}\n")


def test_rejected_values_are_gaps(read):
    observed = read("date,Q [L/s],quality\n2010-01-01,6,good\n2010-01-02,900,bad\n")
    assert observed["discharge_m3_s"].values.tolist() == [0.006]


@pytest.mark.parametrize(
    ("heading", "variable", "expected"),
    [
        ("NO3 [mg NO3/L]", "no3_n_mg_l", 0.2259),
        ("Nitrate (mg/L as N)", "no3_n_mg_l", 1),
        ("Nitrate (as N) [mgN/l]", "no3_n_mg_l", 1),
        ("NH4 [mg/l NH4]", "nh4_n_mg_l", 0.7765),
        ("PO4-P (µmol P L-1)", "po4_p_mg_l", 0.03097),
        ("DOC [mg C/L]", "doc_mg_l", 1),
        ("toc [mg/l]", "doc_mg_l", 1),
        ("Nitrogen total as N [mg/L]", "n_mg_l", 1),
        ("DIN [mg/L]", "mineral_n_mg_l", 1),
        ("Discharge (cubic feet per second)", "discharge_m3_s", 0.02832),
    ],
)
def test_units(read, heading, variable, expected):
    observed = read(f"date,{heading}\n2010-01-01,1\n")
    assert observed[variable].item() == pytest.approx(expected, rel=1e-3)


def test_dissolved_carbon_goes_before_total(read):
    observed = read("date,TOC [mg/L],DOC [mg/L]\n2010-01-01,21,20\n")
    assert observed["doc_mg_l"].item() == 20
    assert "not read: 'TOC [mg/L]'" in observed.attrs["warnings"][0]


@pytest.mark.parametrize(
    "content", ["WTD [m]\n2010-01-01,0.4", "water_table_cm\n2010-01-01,40", "WTL\n2010-01-01,-40"]
)
def test_the_water_table_is_a_depth(read, content):
    assert read(f"date,{content}")["water_table_m"].item() == pytest.approx(0.4)


def test_a_fault_stops_only_what_needs_its_column(read):
    content = "date,TN [µg/L],PO4-P [µg/L]\n" + rows("{d:%F},{n},1.2.3")
    observed = read(content)
    assert list(observed) == ["n_mg_l"] and "left out" in observed.attrs["warnings"][0]
    with pytest.raises(InputError, match=r"'1\.2\.3' is not a number"):
        read(content, needed=["po4_p_mg_l"])


FLOWS = {
    "comments and an empty end": "# Export,\n# Description: ,\n# Value units: L/s,\n#,\n"
    "TimeStamp,Q\n2010-01-01 00:00,8\n2010-01-02 00:00,9\n"
    + "".join(f"{day},\n" for day in pd.date_range("2010-01-03", periods=60)),
    "SMHI": "Stationsnamn;Stationsnummer;Avrinningsområdets storlek\nBäcken;2357;1.2\n\n"
    "Parameternamn;Beskrivning;Enhet\nVattenföring (Dygn);Dygnsmedel;m³/s\n\n"
    "Datum (svensk sommartid);Vattenföring (Dygn);Kvalitet;;\n"
    "2010-01-01;0.008;G;;Kvalitetskoderna:\n2010-01-02;0.009;G;;Grön (G) = godkända\n;;;;Gul (Y)\n",
    "a row of formats": "# Discharge\nagency_cd\tsite_no\tdatetime\tQ [L/s]\tQ_cd\n"
    "5s\t15s\t20d\t14n\t10s\nUSGS\t01\t2010-01-01\t8\tA\nUSGS\t01\t2010-01-02\t9\tA:e\n",
    "named after its place": "date,Weir [L/s]\n2010-01-01,8\n2010-01-02,9\n",
    "a column of units": "Date,Value,Unit\n2010-01-01,8,L/s\n2010-01-02,9,L/s\n",
    "a logger that stops at dawn": "time,Q [L/s]\n"
    + "".join(
        f"{at},{7 + at.day + (-1) ** at.hour}\n"
        for at in pd.date_range("2010-01-01", "2010-01-03 05:00", freq="h")
    ),
}


@pytest.mark.parametrize("layout", FLOWS)
def test_flows(read, layout):
    np.testing.assert_allclose(read(FLOWS[layout])["discharge_m3_s"], [0.008, 0.009])
