"""A deposit asked for by the hash of its blocks."""

import pytest

import orecast
from orecast.store import workspace as module
from tests import mines

HASH = mines.deposit().content_hash


@pytest.fixture(autouse=True)
def small_demo(monkeypatch):
    demo = mines.deposit(7, name="demo-small")
    monkeypatch.setattr(module, "DEMOS", {demo.name: lambda: demo})
    return demo


@pytest.mark.parametrize("pin", [HASH, HASH[:16], HASH[:33].upper()])
def test_the_name_chooses_among_deposits_with_those_blocks(workspace, pin):
    for name in ("first", "second"):
        workspace.add_deposit(mines.deposit(name=name))
    assert [workspace.deposit(name, pin).name for name in ("first", "second", "gone")] == ["first", "second", "first"]


def test_a_renamed_deposit_is_found_though_another_has_taken_its_name(workspace):
    workspace.add_deposit(mines.deposit())
    workspace.rename_deposit("small", "north")
    workspace.add_deposit(mines.deposit(1))
    assert workspace.deposit("small", HASH).name == workspace.deposit("demo-small", HASH).name == "north"


@pytest.mark.parametrize("name", ["demo-small", "gone"])
def test_a_demo_is_found_before_its_first_use(workspace, small_demo, name):
    assert workspace.deposit(name, small_demo.content_hash).name == "demo-small"


def test_a_demo_comes_before_its_copy(workspace, small_demo):
    workspace.add_deposit(mines.deposit(7, name="copy"))
    assert workspace.deposit("demo-small", small_demo.content_hash).name == "demo-small"


@pytest.mark.parametrize(
    ("name", "pin", "message"),
    [
        ("small", HASH, "'small' has other blocks"),
        ("demo-small", HASH, "'demo-small' has other blocks"),
        ("gone", HASH, "no deposit named 'gone', and none with the blocks"),
        *[("small", pin, "16 to 64 hexadecimal digits") for pin in ("", HASH[:15], HASH + "0", "z" * 16)],
    ],
)
def test_other_blocks_are_never_given(workspace, name, pin, message):
    workspace.add_deposit(mines.deposit(1))
    with pytest.raises(orecast.InputError, match=message):
        workspace.deposit(name, pin)
    assert [entry.name for entry in workspace.deposits()] == ["small"]
