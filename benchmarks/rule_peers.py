"""The comparison of `peers`, under prerequisites, choices and caps on one machine."""

import argparse
import sys

from benchmarks import peers
from benchmarks.rule_kinds import RULE_KINDS, rule_cases

# The peers' model has whole-number times, and cannot say that a job must start first.
_JOB_KINDS = ("uncorrelated", "weak")
_RULE_KINDS = [kind for kind in RULE_KINDS if kind != "mandatory"]


def main() -> int:
    """Print the table, and return 1 if a schedule beats a bound."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, nargs="+", default=[50, 200])
    parser.add_argument("--deadlines", nargs="+", default=["fixed", "3_scenarios", "10_scenarios"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--epsilon", type=float, default=0.01)
    parser.add_argument("--time-limit", type=float, default=2)
    parser.add_argument("--verbose", action="store_true", help="log each instance's seconds")
    args = parser.parse_args()
    kinds = (_RULE_KINDS, _JOB_KINDS, args.deadlines)
    cases = [case for jobs in args.jobs for case in rule_cases(jobs, 1, args.seed, *kinds)]
    return peers.compare(cases, args.epsilon, args.time_limit, args.verbose)


if __name__ == "__main__":
    sys.exit(main())
