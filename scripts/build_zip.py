"""Packs the plugin as dist/qaudal.zip, or at the path given."""

import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

CHECKOUT = Path(__file__).resolve().parents[1]
FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("engine", "plugin", "ui", "i18n")


def build_zip(target):
    paths = [CHECKOUT / name for name in FILES]
    paths += sorted(path for folder in FOLDERS for path in (CHECKOUT / folder).rglob("*"))
    target.parent.mkdir(parents=True, exist_ok=True)
    with ZipFile(target, "w") as archive:
        for path in paths:
            name = path.relative_to(CHECKOUT)
            if path.is_file() and not any(p.startswith((".", "__pycache__")) for p in name.parts):
                # A fixed date and mode: the same source gives the same zip.
                entry = ZipInfo(f"qaudal/{name.as_posix()}")
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, path.read_bytes(), ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1]) if sys.argv[1:] else CHECKOUT / "dist" / "qaudal.zip"))
