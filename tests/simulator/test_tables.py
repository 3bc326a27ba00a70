"""Columns of tables, and their comparison with measurements."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell_pso as pso
from asktell_pso._simulator import table
from asktell_pso._simulator.reader import OutputReader
from tests.simulator.support import python

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
CLEAN = "time,flow,head\n0,1.5,9\n0.5,-2.25,9\n2,1234.5,9\n"
SPACED = CLEAN.replace(",", "  ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
CURVE = [[0, 0.5, 2], [1.5, -2.25, 1234.5]]


def saved(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def reader(simulated, observed=None, **options):
    if observed is not None:
        options = {"against": saved("observed.csv", observed), "on": "time"} | options
    output = pso.Output(**{"file": saved("out.csv", simulated), "column": "flow"} | options)
    return OutputReader({"it": output}, Path(), None)


def read(*tables, **options):
    return reader(*tables, **options).numbers(Path(), {})[0]


def curves(content, **options):
    """As the simulation's and as the measurements'."""
    return [
        array.tolist()
        for array in reader(content, content, **options).comparisons(Path())["it"][2:]
    ]


def with_second_line(content, line):
    return content.replace("\n", f"\n{line}\n", 1)


SAVED = {
    "clean": CLEAN,
    "spaces": SPACED,
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "german": ("Größe\r\n" + GERMAN.replace("\n", "\r\n")).encode("cp1252"),
    "spaces and decimal commas": SPACED.replace(".", ","),
    "quoted decimal commas": re.sub(r"([^;\n]+)", r'"\1"', GERMAN).replace(";", ","),
    "thousands": GERMAN.replace("1234", "1.234"),
    "fortran": SPACED.replace("1234.5", "0.12345D+04").replace("-2.25", "-.225+001"),
    "commented header": "# Probe 0 (0 0 1)\n#  " + SPACED.replace("9\n", "9 # ok\n# 1 2 3\n"),
    "title with the names": "flow against time\nseed 3\n\n" + SPACED,
    "title with the names twice": "time flow and flow\n" + SPACED,
    "spreadsheet title": 'The 5" rig,,\nrun,3,\n,,\n' + CLEAN.replace("\n", "\n,,\n"),
    "units": with_second_line(CLEAN, "s,m3/s,m"),
    "units with a one": with_second_line(SPACED, "s 1/s 1"),
    "units in the names": SPACED.replace("time  flow  head", "Time [s] FLOW (m3/s) head [m]"),
    "names with spaces": SPACED.replace("head", "total head"),
    "a name within another": CLEAN.replace("head", "peak flow").replace(",", "\t"),
    "comments on the names": with_second_line(CLEAN, "# flow by time\n# flow is flow at time"),
    "trailing separators": CLEAN.replace("9\n", "9,\n"),
    "a note of two lines": CLEAN.replace("1.5,9", '1.5,"a\n7,8,9"'),
    "footer": CLEAN + "End,of,run\n3 rows were written\n",
    "messages": SPACED.replace("9\n", "9\nWarning: the step was cut 2 times\n"),
    "pages": SPACED.replace("\n2 ", "\n\f\n-----\ntime  flow  head\n-----\n2 "),
    "markdown": with_second_line(re.sub(r"(?m)^|,|$", " | ", CLEAN), "|---|---|---|"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_tables_as_they_are_written(content):
    assert curves(content) == CURVE * 2


@pytest.mark.parametrize("content", [CLEAN, SPACED, GERMAN, SPACED.replace(".", ",")])
def test_columns_by_number_need_no_header(content):
    for text in (content, content.partition("\n")[2], f"seed 3\n{content}"):
        assert curves(text, on=1, column=2) == CURVE * 2


@pytest.mark.parametrize(
    ("reduce", "value"), [(None, 1234.5), ("min", -2.25), ("max", 1234.5), ("mean", 411.25)]
)
def test_reductions(reduce, value):
    assert read(CLEAN, reduce=reduce) == read("flow\n1,5\n-2,25\n1234,5", reduce=reduce) == value


def test_a_label_beside_a_one_is_no_unit():
    assert read("case,flow\na,1\nb,3\n", reduce="mean") == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "out.csv is empty"),
        ("time,flow\n", "no row of numbers under its header"),
        (CLEAN.replace("flow", "flw"), "no column 'flow'. Did you mean 'flw'?"),
        ("1 2\n3 4\n", "no header that names 'flow'"),
        (CLEAN.replace("head", "flow"), "line 1: columns 2 and 3 could both be 'flow'"),
        (with_second_line(SPACED, "# flow by time"), "could be its header"),
        ("case,flow\na,2\nb,diverged", "line 3, column 'flow': 'diverged' is not a number"),
        ("case flow n\na done 2", "line 2, column 'flow': 'done' is not a number"),
        (CLEAN + "3,4", "line 5: the row has 2 cells, but the table has 3"),
        (CLEAN.replace("1.5", "1,5"), "line 2: the row has 4 cells"),
        (CLEAN.replace("1.5", "NaN"), "line 2, column 'flow': 'NaN' is not a finite number"),
        (CLEAN + "3,,9", "line 5, column 'flow': the cell is empty"),
        (SPACED + "3 ****** 9", "'******' is a number that overflowed"),
        (SPACED + "******************", "line 5: the row has 1 cell"),
        (CLEAN + "3,4.7k,9", "'4.7k' is not a number"),
        (CLEAN + "Total,1233.75,27", "line 5: 'Total' is not a number"),
        (CLEAN + "a,b,c\n1,2,3", "line 6: numbers follow the text 'a,b,c' on line 5"),
        (CLEAN + '3,4,"9\n4,5,9', "line 5: a quotation mark is not closed"),
        (GERMAN + "3;0.5;9", "'0.5' has a decimal point"),
        ("время,поток\n1,2".encode("cp1251"), "Save it as UTF-8"),
    ],
)
def test_a_damaged_table_is_never_read(content, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(content, reduce="max")


def test_limits(monkeypatch):
    monkeypatch.setattr(table, "MAX_LINES", 10)
    with pytest.raises(ValueError, match="limit of 10 lines"):
        read(CLEAN * 3)
    with pytest.raises(ValueError, match="line 2: it passes the limit of 1,000,000 characters"):
        read("flow\n" + "1," * 500_001)


RAMP = "time,flow\n0,0\n2,4\n4,8\n"


@pytest.mark.parametrize(
    ("simulated", "observed", "options"),
    [
        (RAMP, "time,flow\n1,5\n4,4\n", {}),
        (RAMP, "Q;t\n4;4\n5;1\n", {"against_column": "Q", "against_on": "t"}),
        ("time,flow\n4,8\n0,0\n", "time,flow\n1,5\n4,4\n", {}),
        ("time,flow\n4,8\n1,2\n2,0\n", "time,flow\n1,5\n4,4\n", {}),
        ("time,flow\n1,2\n3.9999999,8\n", "time,flow\n1,5\n4,4\n", {}),
        ("time,flow\nB,8\nC,0\nA,2\n", "time,flow\nA,5\nB,4\n", {}),
        (
            "time,flow\n2024-01-01,0\n2024-01-05,8\n",
            "time,flow\n2024-01-02 00:00,5\n2024-01-05T01:00+01:00,4\n",
            {},
        ),
        ("flow\n2\n0\n8\n", "flow\n5\nNA\n4\n", {"on": None}),
    ],
    ids=["between", "names", "falling", "shuffled", "rounded", "labels", "dates", "row by row"],
)
def test_rows_are_matched_or_interpolated(simulated, observed, options):
    assert read(simulated, observed, **options) == pytest.approx(math.sqrt((9 + 16) / 2))
    assert read(simulated, observed, reduce="mae", **options) == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("simulated", "observed", "cause"),
    [
        (RAMP, "0,0\n4.01,8", "ends at time = 4, before the last measurement at 4.01"),
        (RAMP, "-1,0\n4,8", "starts at time = 0, after the first measurement at -1"),
        ("time,flow\n1700000000,0\n1700000060,0", "1700000070,0", "ends at"),
        (RAMP + "0,0\n4,1", "1,0", "no rows with time = 1, and its rows are in no order"),
        ("time,flow\nA,1", "A,1\nB,2", "no rows with time = 'B'"),
        (RAMP, "2024-01-01,1", "numbers in the simulation, such as 0, but dates"),
        (RAMP, "about 1,2\n2,4\n3,6", "line 2, column 'time': 'about 1' is not a number"),
        (RAMP, "1,\n2,NA", "observed.csv has no measurement"),
        (RAMP, "1,2\n2,broken", "observed.csv, line 3, column 'flow': 'broken' is not a number"),
    ],
)
def test_no_measurement_is_left_out(simulated, observed, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(simulated, f"time,flow\n{observed}")


@pytest.mark.parametrize("separator", ";\t")
def test_an_ambiguous_decimal_mark_needs_the_key(separator):
    observed = f"time{separator}flow\n0{separator}1.250\n"
    with pytest.raises(ValueError, match=r"could be 1.250 or 1250.*the key decimal"):
        read(RAMP, observed)
    assert [read(RAMP, observed, decimal=mark) for mark in ".,"] == [1.25, 1250]
    assert [read(observed), read(observed.replace(".", ","))] == [1.25, 1.25]


def test_gaps_are_skipped_and_counted_for_objectives_and_constraints():
    saved("observed.csv", "time,flow\n0,\n1,3\n2,#N/A\n,7\n3\n4,9\n9,nan\n")
    fit = {"column": "flow", "against": Path("observed.csv"), "on": "time"}
    simulator = pso.Simulator(
        python("print('time flow'); print(0, 0); print(4, 4 * {{k}})"),
        objective=pso.Output(**fit),
        constraints={"peak": pso.Output(column="flow", reduce="max", at_most=5)},
    )
    with pytest.warns(UserWarning, match="5 of its 7 rows lack a measurement"):
        best = pso.minimize(simulator, {"k": (2, 2)}, budget=1).best
    assert (best.value, best.constraints) == (pytest.approx(1), [3])
    (comparison,) = simulator._comparisons(best.id, best.params).values()
    assert (comparison.on, comparison.column) == ("time", "flow")
    assert (comparison.simulated.tolist(), comparison.observed.tolist()) == ([0, 8], [3, 9])


@SEEDED
@given(
    st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=6),
    st.sampled_from([",", ", ", ";", "\t", " ", "    "]),
    st.booleans(),
    st.lists(st.sampled_from(["", "# 1 2 3", "Results of run 7", "-----"]), max_size=3),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_layout_gives_the_numbers_that_were_written(flows, separator, comma, junk, encoding):
    mark = "," if comma and "," not in separator else "."
    rows = [f"{time}{separator}{flow:.17E}".replace(".", mark) for time, flow in enumerate(flows)]
    lines = [*junk, f"time{separator}flow", rows[0], *junk, *rows[1:]]
    assert curves("\r\n".join(lines).encode(encoding)) == [list(range(len(flows))), flows] * 2


PIECES = [*'\n\n\n,,;\t "#*-.e', "time", "flow", "1", "2.5", "nan", "2024-01-01", "1e999", "[s]"]


@SEEDED
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.sampled_from(["", CLEAN]))
def test_any_text_gives_a_number_or_one_clear_line(text, start):
    try:
        answer = read(start + text, start + text)
    except ValueError as error:
        answer = str(error)
    assert answer == 0 or re.fullmatch(r"[Cc]annot read .*(\.csv|the simulation).*", answer)
