from engine import kernels


def test_the_cache_key_follows_a_callee_in_another_file(tmp_path, monkeypatch):
    package = tmp_path / "engine"
    package.mkdir()
    (package / "caller.py").write_text("from engine.middle import helper\n")
    (package / "middle.py").write_text("from engine import callee\n")
    monkeypatch.setattr(kernels, "_SOURCE_ROOT", tmp_path)

    def key_after(name, source):
        (package / name).write_text(source)
        kernels._source_of.cache_clear()
        return kernels._fingerprint.__wrapped__("engine.caller")

    try:
        first = key_after("callee.py", "LIMIT = 1\n")
        assert key_after("unrelated.py", "LIMIT = 5\n") == first
        assert key_after("callee.py", "LIMIT = 2\n") != first
    finally:
        kernels._source_of.cache_clear()


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DEMVIEWER_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert kernels.cache_root.__wrapped__().is_dir()
