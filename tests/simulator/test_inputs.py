"""What a run is given: placeholders, templates, files and the command."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import asktell_pso as pso
from asktell_pso._simulator.placeholders import Fillable
from tests.simulator.support import PYTHON, needs_posix, python

ZERO = python("print(0)")


def only_run():
    (folder,) = Path("runs").iterdir()
    return folder


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{x}} {{ n }} {{flag}} {{pair}}", "0.30000000000000004 7 true [1, 2]"),
        ("{{x:10.3E}}{{n:5d}}{{word:<4}}|{{x: .1f}}", " 3.000E-01    7ab  | 0.3"),
        ("{{{n}}} ${n} {n} {{}} {{1, 2}, {3, 4}}", "{7} ${n} {n} {{}} {{1, 2}, {3, 4}}"),
        ('{{"{{"}}n}}', "{{n}}"),
        ("[{{off}}] [{{off|1.0}}] [{{off:5.1f|0.0}}] [{{n|1}}]", "[] [1.0] [  0.0] [7]"),
        ("{{sly}}", r"{{n}} \1 $HOME"),
    ],
)
def test_placeholders(text, filled):
    values = {"x": 0.1 + 0.2, "n": 7, "flag": True, "pair": (1, 2), "word": "ab"}
    assert Fillable(text, "deck").filled(values | {"sly": r"{{n}} \1 $HOME"}) == filled


def test_a_template_keeps_its_bytes():
    decks = {
        "latin.in": lambda text: text.encode("cp1252") + b"\x00\x81\r",
        "marked.in": lambda text: text.encode("utf-8-sig"),
        "wide.in": lambda text: text.encode("utf-16"),
        "bare.in": lambda text: text.encode("utf-16-be"),
    }
    for name, saved in decks.items():
        Path(name).write_bytes(saved("* 20 °C\r\nr = {{r}}\t\nend"))
    pso.Simulator(ZERO, templates=list(decks))({"r": 1e-7})
    for name, saved in decks.items():
        assert (only_run() / name).read_bytes() == saved("* 20 °C\r\nr = 1.0e-07\t\nend")


def test_a_run_gets_copies_params_and_logs():
    Path("study/case/system").mkdir(parents=True)
    Path("study/case/mesh").write_text("{{untouched}}")
    Path("study/case/system/dict").write_text("{{x0}} {{x1}}")
    Path("outside.dat").write_text("far")
    code = "import sys; open('case/mesh', 'a').write('!'); print(1); print('hm', file=sys.stderr)"
    simulator = pso.Simulator(
        python(code),
        templates=["case/system/dict"],
        files=["case", "../outside.dat"],
        folder="../runs",
        study_folder="study",
    )
    assert simulator([1.5, 2.0]) == pso.Outcome(1.0)
    run = only_run()
    found = {p.relative_to(run).as_posix(): p.read_text() for p in run.rglob("*") if p.is_file()}
    assert json.loads(found.pop("params.json")) == {"x0": 1.5, "x1": 2.0}
    assert found == {
        "case/mesh": "{{untouched}}!",
        "case/system/dict": "1.5 2.0",
        "outside.dat": "far",
        "stdout.log": "1\n",
        "stderr.log": "hm\n",
    }
    assert Path("study/case/mesh").read_text() == "{{untouched}}"


def test_a_value_stays_one_argument_and_is_never_expanded():
    value = "a b; $HOME `id` * {{n}} \"é'"
    code = """
        import json, os, sys
        json.dump([*sys.argv[1:], os.environ["SETTING"], os.getcwd()], open("seen", "w"))
        print(0)
    """
    command = python(code, "{{v}}", "--n={{n}}", 3, "{{run_folder}}")
    pso.Simulator(command, env={"SETTING": "{{v}}"})({"v": value, "n": 2})
    here = str(only_run().absolute())
    assert json.loads((only_run() / "seen").read_text()) == [value, "--n=2", "3", here, value, here]


@needs_posix
def test_programs_and_scripts_are_found_beside_the_study():
    Path("study").mkdir()
    Path("study/sim.py").write_text("print(5)")
    Path("study/go").write_text("#!/bin/sh\necho '{{x}}' | tr -d '{}' | tr x 7\n")
    Path("study/go").chmod(0o755)

    def value(command, **options):
        return pso.Simulator(command, study_folder="study", **options)({"x": 2}).value

    assert value([*PYTHON, "sim.py"]) == 5
    assert value(["./go"]) == value(["go"]) == value(["go"], files=["go"]) == 7
    assert value(["./go"], templates=["go"]) == 2


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (
            b"\n\n{{rte}}",
            r"deck, line 3: \{\{rte\}\} is an unknown placeholder. Did you mean 'rate'",
        ),
        (b"int a[1][2] = {{1, 2}};", "For two plain braces"),
        (b"{{rate:5d}}", "cannot be written in the format '5d'"),
        (b"{{kind:.3f}}", "cannot be written in the format"),
        (b"{{rate:6.3f}}", "'100.000' is wider than its 6 columns"),
        (b"{{rate:99999999999}}", "the limit is 1,000 columns"),
        (b"\xb0C {{kind}}", "Save it as UTF-8"),
    ],
)
def test_bad_placeholders_are_refused_before_anything_is_made(deck, cause):
    Path("deck").write_bytes(deck)
    simulator = pso.Simulator(ZERO, templates=["deck"])
    with pytest.raises(ValueError, match=cause):
        pso.minimize(simulator, {"rate": (0, 100), "kind": ["é"]}, budget=3, storage="s.db")
    assert [path.name for path in Path().iterdir()] == ["deck"]


def test_a_number_too_wide_for_its_columns_fails_the_run():
    with pytest.raises(pso.SimulatorError, match=re.escape("'1.23e-05' is wider")):
        pso.Simulator([*ZERO, "{{x:6.3g}}"])({"x": 1.23e-5})


@needs_posix
@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("solver -i deck", {}, "must be a list"),
        (["solver -i deck"], {}, "not found on PATH.*item of its own"),
        (["./deck"], {}, "not executable"),
        (["./dos.sh"], {}, "Windows line ending"),
        ([*ZERO, True], {}, "takes text and numbers"),
        (ZERO, {"templates": "deck"}, "must be a list of paths"),
        (ZERO, {"templates": ["Deck"]}, "does not exist. Did you mean 'deck'"),
        (ZERO, {"templates": ["deck"], "files": ["./deck"]}, "already gets a 'deck'"),
        (ZERO, {"files": ["."]}, "holds the runs' own folders"),
        (ZERO, {"folder": "deck/runs"}, "no writable folder"),
        (ZERO, {"keep": "bets"}, "Did you mean 'best'"),
        (ZERO, {"timeout": 0}, "timeout must be above 0"),
        (ZERO, {"objective": "error"}, "must be an Output"),
        (ZERO, {"metrics": {"m": pso.Output(at_most=1)}}, "Only a constraint"),
    ],
)
def test_bad_simulators(command, options, cause):
    Path("deck").write_text("{{x}}")
    Path("dos.sh").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    Path("dos.sh").chmod(0o755)
    with pytest.raises(ValueError, match=cause):
        pso.Simulator(command, **options).check({"x": (0, 1)})


def test_likely_mistakes_are_warnings():
    Path("deck").write_text("")
    with pytest.warns(UserWarning, match="command") as caught:
        pso.Simulator([*ZERO, "{{x}}", "<", "deck"]).check({"x": (0, 1), "y": (0, 1)})
    unused, shell, uncopied = (str(warning.message) for warning in caught)
    assert "No placeholder uses the parameter 'y'" in unused
    assert "no shell" in shell
    assert "'deck', which is not copied" in uncopied


def test_importing_the_package_does_not_import_the_simulator():
    code = """if True:
        import sys, asktell_pso as pso
        assert not {"asktell_pso._simulator", "psutil"} & set(sys.modules)
        assert "Simulator" in dir(pso) and pso.Simulator and not hasattr(pso, "Simulater")
    """
    subprocess.run([sys.executable, "-c", code], check=True)
