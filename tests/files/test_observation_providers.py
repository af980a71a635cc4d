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
    "Vannmiljø, filtered too": "Vannlokalitet_kode;Parameter_id;Medium_navn;Tid_provetak;"
    "Filtrert_Prove;Operator;Verdi;Enhet;Deteksjonsgrense\n"
    + rows(
        "1-2;N-TOT;Ferskvann;{d};Ufiltrert;=;{n};µg/l N;\n"
        "1-2;P-TOT;Ferskvann;{d};Ufiltrert;{sign};{p};µg/l P;2"
    ),
    "Miljödata-MVM": "MD-MVM Id;Övervakningsstation;ProvId;Provdatum;Provår;Provmånad;Provdag;"
    "Min provdjup (m);Tot-N_TNb (µg/l N);Tot-P (µg/l P)\n"
    + rows("51;Bäcken;{n4};{d:%F;%Y;%m;%d};0,5;{n};{sign}{p}"),
    "Water Quality Portal, WQX 3": "Location_Identifier,Activity_StartDate,Activity_Media,"
    "Result_ResultDetectionCondition,Result_Characteristic,Result_SampleFraction,Result_Measure,"
    "Result_MeasureUnit,Result_MethodSpeciation\n"
    + rows(
        "USGS-1,{d:%F},Water,,Nitrogen,Unfiltered,{n_mg},mg/L,as N\n"
        "USGS-1,{d:%F},Water,{sign},Phosphorus,Unfiltered,{p},ug/L,as P"
    ),
    "NWIS": "# P00600 - Total nitrogen\n#\nagency_cd\tsite_no\tsample_dt\tsample_tm\t"
    "sample_end_dt\tmedium_cd\tr00600\tp00600\tr00665\tp00665\n"
    "5s\t15s\t10d\t5d\t10d\t3s\t12s\t12s\t12s\t12s\n"
    + rows("USGS\t0001\t{d:%F}\t10:30\t\tWS\t\t{n_mg}\t{sign}\t0.{p:03}"),
    "NWIS, long": "agency_cd\tsite_no\tsample_dt\tparm_cd\tremark_cd\tresult_va\n"
    "5s\t15s\t10d\t5s\t1s\t12s\n"
    + rows("USGS\t01\t{d:%F}\t00600\t\t{n_mg}\nUSGS\t01\t{d:%F}\t00665\t{sign}\t0.{p:03}"),
    "units in the labels": "sample_date,par_unit,flag,value\n"
    + rows("{d:%F},N-TOT_µg/l N,=,{n}\n{d:%F},P-TOT_µg/l P,{sign},{p}"),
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


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Missä", "A", "B"),
        ("vannmiljo_code", "000-00001", "000-00002"),
        ("EMS_ID", "E2071", "E2072"),
        ("ID", "71", "72"),
        ("Depth [m]", "0.5", "4.5"),
        ("Matrix", "Stream", "Pore water"),
        ("Type", "", "FB"),
        ("Latitude", "63.1", "63.4"),
    ],
)
@pytest.mark.parametrize("form", ["TN [µg/L]\n", "variable;unit;value\n"], ids=["wide", "long"])
def test_a_column_that_is_not_understood_stops_the_averaging(read, heading, first, second, form):
    label = "TN;µg/L;" * ("unit" in form)
    both = rows(f"{first};{{d:%F}};{label}{{n}}\n{second};{{d:%F}};{label}{{n4}}")
    content, name = f"{heading};date;{form}{both}", heading.removesuffix(" [m]")
    with pytest.raises(
        InputError, match=rf"'{name}.*' varies.*2010-01-13.*line 2, 3.*where {name}="
    ):
        read(content)
    chosen = read(content, columns={f"where {name}": first})
    np.testing.assert_allclose(chosen["n_mg_l"] * 1000, N_UG_L)
    mixed = read(content, columns={f"where {name}": "any"})
    np.testing.assert_allclose(mixed["n_mg_l"] * 1000, 2.5 * np.array(N_UG_L))
    apart = rows(f"{first};{{d:%F}};{label}{{n}}\n{second};{{later:%F}};{label}{{n4}}")
    assert f"'{heading}' varies" in read(f"{heading};date;{form}{apart}").attrs["warnings"][0]


