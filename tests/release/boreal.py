"""The boreal method's frozen results: python -m tests.release.boreal

They show that a change to the code changed no result. Renew them when a result changes on purpose.
"""

import tempfile
from pathlib import Path

from tests.release import uses
from tests.release.describing import figures_in
from tests.release.make_record import write

RECORD = Path(__file__).with_name("boreal.json")
_MEASURES = (
    "harvest,date=1999-03-01,site=mineral,min_age_yr=100,area_ha=3",
    "harvest,date=2006-03-01,min_volume_m3_ha=200,buffer_m=10,residues=removed",
    "harvest,date=2007-02-01,site=peat,share=0.4",
    "fertilisation,date=2006-06-01,max_distance_m=60,n_kg_ha=150,p_kg_ha=40",
    "ditch_cleaning,date=2006-09-01,drained=true",
    "rewetting,date=2008-09-01,drained=true,max_distance_m=100",
)
COMMANDS = {
    "run": [uses.EXAMPLE, *uses.PERIOD, *(f"--measure={each}" for each in _MEASURES)],
    "scenarios": uses.COMMANDS["scenarios"],
    "plan": uses.COMMANDS["plan"],
    "calibrate": [*uses.CALIBRATION, "--fit", "N", "--fit", "P"],
    "region": [uses.EXAMPLE / "region.toml", *uses.PERIOD[:3], "2006-12-31", "--workers", 1],
}


def figures_of(command, folder, recorded):
    return figures_in(uses.run_command(command, folder, commands=COMMANDS), recorded)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write({name: figures_of(name, Path(scratch), {}) for name in COMMANDS}, RECORD)
