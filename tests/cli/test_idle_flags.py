import pytest

import fewfield as ff
from fewfield.cli import main


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("calibrate a.csv b.csv --readings r.csv -n 5", "-n"),
        ("calibrate a.csv b.csv --picture beam.png", "--picture"),
        ("plan --freq 1GHz --plane 1 --positions a.csv --step 0.1", "--step"),
        ("plan --freq 1GHz --plane 1 --scan-plane 2,2,1 --max-theta 60", "--max-theta"),
        ("plot a.csv --scale dbi", "--scale"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(command, flag, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ff.write(ff.NearField(1e9, [0, 0, 1], [1, 0, 0], 1), "a.csv")
    assert main(command.split()) == 2
    assert flag in capsys.readouterr().err
