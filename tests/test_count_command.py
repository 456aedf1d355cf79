"""`cpedo count`."""

import json

import pytest
from click.testing import CliRunner

from cpedo.cli import main


def test_a_real_hour_at_the_wrist(data):
    path = data / "files/walks/oxwalk_wrist_25hz.csv"
    result = CliRunner().invoke(main, ["count", "--json", str(path)])
    assert json.loads(result.stdout)["steps"] == pytest.approx(4064, rel=0.05)


def test_a_missing_file_exits_with_1_and_its_name_stays_text():
    result = CliRunner().invoke(main, ["count", "no\x1b[2Jfile.csv"])
    assert result.exit_code == 1
    assert r"no\x1b[2Jfile.csv" in result.stderr
