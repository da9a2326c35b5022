"""Limits of a config file."""

import pytest

from cfbench.config import read_toml
from cfbench.errors import CfbenchError


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graphs = " + "[" * 5000 + "]" * 5000, "over 32 deep"),
        ("graphs = " + "[" * 32 + "]" * 32, "over 32 deep"),
        ("a = " + "{a = " * 5000 + "1" + "}" * 5000, "over 32 deep"),
        ("a" + ".a" * 900 + " = 1", "over 32 deep"),
        ("seed = " + "9" * 5000, "too long"),
    ],
    ids=["lists", "just over", "tables", "dotted keys", "digits"],
)
def test_a_value_beyond_the_limits_is_refused(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(CfbenchError, match=cause):
        read_toml(tmp_path / "c.toml")


def test_the_deepest_value_that_is_allowed_is_read(tmp_path):
    (tmp_path / "c.toml").write_text("a = " + "[" * 31 + "]" * 31)
    assert str(read_toml(tmp_path / "c.toml")["a"]).count("[") == 31
