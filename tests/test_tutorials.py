import re

import pytest

from tests.tutorials import TUTORIALS, follow


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_runs_and_ends_in_a_picture(tutorial, tmp_path):
    assert "Plotly.newPlot" in follow(tutorial, tmp_path).read_text("utf-8")
    last_line = tutorial.read_text("utf-8").splitlines()[-1]
    assert re.fullmatch(rf"!\[.+\]\(\.\./images/{tutorial.stem}\.png\)", last_line)
