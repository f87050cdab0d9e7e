import pytest

from gridsim.core.flag_names import on_command_line, reworded


@pytest.mark.parametrize(
    ("written", "python"),
    [
        (
            "Add --overwrite to replace it, or another --out",
            "Add overwrite=True to replace it, or another `out`",
        ),
        ("Give --no-maps.", "Give maps=False."),
        ("Use --set time.years=2.5.", 'Use set={"time.years": 2.5}.'),
        ("Use --set a.b=true, or --set c=month", 'Use set={"a.b": True}, or set={"c": "month"}'),
        ("'--out' and a--b are the user's words", "'--out' and a--b are the user's words"),
    ],
)
def test_flags_become_arguments_for_a_python_caller_alone(written, python):
    assert reworded(written) == python
    with on_command_line():
        assert reworded(written) == written
