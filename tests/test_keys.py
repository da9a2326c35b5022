import random
import shutil
import subprocess
from dataclasses import dataclass

import pytest

from cfbench import keys
from cfbench.errors import CfbenchError


@dataclass
class Box:
    side: int = 1

    def __post_init__(self):
        if self.side > 1000:
            raise ValueError("it does not fit")


def parse(name):
    side = keys.Key(keys.number, "a number")
    return keys.parse(name, {"box": Box}, "a shape", lambda cls, given: {"side": side})


def test_case_spaces_and_stray_commas_are_ignored():
    assert parse("BOX: Side = 1k,") == Box(1000)
    assert parse("box") == parse("box:") == Box()
    assert keys.join(*keys.split("A:b=1, c=x")) == "a:b=1,c=x"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bax", "'bax' is not a shape; did you mean 'box'?"),
        ("box:size=1", "box:size=1: unknown key 'size'; did you mean 'side'?"),
        ("box:side=x", "box:side=x: 'side' is 'x'; give a number."),
        ("box:side=1,side=1", "box:side=1,side=1: 'side' is given twice; give it once."),
        ("box:side=2k", "box:side=2k: it does not fit."),
    ],
)
def test_an_error_names_the_key(name, message):
    with pytest.raises(CfbenchError) as error:
        parse(name)
    assert str(error.value) == message


def test_whole_numbers_are_exact():
    texts = ["9223372036854775807", "1e6", "1.5k", "1_000", "0.51", "1.0", "nan", ""]
    values = [2**63 - 1, 1000000, 1500, 1000, 0.51, 1, None, None]
    assert [repr(keys.number(text)) for text in texts] == list(map(repr, values))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rmat:scale={12..17..2},a=1", "rmat:scale=12,a=1 rmat:scale=14,a=1 rmat:scale=16,a=1"),
        ("q={5,50}%", "q=5% q=50%"),
        ("{a,b}{1,2}", "a1 a2 b1 b2"),
        ("x{a,{2..0},}", "xa x2 x1 x0 x"),
        ("{08..10}", "08 09 10"),
        ("{a..c}", "a b c"),
        ("{a}{1..b}{}", "{a}{1..b}{}"),
        ("{a{b,c}}", "{ab} {ac}"),
        ("}{a,{b,c}", "}{a,b }{a,c"),
    ],
)
def test_braces(text, words):
    assert list(keys.expand_braces(text)) == words.split()
    assert keys.count_braces(text) == len(words.split())


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_braces_expand_as_in_bash():
    rng = random.Random(0)

    def part(depth):
        ends = [rng.choice(["-2", "0", "1", "3"]) for _ in range(rng.choice([2, 3]))]
        inner = [word(depth - 1) for _ in range(2 if depth else 0)]
        return rng.choice(["x", "{" + "..".join(ends) + "}", "{" + ",".join([*inner, "y"]) + "}"])

    def word(depth):
        return "".join(part(depth) for _ in range(rng.randint(1, 2)))

    texts = ["=" + word(1) for _ in range(100)]
    script = "".join(f"echo {text}\n" for text in texts)
    lines = subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout
    assert [" ".join(keys.expand_braces(text)) for text in texts] == lines.splitlines()


def test_counting_expands_nothing():
    assert keys.count_braces("{1..1000000000000}{a,b}" * 3) == 8 * 10**36
    with pytest.raises(CfbenchError, match="too many braces"):
        keys.count_braces("{a," * 5000 + "}" * 5000)
