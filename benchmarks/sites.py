"""The default run on the real sites: outlines, roofs, houses and solids.

python -m benchmarks.sites [DATA] [--sites NAME...] [--given] [--out DIR] [-- FLAGS OF RUN]

Every figure comes from `demviewer run` and the judging tools, which share no code with it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

COLUMNS = (
    *("quality", "within_1m", "within_25cm", "facing", "faces_per_100m2", "corners_per_face"),
    *("slivers", "house_f1", "solids", "faults", "fallbacks", "seconds"),
)
NOT_GEOREFERENCED = {"ign_town", "marseille"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared/data"))
    parser.add_argument("--sites", nargs="+", help="default: all")
    parser.add_argument("--given", action="store_true", help="give the reference footprints")
    parser.add_argument("--out", type=Path, help="keep each run's results under this folder")
    arguments, flags = parser.parse_known_args()
    sites = arguments.data / "sites"
    print(_row("site", COLUMNS), _row("---", ["---"] * len(COLUMNS)), sep="\n")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.sites or sorted(site.name for site in sites.iterdir()):
            out = (arguments.out or Path(scratch)) / name
            rows.append(
                figures_of(sites / name, out, arguments.given, [f for f in flags if f != "--"])
            )
            print(_row(name, [rows[-1].get(column, "") for column in COLUMNS]), flush=True)
    known = ([row[column] for row in rows if column in row] for column in COLUMNS)
    print(_row("mean", [round(mean(values), 1) if values else "" for values in known]))


def figures_of(site: Path, out: Path, given: bool, flags: list[str]) -> dict[str, float]:
    """Run one site and judge it. Given footprints are judged under 3DBAG's roofs, if it has any."""
    footprints, model = site / "footprints.geojson", out / "buildings.city.json"
    words = ["--footprints", footprints] if given else []
    if site.name in NOT_GEOREFERENCED:
        words += ["--pixel-size", 0.5, "--z-scale", 0.2]
    run = [sys.executable, "-m", "demviewer", "run", site / "dsm.tif", "--out", out, *words, *flags]
    if (done := subprocess.run(list(map(str, run)), capture_output=True, text=True)).returncode:
        sys.exit(done.stderr)

    def judged(tool: str, *arguments: object) -> dict:
        command = [sys.executable, site.parents[2] / "tools" / tool, *arguments]
        return json.loads(subprocess.run(list(map(str, command)), capture_output=True).stdout)

    report, solids = (
        json.loads((out / "report.json").read_bytes()),
        judged("check_solids.py", model),
    )
    figures = {
        "solids": solids["solids"],
        "faults": sum(solids["faults"].values()),
        "fallbacks": report["figures"]["fallbacks"],
        "seconds": round(report["seconds"]["total"], 1),
    }
    if footprints.exists():
        rival = site / "lod2.city.json"
        inside = ["--inside", rival] if given and rival.exists() else []
        figures |= judged("score.py", site, model) | judged("review_score.py", site, out)
        figures |= judged("roof_fidelity.py", site, model, *inside)
    return figures


def _row(label: str, cells: list | tuple) -> str:
    return f"| {label} | " + " | ".join(map(str, cells)) + " |"


if __name__ == "__main__":
    main()
