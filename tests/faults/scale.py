"""`FAULTS=long` chooses the long form, and `FAULTS_SEED` another run of either."""

import os

LONG = os.environ.get("FAULTS") == "long"
SEED = int(os.environ.get("FAULTS_SEED", 0))


def pick(short, long):
    return long if LONG else short
