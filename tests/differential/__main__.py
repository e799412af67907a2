"""The differential test on many more cases: `python -m tests.differential FIRST_SEED STOP_SEED`."""

import sys
from collections import Counter

from tests.differential.cases import draw_case
from tests.differential.steps import claims_on, faults_of


def main(first, stop):
    faults = 0
    runs, gains = Counter(), Counter()
    for seed in range(first, stop):
        case = draw_case(seed)
        try:
            claims = list(claims_on(case))
            lines = faults_of(case, claims)
        except Exception as error:
            claims, lines = [], [f"seed {seed} ({case.kind}): {error!r}"]
        for line in lines:
            print(line, flush=True)
        faults += len(lines)
        if (seed + 1) % 5000 == 0:
            print(f"{faults} faults up to seed {seed:,}", flush=True)
        runs.update(claim.step for claim in claims)
        gains.update(claim.step for claim in claims if claim.gained)
    for step, count in runs.items():
        print(f"{step:36} gained in {gains[step]:,} of {count:,}")
    print(f"{faults} faults in {stop - first:,} cases")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
