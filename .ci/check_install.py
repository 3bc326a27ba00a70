"""Install the core alone from the wheel, the sdist and a git URL, and use it as a newcomer would.

Usage: check_install.py PYTHON [PYTHON ...]. The git URL sees committed work only.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STUDY = """
budget = 6
[parameters]
x = { low = -5, high = 5 }
[simulator]
command = [%r, "-c", "import sys; print(float(sys.argv[1]) ** 2)", "{{x}}"]
"""


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def use(folder, programs):
    loop = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    print("  the README's loop:", run(folder, programs / "python", "-c", loop).strip())
    (folder / "study.toml").write_text(STUDY % str(programs / "python"))
    run(folder, programs / "asktell-pso", "run", "study.toml")
    status = run(folder, programs / "asktell-pso", "status", "study.toml", "--json")
    if not re.search(r'"completed":\s*6\b', status):
        sys.exit(f"The command line did not complete its study: {status}")
    run(folder, programs / "asktell-pso", "init", "starter.toml")


with tempfile.TemporaryDirectory() as scratch:
    dist = Path(scratch, "dist")
    run(ROOT, sys.executable, "-m", "build", "--outdir", dist)
    sources = [*dist.glob("*.whl"), *dist.glob("*.tar.gz"), f"git+{ROOT.as_uri()}"]
    for python in sys.argv[1:]:
        environment = Path(tempfile.mkdtemp(dir=scratch))
        run(scratch, python, "-m", "venv", environment)
        programs = environment / "bin"
        for source in sources:
            print(run(scratch, programs / "python", "-V").strip(), Path(str(source)).name)
            run(scratch, programs / "pip", "install", source)
            use(Path(tempfile.mkdtemp(dir=scratch)), programs)
            run(scratch, programs / "pip", "uninstall", "-y", "asktell-pso")
