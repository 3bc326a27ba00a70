"""Reading numbers from what a program wrote."""

import json
import re
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_pso import Output
from asktell_pso._exchange.numerals import parse_number
from asktell_pso._simulator import logs
from asktell_pso._simulator.reader import OutputReader

ERROR = r"error\s*=\s*(\S+)"


def number_in_log(output):
    return OutputReader({"it": output}, Path(), None).numbers(Path(), {})[0]


def read(data, pattern=None, **options):
    Path("stdout.log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return number_in_log(Output(pattern, **options))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("-2.5-241", -2.5e-241),
        ("0.25+101", 2.5e100),
        ("1.5D+03", 1500),
        ("1.5d-3", 0.0015),
        ("1.5Q+003", 1500),
        ("+.5", 0.5),
        ("5.", 5),
        ("1.5,", 1.5),
        ("\u22121.5e\u22123", -0.0015),
    ],
)
def test_numbers_as_programs_print_them(text, number):
    assert read(f"error = {text}\n", ERROR) == read(f"  {text}  \n\n") == number


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_digit_is_lost(number):
    fortran = re.sub(r"E(?=.\d{3})", "", f"{number:.16E}").replace("E", "D")
    assert parse_number(repr(number)) == parse_number(fortran) == number


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("********", "overflowed"),
        ("NaN", "not a finite"),
        ("-Infinity", "not a finite"),
        ("-1.#IND00", "not a finite"),
        ("1e999", "not a finite"),
        ("1,5", "decimal mark"),
        ("1,500.5", "not a number"),
        ("10-120", "not a number"),
        ("2.5-12", "not a number"),
        ("1_000", "not a number"),
        ("4.7k", "not a number"),
    ],
)
def test_anything_else_is_quoted_and_no_earlier_value_is_taken(text, cause):
    with pytest.raises(ValueError, match=f"{re.escape(repr(text))} is .*{cause}"):
        read(f"error = 1\nerror = {text}\n", ERROR)


@pytest.mark.parametrize(
    "data",
    [
        b"error = 9\r\nerror = -1.5\r\n",
        b"error = 9\nerror = -1.5   \r\n",
        b"error = 9\rerror = -1.5\r",
        b"\xff\xfe\x00\x80 junk\nerror = -1.5\xff\x00\n\x1a",
        b"error = \x1b[1;32m-1.5\x1b[0m\n",
        b"error = \x961.5",
        *("error = -1.5\r\n".encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")),
        *("error = -1.5\r\n".encode(name) for name in ("utf-16-le", "utf-16-be")),
    ],
)
def test_line_ends_encodings_and_stray_bytes(data):
    assert read(data, r"^error = (\S+)$") == -1.5


def test_last_line_among_stray_bytes():
    assert read(b"\xff\xfe\x00 start\r\n 2.5\r\n\x00\x00\xff\r\n") == 2.5
    assert read(b"2.5" + b"\n" * 300_000) == 2.5
    with pytest.raises(ValueError, match="not a number"):
        read(b"2.5\xb5")  # micro
    with pytest.raises(ValueError, match="the output is empty"):
        read(b" \r\n")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_pattern_outside_ascii(encoding):
    assert read("Résultat : 1,5\n".encode(encoding), r"Résultat : (\S+)", decimal=",") == 1.5


@pytest.mark.parametrize("text", ["1.5D+03", "1.5-120", "15e2"])
def test_a_pattern_that_cuts_an_exponent_off_is_not_believed(text):
    with pytest.raises(ValueError, match="captures only"):
        read(f"error = {text}", r"error = ([\d.]+)")


def test_fixed_columns_can_touch():
    assert read("R 1.250-100.500", r"^R(.{6})") == 1.25
    assert read("R 1.250-100.500", r"^R.{6}(.{8})") == -100.5


def test_a_match_is_found_whole_wherever_the_pieces_meet(monkeypatch):
    monkeypatch.setattr(logs, "PIECE_BYTES", 256)
    monkeypatch.setattr(logs, "OVERLAP_BYTES", 128)
    for padding in range(0, 600, 3):
        text = f"error = 7\n{'é' * padding}\nerror =\r\n 123456.5\n{'max_error = 9 ' * 60}"
        assert read(text, r"\berror\s*=\s*(\S+)") == 123456.5


def test_a_large_log_is_not_held_in_memory():
    with open("stdout.log", "wb") as file:
        file.write(b"error = 1.5\n")
        file.writelines([b"x" * 1_000_000] * 60)
    tracemalloc.start()
    try:
        assert number_in_log(Output(ERROR)) == 1.5
        with pytest.raises(ValueError, match="not a number") as error:
            number_in_log(Output())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000
    assert len(str(error.value)) < 200


DOCUMENT = {"a": {"b": [1, 2.5]}, "a.c": 3, "text": "1.5D+03", "rows": [{"text": 9}] * 1200}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(DOCUMENT),
        "\ufeff" + json.dumps(DOCUMENT, indent=2).replace("\n", "\r\n"),
        json.dumps(DOCUMENT, indent=0),
        f"[info] start\n{json.dumps(DOCUMENT, indent=2)}\n[info] done\n",
        f'{{"text": 0}}\n  {json.dumps(DOCUMENT)}\n{{"event": "end"}}\n',
    ],
    ids=["one line", "windows", "no indent", "among chatter", "json lines"],
)
def test_json_keys(text):
    assert [read(text, key=key) for key in ("a.b.1", "a.c", "text")] == [2.5, 3, 1500]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"other": 1}', "has no key 'loss'"),
        ('{"loss": 1', "not valid JSON"),
        ('{"loss": 1}\n{"step": 2, "loss": *****}', "not valid JSON"),
        ("loss = 1", "no valid JSON"),
        ('{"steps": [\n  {"loss": 1}\n', "not valid JSON"),
        ('{"loss": null}', "'null' is not a number"),
        ('{"loss": true}', "'true' is not a number"),
        ('{"loss": NaN}', "not a finite number"),
    ],
)
def test_json_without_the_number(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, key="loss")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pattern": "("}, "not a regular expression"),
        ({"pattern": "(a)(b)"}, "2 groups"),
        ({"pattern": "\berror"}, "single quotes"),
        ({"pattern": "a", "key": "b"}, "not both"),
        ({"file": "../out.txt"}, "must lie in the run's folder"),
        ({"at_least": 2, "at_most": 1}, "is above"),
        ({"decimal": ";"}, "decimal mark"),
    ],
)
def test_bad_outputs(options, cause):
    with pytest.raises(ValueError, match=cause):
        Output(**options)
