"""How time and memory grow with the size of each kind of file, and what a refusal costs.

    python -m benchmarks.reading

Each file is read at a usual size and at ten times that, and then once past a limit.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import asktell_pso as pso
from asktell_pso._cli.study import StudyToml
from asktell_pso._exchange import import_results
from asktell_pso._problem.expressions import Expression
from asktell_pso._simulator.inputs import Template
from asktell_pso._simulator.reader import OutputReader

NAMES = [f"x{number}" for number in range(10)]


def lines(form, count):
    return "".join(form.format(n=n, x=n * 0.618034 % 1) + "\n" for n in range(count))


def study(count):
    return "[parameters]\n" + lines("x{n} = {{ low = 0, high = 1 }}", count)


def curve(count):
    return "time,flow,head\n" + lines("{n},{x:.8e},{x:.8e}", count)


def results(count):
    return ",".join([*NAMES, "value\n"]) + lines(",".join(["{x}"] * 11), count)


def json_results(count):
    return lines("{{" + ", ".join(f'"{name}": {{x}}' for name in [*NAMES, "value"]) + "}}", count)


def read_output(**options):
    def read(path):
        against = {"against": path} if "on" in options else {}
        output = pso.Output(file=path.name, **options, **against)
        OutputReader({"it": output}, path.parent, None).numbers(path.parent, {})

    return read


def read_study(path):
    StudyToml(str(path))


def read_results(path):
    import_results(pso.Optimizer(dict.fromkeys(NAMES, (0, 1)), "pso"), path)


def read_template(path):
    Template(path, "deck").text.filled({"x": 0.5})


def read_expression(path):
    Expression(path.read_text()).value({"x": 0.5})


read_table = read_output(column="flow", on="time")

GROWTH = [
    ("TOML, parameters", study, 100, read_study),
    ("expression, terms", lambda count: " + ".join(["2 * x"] * count), 100, read_expression),
    ("template, placeholders", lambda count: "node {{x:8.3f}}\n" * count, 1000, read_template),
    ("table and measurements, rows", curve, 5000, read_table),
    ("JSON output, lines", json_results, 2000, read_output(key="value")),
    ("CSV import, results", results, 1000, read_results),
    ("JSON Lines import, results", json_results, 1000, read_results),
]
REFUSALS = [
    ("TOML, a key of 10,000 parts", lambda: "a" + ".a" * 10_000 + " = 1", read_study),
    ("TOML, 100,000 parameters", lambda: study(100_000), read_study),
    ("TOML, 100,000 brackets", lambda: "a = " + "[" * 100_000, read_study),
    ("expression, 9,000 brackets", lambda: "(" * 9000 + "x" + ")" * 9000, read_expression),
    ("template, 2 million placeholders", lambda: "{{x}}" * 2_000_000, read_template),
    ("table, 3 million lines", lambda: "1\n" * 3_000_000, read_table),
    ("CSV import, 2 million lines", lambda: "1,2\n" * 2_000_000, read_results),
    ("JSON import, 100,000 brackets", lambda: '{"x0": ' + "[" * 100_000, read_results),
]


def cost(read, path):
    """CPU seconds, and the peak of Python's memory in MB. Tracing is slow, so it runs twice."""
    started = time.process_time()
    read(path)
    seconds = time.process_time() - started
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def refused(read):
    def attempt(path):
        try:
            read(path)
        except ValueError as error:
            if "limit" in str(error):
                return
        raise AssertionError("no limit refused it")

    return attempt


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, content, usual, read in GROWTH:
            costs = []
            for count in (usual, usual, 10 * usual):  # the first loads modules
                path.write_text(content(count))
                costs.append(cost(read, path))
            _, (seconds, memory), (more_seconds, more_memory) = costs
            print(
                f"{name}: {usual:,} take {seconds:.3f} s and {memory:.2f} MB; ten times as many "
                f"take {more_seconds / seconds:.1f} and {more_memory / memory:.1f} times that"
            )
        for name, content, read in REFUSALS:
            path.write_text(content())
            print("{}: refused in {:.3f} s and {:.1f} MB".format(name, *cost(refused(read), path)))


if __name__ == "__main__":
    main()
