import shlex
from pathlib import Path

import pytest

from pe_lab.engines.emulator.command_line import advice, locate
from pe_router.errors import BadInput


@pytest.mark.parametrize(
    "line",
    [
        "a > out",
        "a >out",
        "a 2>&1",
        "a < in",
        "a | b",
        "a && b",
        "a; b",
        "a &",
        "a $HOME",
        "a ${X}/y",
    ],
)
def test_words_meant_for_a_shell_are_pointed_out(line):
    assert "No shell runs it" in advice("it", shlex.split(line), "")


@pytest.mark.parametrize(
    "line",
    ["sh -c 'a > $b'", "nice bash -c a;", "curl http://{to}/?a=1&b=2", "python3 -c 'a; b'", "a x$"],
)
def test_words_that_do_what_they_seem_to_pass(line):
    assert advice("it", shlex.split(line), "") == ""


def test_a_script_is_sought_beside_the_scenario_and_then_here():
    Path("study").mkdir()
    with pytest.raises(BadInput, match="beside the scenario or in the current folder"):
        locate("./script", "study")
    Path("script").touch(0o755)
    assert (locate("./script", "study"), advice("it", ["./script"], "study")) == ("./script", "")
    Path("study/script").touch(0o755)
    assert Path(locate("./script", "study")) == Path("study/script")
    assert "the one in study" in advice("it", ["./script"], "study")


def test_a_script_named_without_its_path_is_pointed_out():
    Path("my-script").touch(0o755)
    with pytest.raises(BadInput, match=r"write \./my-script"):
        locate("my-script", "")
