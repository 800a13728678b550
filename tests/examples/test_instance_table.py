import instances
import pytest


def test_the_table_tells_a_matching_optimum_from_a_contradicted_one(tmp_path, capsys):
    folder = tmp_path / "knapsack"
    folder.mkdir()
    for name in ("right", "wrong"):
        (folder / name).write_text("2 3\n5.26 2\n4 2")
    (folder / "optima.csv").write_text("name,optimum\nright,5.3\nwrong,9\n")
    with pytest.raises(SystemExit, match="contradict"):
        instances.main([str(tmp_path)])
    right, wrong = capsys.readouterr().out.splitlines()[-2:]
    assert right.startswith("| right | 5.3 | 5.26 |")
    assert right.endswith("| optimal |")
    assert wrong.endswith("| WRONG |")
