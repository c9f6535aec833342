"""`python -m hiv2sim.calibration.partnerships`: `hiv2sim calibrate caio-war`, into one file."""

import sys

from hiv2sim.cli.module_forms import calibrate_partnerships as main

if __name__ == "__main__":
    sys.exit(main())
