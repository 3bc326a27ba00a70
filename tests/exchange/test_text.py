import codecs
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_pso._exchange import read_text, read_toml, toml_file

TOML = 'budget = 20\n[parameters]\nunit = { choices = ["µF", "nF"] }\n'
PARSED = {"budget": 20, "parameters": {"unit": {"choices": ["µF", "nF"]}}}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "study.toml").write_bytes(data)
        return tmp_path / "study.toml"

    return save


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_option(saved, encoding, ending):
    path = saved(TOML.replace("\n", ending).encode(encoding))
    assert read_text(path, max_bytes=1000)[:2] == (TOML, None)
    assert read_toml(path) == PARSED


def test_a_code_page_is_fine_in_comments(saved):
    assert read_toml(saved('# Größe\nname = "\\u00e9"'.encode("cp1252"))) == {"name": "é"}


def test_a_code_page_in_a_value_must_be_named(saved):
    with pytest.raises(ValueError, match=r"line 3 is not UTF-8.*# encoding: cp1252"):
        read_toml(saved(TOML.encode("cp1252")))
    assert read_toml(saved(TOML.encode("cp1252")), "cp1252") == PARSED


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_a_declared_code_page_holds_until_the_file_is_saved_as_utf8(saved, encoding):
    assert read_toml(saved('# encoding: cp1251\na = "Жук"'.encode(encoding))) == {"a": "Жук"}


def test_a_byte_order_mark_outranks_the_option(saved):
    assert read_toml(saved(TOML.encode("utf-16")), "cp1252") == PARSED


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(saved):
    assert read_toml(saved(TOML.encode() + b"# \xff")) == PARSED


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a = 1", "klingon", "unknown encoding 'klingon'"),
        (b"a = 1", "base64", "unknown encoding 'base64'"),
        (b"a = 1\n# \xff", "utf-8", "line 2 is not valid utf-8"),
        (codecs.BOM_UTF8 + b"\n\n\xff", None, "line 3 is not valid utf-8"),
        (b"PK\x03\x04abc", None, "workbook"),
        (b"budget = 1\nworkers = 2\0\0", None, "line 2 has a zero byte"),
        (b"a = 1\nb = = 2", None, "not valid TOML.*line 2"),
        (b"a = " + b"[" * 5000, None, "nested too deeply"),
    ],
    ids=lambda given: str(given)[:20],
)
def test_faults_name_the_file_and_the_cause(saved, data, encoding, message):
    with pytest.raises(ValueError, match=f"study.toml.*{message}"):
        read_toml(saved(data), encoding)


def test_missing_and_oversized_files(tmp_path, saved):
    with pytest.raises(ValueError, match=r"absent\.toml: cannot be read"):
        read_toml(tmp_path / "absent.toml")
    with pytest.raises(ValueError, match="limit of 10 MB"):
        read_toml(saved(b"#" * (toml_file.MAX_BYTES + 1)))


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("a" + ".a" * 10_000 + " = 1", "line 1 is nested too deeply. The limit is 32"),
        ("x = '''\n'''\n[" + '"a" . ' * 40 + "a]", "line 3 is nested too deeply"),
        ("a = " + "{ a = " * 40, "nested too deeply"),
        ("".join(f"x{n} = {{ low = 0, high = 1 }}\n" for n in range(100_000)), "100,000 keys"),
    ],
    ids=["key", "header", "tables", "keys"],
)
def test_toml_past_its_limits_is_refused_before_it_is_parsed(saved, content, limit):
    with pytest.raises(ValueError, match=limit):
        read_toml(saved(content.encode()))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text("[{.a=#'\"\\ ", max_size=6))
def test_nothing_in_a_string_or_a_comment_counts_as_nesting(tmp_path_factory, piece):
    text = piece * 40
    quoted = json.dumps(text)
    path = tmp_path_factory.getbasetemp() / "strings.toml"
    path.write_text(f'a = {quoted} # {text}\nb = ""{quoted}""\nc = [{"0.5, " * 40}]')
    assert read_toml(path) == {"a": text, "b": text, "c": [0.5] * 40}
