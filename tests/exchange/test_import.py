import pytest

import asktell_pso as pso
from asktell_pso._exchange import import_results, importing

SPACE = {"r": pso.Float(0.1, 1e5), "n": pso.Int(1, 8), "model": ["café", "b"]}
CLEAN = "r,n,model,value\n1234.5,2,café,0.25\n47000,3,b,-1500.75\n"
EXPECTED = [
    ({"r": 1234.5, "n": 2, "model": "café"}, 0.25),
    ({"r": 47000.0, "n": 3, "model": "b"}, -1500.75),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FLAT = [
    '{"r": 1234.5, "n": 2, "model": "café", "value": 0.25}',
    '{"R": "47000", "N": 3.0, "Model": "B", "Value": -1500.75, "note": [1]}',
]
ONE = {"x": (0, 5000)}


@pytest.fixture
def load(tmp_path):
    def load(content, space=SPACE, into=None, **options):
        path = tmp_path / "results.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        optimizer = into or pso.Optimizer(space, "pso", budget=5)
        return optimizer, import_results(optimizer, path, **options)

    return load


def rows(optimizer):
    return [(result.params, result.value) for result in optimizer.history]


SAVED = {
    "clean": CLEAN,
    "excel utf-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "excel german": GERMAN.encode("cp1252"),
    "thousands": GERMAN.replace("1234,5", "1.234,5").replace("47000", "47.000"),
    "french thousands": GERMAN.replace("47000", "47\u202f000"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("47000", '"47,000"'),
    "separator hint": "sep=;\n" + GERMAN,
    "title": 'Runs on the 5" rig, value of r,,,\nseed,3\n,,,\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "case and padding": CLEAN.upper().replace(",", " , "),
    "padded quotes": CLEAN.replace("café", ' "café" '),
    "trailing separators": CLEAN.replace("5\n", "5,\n"),
    "extra columns": ',r,"my\nnote",n,model,value\n0,1234.5,"a,\nb",2,café,.25\n'
    "1,4.7E+04,,3.0,b,\u22121.50075D+03",
    "full-width digits": CLEAN.replace("47000", "\uff14\uff17000"),
    "a lone loss column": CLEAN.replace("value", "Loss"),
    "json lines": "\n\n".join(FLAT),
    "json array": f"[\n{','.join(FLAT)}\n]".encode("utf-16"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(load, content):
    optimizer, _ = load(content)
    assert rows(optimizer) == EXPECTED
    assert optimizer.remaining == 5


BROKEN = [
    (CLEAN + "5,2\n", "line 4, column 'model': the row has 2 cells"),
    (CLEAN + "5,5,2,b,1\n", "line 4: the row has 5 cells"),
    (CLEAN + "5,2,b,1,\n", "line 4: the row has 5 cells"),
    (CLEAN + "\n" + CLEAN, "line 5: this is a second header"),
    (CLEAN + "\ufeffVALUE,r,n,model\n", "line 4: this is a second header"),
    ("5,2,b,1\n" + CLEAN, "line 1: this looks like a result"),
    (CLEAN + "0,2,b,1\n", "line 4, column 'r': 0.0 is outside the bounds"),
    (CLEAN + "5,2.5,b,1\n", "line 4, column 'n': 2.5 is not 1 plus a multiple"),
    (CLEAN + "5,,b,1\n", "line 4, column 'n': the parameter has no value"),
    (CLEAN + "5,2,c,1\n", "line 4, column 'model': 'c' is not among"),
    (CLEAN + "5,2,b,12%\n", "line 4, column 'value': '12%' is not a number"),
    (CLEAN + "5,2,b,10²\n", "line 4, column 'value': '10²' is not a number"),
    (CLEAN + "1_0,2,b,1\n", "line 4, column 'r': '1_0' is not a number"),
    (CLEAN + '5,2,"b,1\n6,2,b,1\n', "line 4: a quotation mark is not closed"),
    (GERMAN + "0.5;2;b;1\n", "line 4, column 'r': '0.5' has a decimal point"),
    (GERMAN + "1.234;2;b;1\n", "line 4, column 'r': '1.234' could be 1.234 or 1234"),
    (CLEAN.replace("model", "modle"), "line 1: .* parameter 'model'. Did you mean 'modle'"),
    (CLEAN.replace("value", "gain"), "line 1: .*--value-column.*'gain'"),
    ("r,n,model,value,r\n5,2,b,1,6\n", "line 1: columns 1 and 5 could both be 'r'"),
    ("r,n,model,value,status\n5,2,b,1,meh\n", "line 2, column 'status': 'meh' is not a status"),
    ("r,n,model,value,status\n5,2,b,,completed\n", "line 2, column 'value': .* marked completed"),
    ("r,n,model,value,feasible\n5,2,b,1,FALSE\n", "line 2, column 'feasible'"),
    ("r,n,model,value,constraint\n5,2,b,1,\n", "line 2, column 'constraint': .* no value"),
    ("1,2,b,3\n", "no header was found"),
    ("\n", "the file is empty"),
    (FLAT[0] + "\n" + FLAT[0][:-9], "line 2: not valid JSON"),
    (FLAT[0] + "\n[1]", "line 2: expected a JSON object"),
    ("[" + FLAT[0], "line 1: the JSON array is not closed"),
    (FLAT[0].replace('"n"', '"r"'), "line 1: the key 'r' appears twice"),
    (FLAT[0].replace("0.25", "true"), "line 1, column 'value': True is not a number"),
    (FLAT[0] + '\n{"r": 5, "n": 2, "model": "b"}', "line 2: there is no column 'value'"),
    ('{"r": ' + "[" * 50_000, "line 1: the JSON is nested too deeply"),
    ('{"r": ' + "[" * 100 + "]" * 100 + "}", "line 1: .* limit is 100 levels"),
]


@pytest.mark.parametrize(("content", "message"), BROKEN, ids=[message for _, message in BROKEN])
def test_a_fault_is_located_and_nothing_is_imported(load, content, message):
    optimizer = pso.Optimizer(SPACE, "pso", seed=0)
    before = optimizer.state_dict()
    with pytest.raises(ValueError, match=f"results.csv: {message}") as raised:
        load(content, into=optimizer)
    assert "\n" not in str(raised.value)
    assert optimizer.state_dict() == before
    assert len(optimizer.history) == 0


@pytest.mark.parametrize(("decimal", "x"), [(",", 1.234), (".", 1234), ("comma", 1.234)])
def test_an_ambiguous_decimal_mark_needs_the_option(load, decimal, x):
    with pytest.raises(ValueError, match=r"line 2, column 'x'.*--decimal"):
        load("x;value\n1,234;2\n", ONE)
    assert rows(load("x;value\n1,234;2\n", ONE, decimal=decimal)[0]) == [({"x": x}, 2)]


def test_a_later_number_settles_the_decimal_mark(load):
    assert load("x;value\n1,234;2\n1;0,5\n", ONE)[0].history[0].params == {"x": 1.234}


def test_a_code_page_is_not_guessed_for_text_that_is_kept(load):
    content = "x,value,reason\n1,,сбой\n".encode("cp1251")
    with pytest.raises(ValueError, match=r"line 2 is not UTF-8.*--encoding"):
        load(content, ONE)
    assert load(content, ONE, encoding="cp1251")[0].history[0].reason == "сбой"
    assert rows(load(content.replace(b"reason", b"note"), ONE)[0]) == [({"x": 1}, None)]


def test_a_stray_byte_matters_only_in_text_that_is_kept(load):
    content = "x,value,reason,note\n1,,trop élevé,".encode()
    assert load(content + b"\xff", ONE)[0].history[0].reason == "trop élevé"
    with pytest.raises(ValueError, match="line 2 has a byte that is not UTF-8"):
        load(content.replace(b"trop", b"\xff"), ONE)


def test_the_value_column_frees_the_name_for_a_parameter(load):
    optimizer, summary = load("value,Gain,x\n1,2,3\n", {"value": (0, 5)}, value_column="gain")
    assert rows(optimizer) == [({"value": 1}, 2)]
    assert summary.ignored_columns == ("x",)


def test_names_that_differ_only_in_case_keep_their_own_columns(load):
    optimizer, _ = load("T,t,value\n1,2,3\n", {"t": (0, 5), "T": (0, 5)})
    assert rows(optimizer) == [({"t": 2, "T": 1}, 3)]


def test_choices_as_other_programs_write_them(load):
    space = {"a": [True, False], "b": [None, 0.5, 16], "c": ["1", "+x"]}
    optimizer, _ = load("a;b;c;value\nTRUE;0,5;1,0;1,5\n0;;+x;2\nFalse;None;1;3\n", space)
    expected = [(True, 0.5, "1"), (False, None, "+x"), (False, None, "1")]
    assert repr([tuple(params.values()) for params, _ in rows(optimizer)]) == repr(expected)
    with pytest.raises(ValueError, match="'AB' could be any of the choices"):
        load("a,value\nAB,1\n", {"a": ["ab", "Ab"]})


def test_statuses_and_the_summary(load):
    optimizer, summary = load(
        "x,value,status,reason,who\n1,1,OK,,me\n2,9,Failed,mesh,me\n3,,,,\n4,#N/A,,,\n5,,running,,\n",
        ONE,
    )
    reasons = [None, "mesh", "the value was missing", "the value was nan"]
    assert [result.reason for result in optimizer.history] == reasons
    assert str(summary) == (
        "Imported 4 results (3 failed). Skipped 1 marked as unfinished. Ignored columns: 'who'."
    )


def test_a_header_alone_imports_nothing(load):
    assert str(load("x,value\n", ONE)[1]) == "Imported 0 results."


def test_importing_again_adds_only_what_is_new(load, tmp_path):
    def opened():
        return pso.Optimizer(ONE, "pso", storage=tmp_path / "study.db")

    content = "x,value\n1,2\n1,2\n3,\n"
    assert load(content, into=opened())[1].completed == 2
    assert "Skipped 3 that the study already has" in str(load(content, into=opened())[1])
    load(content + "1,2\n1,2.5\n", into=opened())
    assert [value for _, value in rows(opened())] == [2, 2, None, 2, 2.5]


def test_an_optuna_table(load):
    optuna = pytest.importorskip("optuna")
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 5) ** 2, n_trials=3)
    study.ask()
    optimizer, summary = load(study.trials_dataframe().to_csv(), ONE)
    assert rows(optimizer) == [(trial.params, trial.value) for trial in study.trials[:3]]
    assert summary.unfinished == 1


def test_a_pandas_table_of_a_history(load):
    pytest.importorskip("pandas")
    source = pso.Optimizer(SPACE, "pso", seed=0)
    source.tell(source.ask(3), [1.0, None, 3.0], [[1, -1], [0, 0], [-2, -0.5]])
    optimizer, _ = load(source.history.to_pandas().to_csv())
    assert rows(optimizer) == rows(source)
    assert [r.constraints for r in optimizer.history] == [[1, -1], [0, 0], [-2, -0.5]]


def test_size_limits(load, tmp_path):
    with pytest.raises(ValueError, match="limit of 1,000,000 lines"):
        load("x,value\n" + "1,2\n" * importing.MAX_LINES, ONE)
    with pytest.raises(ValueError, match="limit of 20,000 columns"):
        load("x,value" + ",a" * 20_000, ONE)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(importing.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 250 MB"):
        import_results(pso.Optimizer(ONE, "pso"), tmp_path / "huge.csv")
