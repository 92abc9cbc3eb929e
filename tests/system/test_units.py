"""The C++ tests, on one to three ranks."""
import subprocess

import pytest
from program import BUILD, ENVIRONMENT, GIVING_WAY, mpirun


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_unit_tests_pass(ranks):
    selection = ["--gtest_filter=-Formula.*"] if ranks > 1 else []
    launcher = mpirun(ranks) if ranks > 1 else GIVING_WAY
    result = subprocess.run([*launcher, BUILD / "unit_tests", "--gtest_brief=1", *selection],
                            env=ENVIRONMENT, capture_output=True, text=True, timeout=2500)
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-3000:]
    assert result.stdout.count("[  PASSED  ]") == ranks
