"""`python -m hiv2sim.calibration.risk_groups`: `hiv2sim calibrate cote-divoire`."""

import sys

from hiv2sim.cli.module_forms import calibrate_risk_groups as main

if __name__ == "__main__":
    sys.exit(main())
