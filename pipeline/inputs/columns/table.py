"""The input's columns. One that is declared here is read from every format and reaches the workers."""

from pipeline.inputs.columns.column import Column, Declared, Scope
from pipeline.inputs.columns.parsers import ID, NUMBER, TIME, TIME_OR_SPEC
from pipeline.inputs.columns.rule_parsers import ANSWER, LABEL, NAMES
from uckp_core.problem.deadlines import MOST_SCENARIOS
from uckp_core.problem.rules.stated import MOST_PREREQUISITES

TIME_UNITS = "time_units"
DEADLINE_UNITS = "deadline_units"

WEIGHTS = Column("weights", "weight", Scope.JOB, NUMBER, required_as="what a job is worth")
TIMES = Column(
    "processing_times",
    "processing_time",
    Scope.JOB,
    TIME,
    required_as="how long a job takes",
    units=TIME_UNITS,
)
INSTANCE_ID = Column(
    "instance_id",
    "instance_id",
    Scope.INSTANCE,
    ID,
    near_names=r"instance(s|ids|name|no|nr|number)?",
)
JOB_IDS = Column("job_ids", "job_id", Scope.JOB, ID)
DEADLINE = Column(
    "deadline",
    "deadline",
    Scope.INSTANCE,
    TIME_OR_SPEC,
    units=DEADLINE_UNITS,
    near_names=r".*deadline(?!values|prob).*",
)
DEADLINE_VALUES = Column(
    "deadline_values",
    None,
    Scope.INSTANCE,
    TIME,
    most_values=MOST_SCENARIOS,
    units=DEADLINE_UNITS,
)
DEADLINE_PROBS = Column(
    "deadline_probs",
    None,
    Scope.INSTANCE,
    NUMBER,
    most_values=MOST_SCENARIOS,
    near_names=r"(deadline)?(probs?|probabilit(y|ies)|chances?)",
)
EPSILON = Column("epsilon", None, Scope.INSTANCE, NUMBER)
TIME_LIMIT = Column("time_limit", None, Scope.INSTANCE, TIME)
MACHINES = Column(
    "machines",
    "machines",
    Scope.INSTANCE,
    NUMBER,
    only_if_asked=True,  # An input may have this column for another purpose, and must keep its meaning.
    near_names=r"(n|num|numberof)?machines|machinecount",
)
REQUIRES = Column(
    "requires",
    "requires",
    Scope.JOB,
    NAMES,
    only_if_asked=True,
    near_names=r"requires?|depend(s|son|ency|encies)|deps|prereq(uisite)?s?|predecessors?|blockedby|needs",
    most_items=MOST_PREREQUISITES,
)
CHOICE = Column(
    "choice",
    "choice",
    Scope.JOB,
    LABEL,
    only_if_asked=True,
    near_names=r"choice(s|group)?|alternative(s|group|to)?|oneof|variantof|(mutually)?exclusive(group)?",
)
MANDATORY = Column(
    "mandatory",
    "mandatory",
    Scope.JOB,
    ANSWER,
    only_if_asked=True,
    near_names=r"(is)?(mandatory|required|compulsory|obligatory|must(have|do|run)?)\??",
)
RULES = (REQUIRES, CHOICE, MANDATORY)

COLUMNS = Declared(
    WEIGHTS,
    TIMES,
    INSTANCE_ID,
    JOB_IDS,
    DEADLINE,
    DEADLINE_VALUES,
    DEADLINE_PROBS,
    EPSILON,
    TIME_LIMIT,
    MACHINES,
    *RULES,
)
AMOUNT_ROLES = (*WEIGHTS.roles, *TIMES.roles)
