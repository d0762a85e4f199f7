import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
from PIL import Image

from engine.files.review_report import write_review_report
from engine.model.building import Skipped
from engine.model.project import Review
from engine.quality.review_queue import review_queue, with_finding_review
from tests.support.projects import GABLE, hamlet, hamlet_on_disk, with_result


class Page(HTMLParser):
    def __init__(self, project, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        write_review_report(project, folder / "review.html")
        self.feed((folder / "review.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_holds_its_pictures_and_users_text_stays_text(tmp_path):
    project = replace(hamlet(), reviews={1: Review("accepted", "<b>x</b> {{ 1 + 1 }}")})
    gable, flat, hipped = project.result.buildings
    buildings = gable, flat, replace(hipped, id='"><i>worst', rmse=4.0)
    page = Page(
        with_result(project, buildings=buildings, skipped=(Skipped("<u>", "Why."),)), tmp_path
    )
    assert not page.tags & {"b", "i", "u", "script", "link"}
    assert "<b>x</b> {{ 1 + 1 }}" in page.text
    assert page.text.index('"><i>worst') < page.text.index(gable.id)
    assert "poor fit" in page.text
    assert len(page.links) == 2
    for link in page.links:
        picture = Image.open(
            io.BytesIO(base64.b64decode(link.removeprefix("data:image/png;base64,")))
        )
        assert np.asarray(picture).std() > 10


def test_the_findings_lead_the_page(tmp_path):
    project = hamlet(parts=[GABLE])
    first, second = review_queue(project)
    page = Page(
        with_finding_review(project, second, dismissed=True, note="<b>a tent</b>"), tmp_path
    )
    assert page.text.index(first.sentence) < page.text.index("Figures")
    assert "1 open, 1 dismissed" in page.text and "<b>a tent</b>" in page.text
    assert len(page.links) == 1 + 2 and "b" not in page.tags


def test_without_its_dem_the_page_keeps_the_figures_and_says_why(tmp_path):
    project = hamlet_on_disk(tmp_path)
    (tmp_path / "dsm.tif").unlink()
    page = Page(project, tmp_path)
    assert "There are no maps. dsm.tif" in page.text
    assert project.result.buildings[0].id in page.text
    assert not page.links
