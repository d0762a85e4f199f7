from engine.wording import counted


def test_only_one_is_singular():
    assert [counted(n, "part") for n in (0, 1, 1200)] == ["0 parts", "1 part", "1,200 parts"]
