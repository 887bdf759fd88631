"""Redraw the pictures in this folder: the gallery, the README's graph, and a page from explore.

Usage: python docs/images/redraw.py

The last needs playwright, and chromium on PATH. examples/theory.py draws theory.png, and
docs/refresh.py the guide's own pictures.
"""

import contextlib
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).resolve().parent
ROOT = IMAGES.parent.parent
#: The browser's window, and the place in it at which the pointer rests, in pixels.
WINDOW, POINTER = {"width": 960, "height": 720}, (520, 400)

run_snippets = runpy.run_path(str(ROOT / "docs" / "refresh.py"))["run_snippets"]


def run_page(page):
    """Run a page's snippets, for the files that they write."""
    list(run_snippets(page.read_text(encoding="utf-8"), page.name))


def photograph(html, picture):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW, offline=True)
        page.goto(html.resolve().as_uri())
        page.wait_for_selector(".slider-group")
        page.mouse.move(*POINTER)
        page.wait_for_selector(".hovertext")
        page.screenshot(path=picture)


if __name__ == "__main__":
    plt.switch_backend("Agg")
    gallery = [sys.executable, ROOT / "examples" / "gallery.py", "--output", IMAGES / "gallery"]
    subprocess.run(gallery, check=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page(ROOT / "README.md")
        shutil.copyfile("graph.png", IMAGES / "graph.png")
        run_page(ROOT / "docs" / "guide" / "antichains.md")
        photograph(Path("diamonds.html"), IMAGES / "explore.png")
