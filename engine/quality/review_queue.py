"""A project's findings as the queue that a reviewer works through."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from engine.model.finding import Finding, FindingList, FindingReview
from engine.model.project import Project
from engine.quality.findings import find_faults


def current_findings(project: Project) -> tuple[Finding, ...]:
    """The findings: those stored if they are up to date, else those on the surface in memory, else
    none.
    """
    result, stored = project.result, project.findings
    if stored is not None and stored.is_of(result.buildings):
        return stored.findings
    if result.surface is None or (result.parts and not result.buildings):
        return ()
    return find_faults(result.buildings, result.parts, result.surface, searched=project.searched)


def with_current_findings(project: Project) -> Project:
    """The project with `current_findings` stored, so that they are sought only once."""
    return replace(
        project, findings=FindingList.of(current_findings(project), project.result.buildings)
    )


def review_queue(project: Project, dismissed: bool = False) -> list[Finding]:
    """The open findings, or the dismissed ones, with the heaviest first."""
    return sifted(current_findings(project), project, dismissed)


def sifted(findings: Iterable[Finding], project: Project, dismissed: bool = False) -> list[Finding]:
    """Of some findings, those that are open, or dismissed.

    Accepting or rejecting a house settles its faults.
    """
    buildings = project.result.buildings if project.reviews else ()
    settled = {b.id for b in buildings if project.review_of(b).status != "open"}
    return [
        finding
        for finding in findings
        if (finding.kind == "missed" or finding.building not in settled)
        and _is_dismissed(project, finding) == dismissed
    ]


def review_of_finding(project: Project, finding: Finding) -> FindingReview:
    """The latest review of that place, or a blank one."""
    return _latest_review(project, finding) or FindingReview(finding.kind, finding.polygon)


def with_finding_review(project: Project, finding: Finding, **changes: Any) -> Project:
    """Set whether a finding is `dismissed`, or its `note`."""
    old = review_of_finding(project, finding)
    new = replace(old, polygon=finding.polygon, **changes)
    # One that reaches beyond this finding may be about others too, so it stays.
    others = [r for r in project.finding_reviews if r is not old or r.polygon != finding.polygon]
    needed = new.dismissed or new.note or any(review.is_about(finding) for review in others)
    return replace(project, finding_reviews=(*others, new) if needed else tuple(others))


def _is_dismissed(project: Project, finding: Finding) -> bool:
    review = _latest_review(project, finding)
    return review is not None and review.dismissed


def _latest_review(project: Project, finding: Finding) -> FindingReview | None:
    about = (review for review in reversed(project.finding_reviews) if review.is_about(finding))
    return next(about, None)
