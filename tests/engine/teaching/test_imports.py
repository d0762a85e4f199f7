import subprocess
import sys

AT_START = ("engine.pipeline", "engine.quality.comparison", "engine.teaching.recording")
SLOW = ("matplotlib", "higra", "scipy.signal", "scipy.sparse.csgraph", "scipy.spatial")


def test_what_the_window_starts_with_loads_no_slow_library():
    script = f"import sys, {', '.join(AT_START)}; print(*sys.modules.keys() & {SLOW})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
