"""What the headers of an ingredient table mean."""

import difflib
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import PACKS, PER, SHARE, is_unit, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import units

NAME, LOWER, UPPER, RANGE, STOCK, PRICE = "ingredient", "min", "max", "range", "stock", "price"
PACK, UNIT, OPTIONAL = "pack", "unit", "optional"
DENSITY, MOLAR_MASS, GROUP, CONTENT = "density", "molar mass", "group", "content"
FRACTION = "fraction"  # alone, or after the percentage of which it is a hundredth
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
_ELSE = (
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
        elif is_unit(unit := unit_symbol(inner, of_a_bound=True)):
            return text.replace(bracket[0], " "), unit
    for pattern in (SHARE, r"\b(?:us|uk|imp|fl)\b\.? \w+", r"[^\W_]+"):
        for found in reversed(list(re.finditer(pattern, text, re.I))):
            if is_unit(unit := unit_symbol(found[0], of_a_bound=True)) and found[0].casefold() not in KEYWORDS:
                return f"{text[: found.start()]} {text[found.end() :]}", unit
    return text, ""


def property_unit(text: str, field: str) -> str:
    """That of a density or a molar mass, as the text spells it."""
    known = "|".join(sorted(units.PROPERTY_UNITS.get(field, ()), key=len, reverse=True)).replace("/", " ?/ ?")
    found = known and re.search(rf"(?<![a-z/])({known})(?![a-z/])", unicodedata.normalize("NFKC", text), re.I)
    return found[0] if found else ""


def wording(header: Cell) -> Wording:
    """'Min' under 'Amount (g)' is in grams, and under 'Stock' it is no bound. Under 'Details' it is just 'Min'."""
    own, group = _wording(header.text), _wording(header.group)
    says_something = group.role or group.unit or group.suspect or set(_words(header.group)) & set(_ELSE.split())
    return _wording(f"{header.group} {header.text}") if says_something and NAME not in (own.role, group.role) else own


@lru_cache(maxsize=1024)
def _wording(header: str) -> Wording:
    text = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header[:200]))
    title = " ".join(_words(re.sub(r"[(\[].*[)\]]", "", text)))
    if title in NAMES:
        return Wording(NAME)
    for role, pattern in _PROPERTIES.items():
        own = property_unit(text, role.replace(" ", "_"))
        if re.fullmatch(pattern, " ".join(_words(re.sub(r"[(\[].*[)\]]", "", text.replace(own, ""))))) or (
            role == MOLAR_MASS and own and title == "m"
        ):
            return Wording(role, own or "".join(re.findall(r"[(\[](.*/.*)[)\]]", text)))
    if title in ("unit", "units", "unit of measure", "stock unit"):
        return Wording(UNIT)
    if title == "lb" and "LB" in text:  # beside UB
        return Wording(LOWER, _take_unit(text.replace("LB", ""))[1])
    per = PER.search(text)
    priced = any(KEYWORDS.get(word) == PRICE for word in _words(text))
    if per and (priced or re.search(r"[€$£¥]|\b(EUR|USD|GBP|CHF)\b", text)):
        rest, unit, roles = text.replace(per[0], " "), per[0], {PRICE}
    else:
        (rest, unit), roles = _take_unit(text), set()
        unit = f"/{unit}" if priced and unit else unit
    words = _words(rest)
    roles |= {KEYWORDS[word] for word in words if word in KEYWORDS}
    if roles == {PRICE, PACK}:  # 'Bag price'
        return Wording(PRICE, "/pack")
    if roles == {LOWER, UPPER}:
        roles = {RANGE}
    roles -= {RANGE} if len(roles) > 1 else set()
    if not roles:
        close = [
            KEYWORDS[x] for word in words for x in difflib.get_close_matches(word, KEYWORDS, 1, 0.79) if len(word) > 3
        ]
        hinted = set(words) & set(_HINTS.split()) and (UPPER if unit in ("%", "wt%") or "limit" in title else STOCK)
        suspect = None if set(words) & set(_ELSE.split()) else next(iter(close), hinted or None)
        return Wording(None, unit, suspect, not words or words[-1] in _LABELS.split())
    role = min(roles, key=[STOCK, PRICE, PACK, LOWER, UPPER, RANGE, UNIT, OPTIONAL].index)
    odd = set(words) - KEYWORDS.keys() - {*_PLAIN.split(), *_HARMLESS[role].split()}
    if not odd and len(roles) == 1:
        return Wording(role, unit or (FRACTION if {"fraction", "proportion"} & set(words) and "(" in text else ""))
    # 'Min stock' is the level at which a store reorders, and 'Stock value' is money.
    unrelated = odd & set(_ELSE.split()) or (role == STOCK and (LOWER in roles or PRICE in roles or "value" in odd))
    return Wording(None, unit, None if unrelated else role, bool(unrelated))
