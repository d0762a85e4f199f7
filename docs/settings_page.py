"""Write settings.md from the declarations: `python -m docs.settings_page`."""

from pathlib import Path

from demviewer.cli.flags import default_in_words, flag_of
from engine.settings import GROUPS, parameters_of
from engine.settings.parameter import Parameter

INTRODUCTION = """\
# Settings

<!-- Written by `python -m docs.settings_page`. Edit engine/settings/ instead. -->

Each setting is a flag of `demviewer run`, a field in the window, a key of a settings file and a
keyword of `engine.Settings`. The key is the flag with underscores: `--w-data` is `w_data`. A switch
is turned off with `--no-`, as in `--no-mend`, and a list is given with commas. A setting marked
*live* can be changed in the window during a run.

A settings file is TOML, and flags override it. Sections are optional.

```toml
seed = 3
energy = "flux"
w_data = 100
moves = ["birth_death", "edge", "corner"]
```
"""


def row(name: str, declared: Parameter) -> str:
    label = declared.label + (f" ({declared.unit})" if declared.unit else "")
    meaning = declared.help + (" *Live.*" if declared.live else "")
    default = default_in_words(declared) or "not set"
    return f"| `{flag_of(name)}` | {label} | {default} | {declared.allowed} | {meaning} |"


def page() -> str:
    lines = [INTRODUCTION]
    for title, group in GROUPS.items():
        lines += [f"## {title}", "", "| flag | in the window | default | allowed | meaning |"]
        lines += ["|---" * 5 + "|", *(row(*item) for item in parameters_of(group).items()), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), encoding="utf-8")
