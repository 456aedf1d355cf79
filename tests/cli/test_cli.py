"""What all commands share."""

import subprocess
import sys

import pytest
from click.testing import CliRunner

import cpedo
from cpedo.cli import main


def test_runs_as_a_module():
    output = subprocess.check_output([sys.executable, "-m", "cpedo", "--version"], text=True)
    assert cpedo.__version__ in output


@pytest.mark.parametrize(
    "arguments",
    [["walk"], ["count"], ["count", "--rate", "2", "a.csv"], ["demo", "--height", "180"]],
)
def test_bad_usage_exits_with_2(arguments):
    assert CliRunner().invoke(main, arguments).exit_code == 2


def test_demo_says_that_it_is_simulated():
    result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 0
    assert "simulated" in result.stdout
