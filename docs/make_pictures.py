"""Draws the walk-throughs' pictures by following them. Those of the report need Chromium."""

import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import sync_playwright

from wds_problems.cli import main

DOCS = Path(__file__).resolve().parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def photograph(page, folder, first, last, name):
    """The part of a report from one element to another."""
    page.goto(Path(folder, "report.html").resolve().as_uri())
    page.wait_for_selector("body.drawn")
    page.set_viewport_size({"width": 1200, "height": 8000})  # tables are drawn only in view
    top, bottom = (page.locator(each).first.bounding_box() for each in (first, last))
    height = bottom["y"] + bottom["height"] - top["y"]
    clip = {"x": 0, "y": top["y"] - 8, "width": 1200, "height": height + 16}
    page.screenshot(path=f"{name}.png", clip=clip, full_page=True)


def report_pictures():
    exec("\n".join(blocks("engineer.md", "python")), {})
    for command in "".join(blocks("engineer.md", "sh")).splitlines():
        main(shlex.split(command, comments=True)[1:])
    main([*shlex.split(blocks("schedules.md", "sh")[0])[1:], "--out", "pumping"])
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 800}, offline=True)
        photograph(page, "today", ".controls", "#legend", "report_today")
        photograph(page, "curve", "#front", "#front", "report_curve")
        photograph(page, "plan", "h1", "#stated-limits", "report_basis")
        photograph(page, "plan", ".controls", "#legend", "report_map")
        photograph(page, "plan", "#periods figure", "#periods", "report_day")
        photograph(page, "plan", "#section", "#section", "report_section")
        photograph(page, "pumping", "#schedule", "#schedule", "report_schedule")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(DOCS.parent / "examples", "examples")
        exec("\n".join(blocks("pymoo_user.md", "python")), {"__name__": "walk_through"})
        report_pictures()
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS)
