"""Feeds damaged copies of valid input to each parser of ours.

    python -m benchmarks.fuzz [--seconds 60] [--seed 0] [PARSER ...]

A parser must give a result or a `ValueError` of one line, without a warning, within a second.
"""

import argparse
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import asktell_pso as pso
from asktell_pso._cli.study import StudyToml
from asktell_pso._exchange import import_results
from asktell_pso._exchange.numerals import Numerals, parse_number
from asktell_pso._problem.expressions import Expression, columns_of
from asktell_pso._simulator.reader import OutputReader
from asktell_pso._space import Space

SPACE = {"x": (-5, 5), "n": pso.Int(1, 8), "model": ["a", "b", None]}
POINT = {"x": 1.5, "n": 2, "model": "a"}
PIECES = [
    *"\n\r\t ,;|#%*\"'`\\()[]{}<>=+-.:_0179eD\0\xa0\u2212\ufeff\xe9\u0663\xb2",
    *(
        "nan",
        "inf",
        "1e999",
        "1e308",
        "N/A",
        "null",
        "{{",
        "}}",
        " if ",
        " not ",
        "**",
        "'''",
        '"""',
    ),
]


def expression(path):
    space, parsed = Space(SPACE), Expression(path.read_text("utf-8", "replace"))
    parsed.check(space)
    parsed.value(POINT)
    parsed.check_condition(space)
    parsed.equalities(space)
    parsed.excesses(columns_of(space, space.to_codes(POINT), parsed.names))


def number(path):
    text = path.read_text("utf-8", "surrogateescape")
    Numerals.shown_by([text], None).read(text)
    parse_number(text)


def template(path):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        pso.Simulator([sys.executable], templates=[path], folder=path.parent / "runs").check(SPACE)


def output(*choices):
    def read(path):
        for options in random.Random(path.stat().st_size).sample(choices, 1):
            (path.parent / "observed").write_text("time,flow\n0,1\n0.7,2\n2,3\n")
            wanted = pso.Output(file=path.name, **options)
            OutputReader({"it": wanted}, path.parent, None).numbers(path.parent, {})

    return read


def results(path):
    import_results(pso.Optimizer(SPACE, "pso"), path)


def study(path):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        StudyToml(str(path))


PARSERS = {
    "expression": (
        expression,
        "0 <= x * 2 + n <= 9 and (model in ['a', None] or not log(x, 2) > -n ** 2)",
        "round(x / 3, 1) // 1e-3 % n == 2 * x - 1 if model != 'b' else max(x, n) < pi",
    ),
    "number": (number, "-1.5D+03", "1.234.567,5", "2.5-120"),
    "template": (template, 'x: {{x:10.3e}} {{n:3d|0}}\nm: {{ model:<6 }} {{"{{"}} {{run_id}}\n'),
    "table": (
        output(
            {"column": "flow", "reduce": "mean"},
            {"column": 2},
            {"column": "flow", "against": "observed", "on": "time"},
            {"column": "flow", "against": "input.yaml", "on": 1},
        ),
        'Run 3\ntime;flow;note\ns;m3/s;\n0;1,5;"a\nb"\n1;-2,5;\n2;1.234,5;c\n',
        "# time [s]  flow\n----\n 0.0 1.5D+00\n 1.0 2.5-120 # ok\n 2.0 3\ndone\n",
        "time,flow\n2024-01-01,1\n2024-01-02T12:00+01:00,2\n",
    ),
    "json-output": (output({"key": "a.b.1"}), 'start\n{"a": {"b": [1, 2.5]}}\n[1]\n{"c": "x"}\n'),
    "import": (
        results,
        'x,n,model,value,constraint_1,metric_m,status\n1.5,2,a,3,-1,"[1]",ok\n0,1,,,,,failed\n',
        "%eval_id interface x n model obj_fn nln_ineq_con_1\n1 NO_ID 1.5 2 a 3 -1\n",
        'value,params_x,params_n,params_model,system_attrs_constraints\n1,2,3,b,"(4.0,)"\n',
        '{"params": {"x": 1, "n": 2, "model": null}, "value": 3, "constraints": [-1]}\n' * 2,
    ),
    "toml": (
        study,
        "require = ['x < 2']\nbudget = 9 # all\n"
        "[parameters]\nx = { low = 1, high = 2.5, log = true }\n"
        "m.choices = ['a', \"b\"]\n[derived]\ny = '2 * x'\n[objective]\npattern = 'f=(\\S+)'\n"
        "[constraints]\nc = { column = 2, reduce = 'max', at_most = 1 }\n",
    ),
}


def damaged(text, rng):
    data = text.encode()
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        start = rng.randrange(len(data) + 1)
        part = data[start : start + rng.choice([0, 1, 1, 2, 8, 30])]
        piece = rng.choice(PIECES).encode()
        change = rng.choice([b"", piece, piece + part, part * 2, rng.randbytes(1), piece])
        if rng.random() < 0.02:
            change *= 5000  # what is quadratic or recursive shows only in long runs
        data = data[:start] + change + data[start + len(part) :]
    return data


def fault(read, path):
    started = time.process_time()
    try:
        with warnings.catch_warnings(action="error"):
            read(path)
    except ValueError as error:
        if "\n" in str(error) or len(str(error)) > 2000:
            return f"a long message: {str(error)[:200]!r}"
    except Exception as error:
        return repr(error)[:200]
    return "slow" if time.process_time() - started > 1 else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", default=list(PARSERS))
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time, for each parser")
    parser.add_argument("--seed", type=int, default=0)
    arguments, total = parser.parse_args(), 0
    for name in arguments.parsers:
        read, *samples = PARSERS[name]
        rng, count, faults = random.Random(arguments.seed), 0, 0
        end = time.process_time() + arguments.seconds
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "input.yaml")
            while time.process_time() < end:
                path.write_bytes(data := damaged(rng.choice(samples), rng))
                count += 1
                if (found := fault(read, path)) and (faults := faults + 1) <= 5:
                    print(f"  {found}\n    {data[:300]!r}")
        print(f"{name}: {count:,} inputs, {faults} faults")
        total += faults
    return bool(total)


if __name__ == "__main__":
    sys.exit(main())
