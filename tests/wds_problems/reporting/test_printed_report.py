"""The report as a PDF from Chromium, read back."""

import re

import numpy as np
import pytest
from spokes import three_spokes

from wds_problems.cli import main

pytestmark = pytest.mark.slow

N_PIPES = 259
LONG_ID = "W" * 31
TITLE = 'Mill "Lane" </style> £'
PAPER_WIDTHS = {"A4": 595, "Letter": 612}  # points
MARGIN = 42


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed")
    (folder / "a.inp").write_text(three_spokes(N_PIPES).replace("J7 ", f"{LONG_ID} "))
    (folder / "p.csv").write_text("Diameter (mm),Price\n80,20.37\n150,50.11\n300,140.5\n")
    words = [str(folder / "a.inp"), "--catalog", str(folder / "p.csv"), "--min-pressure", "20"]
    words += ["--evals", "100", "--no-stress-test", "--title", TITLE, "--currency", "£"]
    assert main(["solve", *words, "--out", str(folder / "out")]) == 0
    return folder / "out"


def colours_of(page):
    pixels = np.asarray(page.render(scale=1.5).to_pil().convert("RGB"))
    return pixels.astype(int)


@pytest.mark.parametrize("paper", PAPER_WIDTHS)
def test_it_prints_whole(paper, result, opened):
    pdfium = pytest.importorskip("pypdfium2")
    page = opened(result)
    page.select_option("#layer", label="Velocity")  # which must not change what is printed
    rows = page.locator(".rows tbody tr").evaluate_all(
        "rows => rows.map((row) => row.textContent.replace(/\\s/g, ''))"
    )
    pages = list(pdfium.PdfDocument(page.pdf(format=paper, print_background=False)))
    texts = [each.get_textpage().get_text_bounded() for each in pages]

    whole = re.sub(r"\s", "", "".join(texts))
    assert len(rows) > 2 * N_PIPES
    assert [row for row in rows if row not in whole] == []
    assert len(re.findall(r"pipe P\d+ size", "".join(texts))) == N_PIPES
    for hint in ("Scroll", "Drag to pan", "Whole network", "should appear here"):
        assert hint not in "".join(texts)

    for number, (sheet, text) in enumerate(zip(pages, texts, strict=True), 1):
        assert f"Page {number} of {len(pages)}" in text and TITLE in text
        if re.search(r"pipe P\d+ size", text):
            assert "cost (£)" in text
        boxes = sheet.get_textpage()
        right = max(boxes.get_rect(index)[2] for index in range(boxes.count_rects()))
        assert right < PAPER_WIDTHS[paper] - MARGIN + 1

    # Each drawing is on one page with its caption and its legend.
    [section] = [text for text in texts if "From reservoir R to junction" in text]
    assert "chainage (m)" in section and "required head" in section
    [at] = [index for index, text in enumerate(texts) if "Margin of pressure" in text]
    assert "Not to scale" in re.sub(r"(\S)\1", r"\1", texts[at])  # a label's edge doubles it
    words = pages[at].get_textpage()
    start, _ = words.search("fails a limit, or is cut off").get_next()
    left, bottom, _, top = words.get_charbox(start)
    row = round(1.5 * (pages[at].get_height() - (bottom + top) / 2))
    assert colours_of(pages[at])[row, round(1.5 * (left - 10))].tolist() == [0xD7, 0x19, 0x1C]
