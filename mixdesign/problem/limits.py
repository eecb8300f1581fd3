"""The sizes past which mixdesign refuses at once. docs/formats.md lists them for users."""

MAX_INGREDIENTS = 40
MAX_CONSTRAINTS = 100
MAX_CONTENTS = 40
MAX_CHOICES = 100
MAX_INGREDIENT_SETS = 500_000
MAX_FACTORS = 12
MAX_LEVELS = 20
MAX_SETTINGS = 10_001
MAX_BLOCKS = 250
MAX_TIED_BLOCK = 50  # runs in a block that shares a setting or a blend
MAX_BORROWED = 5  # studies, for one study
MAX_RESPONSES = 30
MAX_TERMS = 250
MAX_RUNS = 2000
MAX_STARTS = 10_000
MAX_NAME_LENGTH = 100
MAX_NUMBER = 1e15
MAX_DIVISIONS = 10**8
MAX_VND_LATTICE = 60_000
MAX_SWEEP_STEPS = 200
PATIENCE_SECONDS = 1.0  # for working out a hint. Without the time, the hint says less

MAX_FILE_MEGABYTES = 5
MAX_UNPACKED_MEGABYTES = 20
MAX_SHEETS = 20
MAX_TABLE_ROWS = 10_000
MAX_TABLE_COLUMNS = 200
MAX_REQUEST_MEGABYTES = 20  # of what a browser sends at once: a paste, or its version of a study
