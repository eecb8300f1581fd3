from .api import advise as advise
from .api import best_blend as best_blend
from .api import budget_curve as budget_curve
from .api import evaluate as evaluate
from .api import fit as fit
from .api import next_runs as next_runs
from .api import rank_ingredients as rank_ingredients
from .api import recommend as recommend
from .api import runs_curve as runs_curve
from .api import solve as solve
from .api import sweep as sweep
from .api import sweep_pair as sweep_pair
from .api import tolerances as tolerances
from .design.result import Result as Result
from .files.readers.problem_file import load_problem as load_problem
from .files.readers.runs.public import infer_problem as infer_problem
from .problem.errors import ProblemError as ProblemError
from .problem.records import Problem as Problem

__version__: str
