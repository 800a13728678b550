"""What each real rank runs when the study starts mpiexec. Arguments: JOURNAL RANKS PLAN."""

import json
import sys
from pathlib import Path

from lipschitz_simplex._study.measure import measure_missing, ranks_launched
from lipschitz_simplex._study.plan import StudyPlan

if __name__ == "__main__":
    journal, ranks, plan = Path(sys.argv[1]), int(sys.argv[2]), StudyPlan(**json.loads(sys.argv[3]))
    if ranks_launched() != ranks:
        sys.exit("the processes that this mpiexec started did not find each other")
    measure_missing(plan.runs(ranks, simulated=False), journal, done=lambda run: None)
