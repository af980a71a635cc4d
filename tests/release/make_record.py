"""Records what a release offers. In a checkout of that release, with this folder copied into it:

    python -m tests.release.make_record FOLDER

The records in this folder are named after their commits, and results.json is of a49dbd0. They
stand for users' programs, so they are never made again from later code.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.release import uses
from tests.release.describing import figures_in


def write(record, path):
    """JSON with a line for each entry of the second level."""
    tables = (
        f"{json.dumps(title)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n}"
        for title, table in record.items()
    )
    path.write_text("{" + ",\n".join(tables) + "}\n", encoding="utf-8")


if __name__ == "__main__":
    out = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("python", "commands"):
            Path(scratch, name).mkdir()
        objects = uses.returned_objects(Path(scratch, "python"))
        write(uses.interface(objects), out / "interface.json")
        folders = {
            name: uses.run_command(name, Path(scratch, "commands")) for name in uses.COMMANDS
        }
        results = {name: figures_in(each, {}) for name, each in folders.items()}
        results["calibrate m"] = {"fit_daily.csv": results["calibrate m"]["fit_daily.csv"]}
        write(results, out / "results.json")
