"""The words in a header that suggest what its column holds, in a table of runs."""

import re
from functools import lru_cache
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import PERCENTS, split_header, stem_of, unit_symbol
from mixdesign.problem import units
from mixdesign.problem.fields import name_key

PARTS = ("phr", "baker's %", "parts")
_NUMBERED = r"( (no|nr|num|number|id))?"


def _any(words: str) -> re.Pattern[str]:
    """A pattern that finds any of these words, or its plural. An underscore stands for a space."""
    return re.compile(rf"\b({'|'.join(words.split()).replace('_', ' ')})s?\b")


# These are matched against all the words of a header.
BLOCK = re.compile(rf"(blocks?|whole ?plots?|wp|day|group|batch|lot|session){_NUMBERED}")
COUNTS = re.compile(
    r"replicates|replications|reps|repl|repeats|replicate count|(number|no|n) (of )?(runs|replicates|reps)"
)
MAY_COUNT = re.compile(r"count|freq|frequency|n|runs")
RUN = re.compile(r"(run|trial|bake|batch)( (no|nr|number|id|order|label))?")
READING = re.compile(rf"(taster|panell?ist|judge|assessor|rater|reading|measurement|subsample|aliquot){_NUMBERED}")
# Rows with the same run label are still different runs if they differ in one of these.
MAKES_A_RUN = re.compile(rf"(rep|reps|repl|replicates?|replications?|repeats?|blocks?|day|batch|bake|lot){_NUMBERED}")
LABEL = re.compile(
    r"(run|std|standard|trial|blend|point|sample|batch|bake|plot|blocks?|lot|day|reps?|replicates?|taster|judge"
    r"|panell?ist|reading|exp|expt|experiment|iter|iteration|round|generation|row|obs|observation|specimen|recipe"
    r"|formula|formulation)( (no|nr|num|number|order|type|name|code|index|label))?|no|nr|order|index|total|dummy|year"
    r"|(build|space|pt) type|pt (no|nr|number)|cent(er|re) pt|unnamed \d+"
    r"|(test|mix|mixture|serial|s|sl|sr) (no|nr|number|name|code)"
    r"|(.* )?(id|idx|date|timestamp|notes?|comments?|remarks?|operator|reference|doi)|(id|idx|date) .*"
)
EXCLUDES = re.compile(
    r"(is )?(exclu\w+|omit(ted)?|ignored?|outlier|skip|discard(ed)?|reject(ed)?|invalid|leave out)( .*)?"
)
INCLUDES = re.compile(r"(is )?(included?|use|valid|keep)( (run|row|it|in .*|for .*))?")
STATUS = re.compile(r"(run |qc |data )?(status|flag|qc)")
PROGRESS = re.compile(r"(is )?(done|complete|completed|made|measured|checked|tested|finished|control|replicate)")
GENERIC = re.compile(r"response|result|output|property|target|objective|test|value|var|variable|col|column|.{1,2}")

# These are looked for anywhere in it.
ACTUAL = _any("actual actually weighed real dispensed dosed measured ist")
PLANNED = _any("planned plan target nominal intended theoretical setpoint soll")
MEAN = _any("mean average avg median")
SPREAD = _any(
    "sd std stdev stddev std_dev st_dev standard_deviation standard_error se sem ci cv rsd variance sigma err error "
    "uncertainty n count min max range of_measurement of_reading of_specimen of_sample"
)
AMOUNT = _any("amount quantity qty weight mass fraction share proportion percent percentage part dose dosage level")
PSEUDO = _any("pseudo pseudocomponent coded scaled normalised normalized")
COMPUTED = _any("ratio total sum calc calculated")
SETTING = _any(
    "temp temperature temperatur time age duration speed rpm pressure humidity rh dose voltage hour minute day week "
    "month cycle factor setting"
)
PROCESS = _any(
    "oven cure curing bake baking mix mixing reaction anneal annealing sinter sintering firing process processing "
    "storage stir stirring drying proof proofing fermentation milling press compression extrusion test testing"
)
CATEGORY = _any("type supplier source method mill grade mixer machine variety vendor catalyst solvent substrate")
MEASURED = _any(
    "response result output outcome property objective yield strength viscosity modulus hardness firmness density "
    "gloss haze score rating liking taste texture conductivity resistance stability instability efficiency loss "
    "moisture release dissolution disintegration melting boiling transition tg peak onset life slump elongation force "
    "absorption shrinkage porosity activity solubility cost price friability adhesion opacity size setting_time "
    "gel_time dry_time drying_time"
)
MATERIAL = _any(
    "water oil sugar salt flour starch fat milk egg yeast cement ash slag sand aggregate binder resin polymer solvent "
    r"filler pigment surfactant additive admixture ingredient component material acid \w*plastici[sz]er"
)
_SETTING_UNITS = re.compile(r"(deg ?|°|º)?[cfk]|min|h|hr|hour|day|d|s|sec|rpm|bar|week")


@lru_cache(maxsize=4096)
def words_of(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


def without(pattern: re.Pattern[str], words: str) -> str:
    return " ".join(pattern.sub("", words).split())


def without_prefix(header: str) -> str:
    """Design-Expert writes 'Component 1 A:Wheat %'."""
    return re.sub(r"^((Component|Factor) \d+ )?[A-Z] ?: ?", "", header) or header


@lru_cache(maxsize=4096)
def titles(header: str) -> list[tuple[str, str]]:
    """Each way to read a header as a title and a unit, the shortest last."""
    plain = without_prefix(header)
    return [(header, ""), split_header(header), (plain, ""), split_header(plain), stem_of(plain)]


def says_spread(words: str, unit: str) -> bool:
    """Whether the words name a spread or a count. The units N and min do not."""
    return bool(SPREAD.search(words.removesuffix(unit.lower()) if unit in ("N", "min") else words))


def is_run_label(header: str) -> bool:
    return bool(RUN.fullmatch(words_of(header)))


def is_setting_unit(unit: str) -> bool:
    return bool(_SETTING_UNITS.fullmatch(name_key(unit).removesuffix("s") or unit))


def measure_of(unit: str) -> tuple[str, float]:
    """What kind of amount a unit is, and its size among those: g/L is ('kg/l', 0.001). No kind if it is no amount."""
    if unit in (*PERCENTS, *PARTS):
        return unit, 1.0
    amount, per = re.fullmatch(r"([^/]*?)((?: ?/| in | per ).*)?", unit).groups("")  # type: ignore[union-attr]
    symbol = unit_symbol(amount)
    if symbol not in units.UNITS:
        return "", 1.0
    return units.base_unit(symbol) + name_key(per), float(units.UNITS[symbol][1])


class NumberedReading(NamedTuple):
    response: str
    number: int
    is_explicit: bool  # 'Gloss rep 2' says that it is a reading, and 'Gloss2' does not


def numbered_reading(title: str) -> NumberedReading | None:
    """The parts of a title such as 'Gloss rep 2' or 'Gloss2'."""
    pattern = r"(.*?\D)(?:[ ,_#-]+((?:reading|rep|replicate|taster|judge)[ ._#]*)?)?(\d{1,3})"
    match = re.fullmatch(pattern, split_header(title)[0], re.I)
    return NumberedReading(match[1], int(match[3]), bool(match[2])) if match else None
