"""The papers' own energies and presets on one real site.

python -m benchmarks.papers DATA
"""

import argparse
import tempfile
from pathlib import Path

import engine
from benchmarks.commands import evaluated, print_heading, print_row, run

SITE = "gothenburg"  # it has no trees, which these energies take for buildings
METHODS = (
    "--energy flux",
    "--preset tournaire",
    "--energy volume",
    "--preset ortner --roofs profile",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds sites/")
    site = parser.parse_args().data / "sites" / SITE
    print_heading("flags", ("quality", "rmse_m", "parts", "seconds"))
    with tempfile.TemporaryDirectory() as scratch:
        for flags in METHODS:
            done = run(site / "dsm.tif", Path(scratch), *flags.split())
            figures = evaluated(engine.open_project(Path(scratch, "project.demv")), site).figures
            parts, seconds = done.report["figures"]["parts"], round(done.seconds, 1)
            print_row(f"`{flags}`", (figures["quality"], figures["rmse_m"], parts, seconds))


if __name__ == "__main__":
    main()
