"""Walks from raw layers to a design in the real desktop, and takes the manual's pictures.

python scripts/screenshots.py [--review FOLDER] [LANGUAGE ...]

With --review it also pictures every other dialog and map, and keeps the reports, in that folder.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from qaudal.tests.support.real_qgis import Qgis

HERE = Path(__file__).resolve().parent
IMAGES = HERE.parent / "docs" / "images"
DEMO = HERE.parent / "build" / "demo" / "map.png"  # the README's picture


def program(name):
    return shutil.which(name) or sys.exit(f"The pictures need {name}: apt install {name}")


def shrink(source, target):
    """A palette makes a screenshot a third of the size."""
    subprocess.run([program("pngquant"), "--force", "--nofs", "-o", target, source], check=True)


def photograph(page, target, scratch):
    """The top of a report, in a real browser."""
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--disable-component-update", "--no-first-run", "--window-size=820,1230"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # it will not start as root otherwise
    flags += [f"--user-data-dir={scratch}/browser", f"--screenshot={target}"]
    subprocess.run([program("chromium"), *flags, page.as_uri()], check=True, capture_output=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", default=["en", "es"])
    parser.add_argument("--review", type=Path)
    given = parser.parse_args()
    if DEMO.exists():
        shrink(DEMO, IMAGES / "example.png")
    for language in given.languages:
        with tempfile.TemporaryDirectory() as scratch:
            qgis = Qgis(scratch, language)
            # QGIS marks the layers under its temporary folder as scratch layers.
            qgis.environment["TMPDIR"] = tempfile.mkdtemp(dir=scratch)
            folder = (given.review or Path(scratch)).resolve() / language
            folder.mkdir(parents=True, exist_ok=True)
            qgis.desktop(
                HERE / "tour.py",
                1800,
                "1440x900" if given.review else "1366x768",
                folder=folder,
                everything=bool(given.review),
            )
            photograph(folder / "walk-size.html", folder / "walk-report.png", scratch)
            for picture in folder.glob("walk-*.png"):
                shrink(picture, IMAGES / f"{picture.stem}-{language}.png")
            for picture in folder.glob("map-*.png"):
                shrink(picture, IMAGES / picture.name.removeprefix("map-"))


if __name__ == "__main__":
    main()
