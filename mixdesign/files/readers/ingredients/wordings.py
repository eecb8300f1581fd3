"""Works out what the headers of an ingredient table mean."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import PACKS, PER, SHARE, is_unit, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import units

NAME = "ingredient"
LOWER = "min"
UPPER = "max"
RANGE = "range"
STOCK = "stock"
PRICE = "price"
PACK = "pack"
UNIT = "unit"
OPTIONAL = "optional"
DENSITY = "density"
MOLAR_MASS = "molar mass"
GROUP = "group"
CONTENT = "content"
FRACTION = "fraction"  # a unit: alone, or as in 'vol% fraction' for a fraction by volume
_PROPERTIES = {
    DENSITY: r"(true |particle |relative |specific )?(density|gravity)( at)?( \d+ ?c?)?"
    r"|sg|s g|rho|ρ|dichte|densite|densidad",
    MOLAR_MASS: r"(molar|molecular|atomic|formula|mol) (mass|weight|wt)|mw|mr|molmasse|molare masse",
    GROUP: r"(ingredient |material )?(group|category|class|family|type|function|role)|gruppe",
}
# Spelt without accents. The first of the names are the clearest.
_NAMES = (
    "ingredient, ingredients, ingredient name, name, component, components, component name, material, materials, "
    "raw material, raw materials, material name, constituent, excipient, substance, compound, chemical, product, "
    "item, factor, variable, zutat, rohstoff, komponente, ingrediente, composant, componente, grondstof, "
    "ингредиент, компонент, 原料, 成分, 材料"
)
NAMES = _NAMES.split(", ")
_KEYWORDS = {
    LOWER: "min minimum minimal minima mini minimo lower low lowest lo ll lsl least from floor untergrenze "
    "mindestens von мин минимум 下限 最小",
    UPPER: "max maximum maximal maxima maxi maximo massimo upper high higher highest hi ul ub usl most to ceiling "
    "obergrenze hochstens bis макс максимум 上限 最大",
    RANGE: "range ranges bereich plage rango 范围 範囲",
    STOCK: "stock stocks available availability avail inventory hand onhand remaining left shelf supply soh qoh "
    "bestand lager lagerbestand vorrat verfugbar voorraad disponible existencias остаток запас 库存 在庫",
    PRICE: "price prices cost costs preis kosten prix cout precio coste prezzo prijs preco цена 价格 单价 価格 単価",
    PACK: PACKS,
    OPTIONAL: "optional optionnel facultatif opcional optioneel",
    UNIT: "uom einheit unite unidad 单位 単位",
}
KEYWORDS = {word: role for role, words in _KEYWORDS.items() for word in words.split()}
# Words that leave a header's meaning as it is.
_PLAIN = "in of the on at by up per our actual real current currently weight mass wt volume amount quantity qty"
_OF_A_BOUND = (
    "bound bounds limit limits level levels value proportion proportions fraction share content concentration conc "
    "dosage dose use usage inclusion allowed permitted constraint constraints run batch blend mix mixture formula "
    "formulation recipe composition percentage range ranges component ingredient anteil grenze"
)
_HARMLESS = {
    LOWER: _OF_A_BOUND,
    UPPER: _OF_A_BOUND,
    RANGE: _OF_A_BOUND,
    STOCK: "total level now today lab store warehouse net free usable",
    PRICE: "unit purchase buying list net material ingredient raw eur usd gbp chf cad aud jpy cny inr sek pln",
    PACK: "size sizes unit net content",
    UNIT: "unit",
    OPTIONAL: "is ingredient component yes no y n",
}
# Words that make a header mean something that cannot limit the design.
_UNRELATED = (
    "temp temperature order reorder moq safety code number no nr id cas date life location lot storage size days "
    "months center centre point viscosity density moisture ph supplier"
)
_HINTS = "amount quantity qty limit limits bound bounds fixed cap menge"
_LABELS = "no nr num number id code cas index row item sku lot batch year"


class Wording(NamedTuple):
    role: str | None
    unit: str = ""
    suspect: str | None = None  # the role that it may have, if that is not clear
    is_label: bool = False  # a numbering, such as a code


def _words(text: str) -> list[str]:
    spaced = text.replace("≥", " min ").replace("≤", " max ")
    plain = "".join(c for c in unicodedata.normalize("NFD", spaced.casefold()) if not 0x300 <= ord(c) < 0x370)
    return re.findall(r"[^\W_]+", plain.replace(">=", " min ").replace("<=", " max "))


def _take_unit(text: str) -> tuple[str, str]:
    """The header without its unit, wherever that stands, and the unit."""
    for bracket in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", text):
        inner = re.sub(r" ?(/|per) ?(run|batch)$|^in ", "", bracket[1])
        if fraction := re.fullmatch(r"(\w+)\.? fraction", inner, re.I):
            if share := units.known_share(f"{fraction[1]}%"):
                return text.replace(bracket[0], " "), f"{share} {FRACTION}"
        else:
            unit = unit_symbol(inner, of_a_bound=True)
            if is_unit(unit):
                return text.replace(bracket[0], " "), unit
    for pattern in (SHARE, r"\b(?:us|uk|imp|fl)\b\.? \w+", r"[^\W_]+"):
        for match in reversed(list(re.finditer(pattern, text, re.I))):
            unit = unit_symbol(match[0], of_a_bound=True)
            if is_unit(unit) and match[0].casefold() not in KEYWORDS:
                return f"{text[: match.start()]} {text[match.end() :]}", unit
    return text, ""


def property_unit(text: str, field: str) -> str:
    """The unit of a density or a molar mass in this text, as the text spells it."""
    known = "|".join(sorted(units.PROPERTY_UNITS.get(field, ()), key=len, reverse=True)).replace("/", " ?/ ?")
    if not known:
        return ""
    match = re.search(rf"(?<![a-z/])({known})(?![a-z/])", unicodedata.normalize("NFKC", text), re.I)
    return match[0] if match else ""


def wording(header: Cell) -> Wording:
    """'Min' under 'Amount (g)' is in grams, and under 'Stock' it is no bound. Under 'Details' it is just 'Min'."""
    alone = _wording(header.text)
    group = _wording(header.group)
    group_matters = group.role or group.unit or group.suspect or _has_any(_words(header.group), _UNRELATED)
    if group_matters and NAME not in (alone.role, group.role):
        return _wording(f"{header.group} {header.text}")
    return alone


def _has_any(words: Iterable[str], vocabulary: str) -> bool:
    return not set(words).isdisjoint(vocabulary.split())


def _title(text: str) -> str:
    """Its words outside brackets."""
    return " ".join(_words(re.sub(r"[(\[].*[)\]]", "", text)))


@lru_cache(maxsize=1024)
def _wording(header: str) -> Wording:
    text = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header[:200]))
    title = _title(text)
    if title in NAMES:
        return Wording(NAME)
    for role, pattern in _PROPERTIES.items():
        unit = property_unit(text, role.replace(" ", "_"))
        is_symbol = role == MOLAR_MASS and unit and title == "m"  # 'M (g/mol)'
        if is_symbol or re.fullmatch(pattern, _title(text.replace(unit, ""))):
            return Wording(role, unit or "".join(re.findall(r"[(\[](.*/.*)[)\]]", text)))
    if title in ("unit", "units", "unit of measure", "stock unit"):
        return Wording(UNIT)
    if title == "lb" and "LB" in text:  # beside UB
        return Wording(LOWER, _take_unit(text.replace("LB", ""))[1])
    return _wording_by_keywords(text, title)


def _wording_by_keywords(text: str, title: str) -> Wording:
    per = PER.search(text)
    says_price = any(KEYWORDS.get(word) == PRICE for word in _words(text))
    roles = set()
    if per and (says_price or re.search(r"[€$£¥]|\b(EUR|USD|GBP|CHF)\b", text)):
        unit = per[0]
        rest = text.replace(unit, " ")
        roles.add(PRICE)
    else:
        rest, unit = _take_unit(text)
        if says_price and unit:
            unit = f"/{unit}"
    words = _words(rest)
    roles |= {KEYWORDS[word] for word in words if word in KEYWORDS}
    if not roles:
        is_label = not words or words[-1] in _LABELS.split()
        return Wording(None, unit, _suspected_role(words, unit, title), is_label)
    if roles == {PRICE, PACK}:  # 'Bag price'
        return Wording(PRICE, "/pack")
    if roles == {LOWER, UPPER}:
        roles = {RANGE}
    if len(roles) > 1:
        roles.discard(RANGE)
    role = min(roles, key=[STOCK, PRICE, PACK, LOWER, UPPER, RANGE, UNIT, OPTIONAL].index)
    unexplained = set(words) - KEYWORDS.keys() - {*_PLAIN.split(), *_HARMLESS[role].split()}
    if not unexplained and len(roles) == 1:
        if not unit and "(" in text and _has_any(words, "fraction proportion"):
            unit = FRACTION
        return Wording(role, unit)
    # 'Min stock' is the level at which a store reorders, and 'Stock value' is money.
    only_seems_stock = role == STOCK and (LOWER in roles or PRICE in roles or "value" in unexplained)
    if only_seems_stock or _has_any(unexplained, _UNRELATED):
        return Wording(None, unit, is_label=True)
    return Wording(None, unit, suspect=role)


def _suspected_role(words: list[str], unit: str, title: str) -> str | None:
    """For a header without a keyword: the role of a misspelt one, or of a vague word such as 'Amount'."""
    if _has_any(words, _UNRELATED):
        return None
    for word in words:
        close = difflib.get_close_matches(word, KEYWORDS, 1, 0.79)
        if close and len(word) > 3:
            return KEYWORDS[close[0]]
    if not _has_any(words, _HINTS):
        return None
    return UPPER if unit in ("%", "wt%") or "limit" in title else STOCK