def test_replicates_are_averaged(read):
    both = rows("S{n}a,1,{d:%F},{n},6.1\nS{n}b,2,{d:%F},{n4},6.2")
    observed = read(f"Sample,Replicate,date,TN [µg/L],pH\n{both}")
    np.testing.assert_allclose(observed["n_mg_l"] * 1000, 2.5 * np.array(N_UG_L))
    assert ["were averaged" in each for each in observed.attrs["warnings"]] == [True]


def wqp(*results):
    """Each result is its type, medium, condition, substance, fraction, value, unit and limit."""
    header = (
        "ActivityIdentifier,ActivityStartDate,MonitoringLocationIdentifier,ActivityTypeCode,"
        "ActivityMediaName,ResultDetectionConditionText,CharacteristicName,"
        "ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
        "DetectionQuantitationLimitMeasure/MeasureValue,"
        "DetectionQuantitationLimitMeasure/MeasureUnitCode\n"
    )
    return header + rows("\n".join(f"A-{{n}},{{d:%F}},ORG-1,{result}" for result in results))


TOTAL_N = (
    'Sample-Routine,Water,,"Nitrogen, mixed forms (NH3), (NH4), organic, (NO2) and (NO3)",Total,'
    "{n_mg},mg/l,,"
)


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        ("Sample-Routine,Water,,Nitrogen,Suspended,0.07,mg/l,,", "'Suspended Nitrogen [mg/l]'"),
        (TOTAL_N.replace("Total,{n_mg}", "Dissolved,0.2"), "not read: 'Dissolved Nitrogen"),
        (TOTAL_N.replace("Sample-Routine", "Quality Control Sample-Field Blank"), "8 rows in"),
        (
            TOTAL_N.replace("Water", "Sediment").replace("mg/l", "mg/kg"),
            "Sediment left out (line 3",
        ),
        (TOTAL_N.replace("mg/l", "mg/kg"), "8 rows in 'mg/kg' left out"),
    ],
)
def test_only_whole_water_samples_give_total_nitrogen(read, other, warning):
    observed = read(wqp(TOTAL_N, other))
    np.testing.assert_allclose(observed["n_mg_l"] * 1000, N_UG_L)
    assert [warning in each for each in observed.attrs["warnings"]] == [True]


def test_a_blank_is_left_out_of_any_table(read):
    content = "date,TN [µg/L],Comment\n" + rows("{d:%F},{n},") + "2010-01-13,5,Trip blank\n"
    observed = read(content)
    np.testing.assert_allclose(observed["n_mg_l"] * 1000, N_UG_L)
    assert "Trip blank left out (line 10)" in observed.attrs["warnings"][0]


def test_a_result_with_no_number_is_counted(read):
    observed = read(wqp(TOTAL_N, "Sample-Routine,Water,Lost,Phosphorus,Total,,ug/l,,") + rows(
        "B,{later:%F},ORG-1,Sample-Routine,Water,,Phosphorus,Total,{p},ug/l,,"
    ))  # fmt: skip
    assert "there is no result for 8" in observed.attrs["warnings"][0]


@pytest.mark.parametrize(("heading", "cell"), [("Fraction", "Filtered"), ("Filtered", "yes")])
def test_a_fraction_is_not_taken_for_the_total(read, heading, cell):
    content = f"date,{heading},TP [µg/L]\n" + rows(f"{{d:%F}},{cell},{{p}}")
    with pytest.raises(InputError, match="Dissolved TP"):
        read(content)
    assert read(content, columns={"p": "Dissolved TP"})["p_mg_l"][0] == 0.023


def test_what_is_dissolved_anyway_may_be_filtered(read):
    results = ["Nitrate,Dissolved,0.2", "Organic carbon,Dissolved,9", "Organic carbon,Total,11"]
    observed = read(wqp(*(f"Sample-Routine,Water,,{result},mg/l,," for result in results)))
    assert (observed["no3_n_mg_l"] == 0.2).all() and (observed["doc_mg_l"] == 9).all()


