"""Follows a tutorial as its reader would."""

import os
import re
import subprocess
import sysconfig

from tests.studies import ROOT, run_script

TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))


def follow(tutorial, folder):
    """Save the blocks that have a title, run the others, and return the page that they make."""
    blocks = re.findall(
        r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', tutorial.read_text("utf-8"), re.M | re.S
    )
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    for language, title, text in blocks:
        if title:
            (folder / title).write_text(text, "utf-8")
        elif language == "sh":
            command, env = ["sh", "-ec", text], os.environ | {"PATH": path}
            subprocess.run(command, cwd=folder, env=env, check=True, timeout=600)
    code = [text for language, title, text in blocks if language == "python" and not title]
    (folder / "tutorial.py").write_text("\n".join(code), "utf-8")
    print(run_script(folder / "tutorial.py", folder))
    (page,) = folder.glob("*.html")
    return page
