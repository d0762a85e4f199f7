import numpy as np
import pytest

from demviewer.actions.attaching import ATTACHMENTS
from demviewer.advice import without_flags
from demviewer.panes.notes import NotesPane
from engine.settings import Settings, parameters_of
from tests.support.dem_files import write_raster


@pytest.mark.parametrize("field", ["footprints", "dtm", "vegetation_mask", "orthophoto", "aoi"])
def test_the_flag_of_a_file_becomes_its_menu_item(field):
    advice = f"Add one (--{field.replace('_', '-')}) first."
    assert without_flags(advice) == f"Add one (File › Add › {ATTACHMENTS[field].title}) first."


def test_the_flag_of_a_setting_becomes_its_label_and_a_file_name_stays():
    label = parameters_of(Settings)["z_scale"].label
    assert without_flags("Give --z-scale 0.3048.") == f"Give the setting “{label}” as 0.3048."
    assert without_flags("Check --z-scale too.") == f"Check the setting “{label}” too."
    assert without_flags("a--dtm.tif, --unknown") == "a--dtm.tif, --unknown"


def test_the_notes_name_no_flag(start, tmp_path):
    heights = np.pad(np.random.default_rng(0).normal(400, 0.02, (100, 100)), 20)
    user = start(with_3d=False)
    user.open(write_raster(tmp_path / "collar.tif", heights))
    text = user.bench.pane(NotesPane).text.toPlainText()
    assert "as height keeps them" in text and "--" not in text