def test_a_result_may_be_given_as_the_element_and_as_the_ion(read):
    results = ["0.226,mg/l as N", "1,mg/l as NO3"]
    observed = read(wqp(*(f"Sample-Routine,Water,,Nitrate,Dissolved,{each},," for each in results)))
    np.testing.assert_allclose(observed["no3_n_mg_l"], 0.226, rtol=1e-3)


def test_a_non_detect_takes_its_limit_from_another_column(read):
    observed = read(wqp("Sample-Routine,Water,Not Detected,Phosphorus,Total,,,20,ug/l"))
    np.testing.assert_allclose(observed["p_mg_l"], [0.01] * 8)
    np.testing.assert_allclose(observed["p_mg_l_detection_limit"], [0.02] * 8)
    plain = "date,TN [mg/L],TP [µg/L],TP_LOQ\n2010-01-01,0.4,<LOQ,3\n2010-01-02,0.5,9,3\n"
    np.testing.assert_allclose(read(plain)["p_mg_l"], [0.0015, 0.009])
    long = (
        "date,analyte,result,unit,detected,MDL\n2010-01-01,TP,,µg/L,N,3\n2010-01-02,TP,9,µg/L,Y,3"
    )
    np.testing.assert_allclose(read(long)["p_mg_l"], [0.0015, 0.009])


def test_a_long_tables_statistic_counts(read):
    days = "".join(
        f"2010-01-0{day},Discharge,{statistic},{day + more},L/s\n"
        for day in (1, 2)
        for statistic, more in (("Mean", 7), ("Max", 20))
    )
    observed = read(f"date,parameter,statistic,value,unit\n{days}")
    np.testing.assert_allclose(observed["discharge_m3_s"], [0.008, 0.009])
    with pytest.raises(InputError, match="It holds Q maximum"):
        read("Daily maximum discharge\ndate,Q [L/s]\n2010-01-01,8\n")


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
    "NWIS": "agency_cd\tsite_no\tdatetime\t7_00060_00001\t7_00060_00003\t7_00060_00003_cd\n"
    "5s\t15s\t20d\t14n\t14n\t10s\nUSGS\t01\t2010-01-01\t1\t0.28251733\tA\n"
    "USGS\t01\t2010-01-02\t1\t0.31783200\tA:e\n",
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


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Qobs.txt", "!!Observed\ndate\t101\n2010-01-01\t0.02832\n2010-01-02\t-9999\n"),
        ("01013500_streamflow_qc.txt", "01013500 2010 01 01     1.00 A\n"
         "01013500 2010 01 02  -999.00 M\n"),
    ],
)  # fmt: skip
def test_flows_that_their_files_name_tells(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    observed = read_observations(tmp_path / name)
    assert observed["discharge_m3_s"].item() == pytest.approx(0.02832, rel=1e-3)


def test_hypes_other_observations(tmp_path):
    content = "!!Samples\ndate\treTN\treTP\n0\t101\t101\n" + rows("{d:%F}\t{n}\t{sign}{p}")
    (tmp_path / "Xobs.txt").write_text(content)
    assert_true_samples(read_observations(tmp_path / "Xobs.txt"))


def test_local_midnight_in_utc(read):
    days = pd.date_range("2010-03-25", periods=6)
    utc = days.tz_localize("Europe/Helsinki").tz_convert("UTC")
    lines = [f"{stamp:%FT%TZ},{stamp.day}\n" for stamp in utc]
    observed = read("".join(["time,Q [L/s]\n", *lines]))
    assert observed.indexes["time"].equals(days) and "midnight" in observed.attrs["warnings"][0]
    winter = "".join(["time,Q [L/s]\n", *lines[:3]])
    assert "a day early" in read(winter).attrs["warnings"][0]
    observed = read(winter, columns={"time_zone": "Europe/Helsinki"})
    assert observed.indexes["time"].equals(days[:3]) and not observed.attrs["warnings"]


def test_a_gauge_that_reads_zero_for_weeks(read):
    flow = pd.Series(np.linspace(5, 9, 90), pd.date_range("2010-04-01", periods=90, name="date"))
    flow["2010-05-01":"2010-05-25"] = 0
    (warning,) = read(flow.rename("Q [L/s]").to_csv()).attrs["warnings"]
    assert "stays at 0 from 2010-05-01 to 2010-05-25" in warning
