"""What columns are usually called, in English, Spanish, Portuguese and French.

A name is split into words, and each reading of it has a rank. The lowest rank among a file's columns wins.
"""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

USUAL, QUALIFIED = 0, 1  # the ranks of a role: its usual name, or that name among other words
PLAIN, ESTIMATE, UNEXPLAINED = 0, 1, 2  # the ranks of a grade: `Cu`, `Cu_OK` and `Cu_2019`

_AXES = {
    "x": "x|east|easting|este|leste|est",
    "y": "y|north|northing|norte|nord",
    "z": "z|rl|elev|elevation|elevacion|elevacao|cota|altitude|alt|level|nivel|niveau|cote",
}
_OTHER_MEANINGS = {"est", "alt", "level", "nivel", "niveau"}  # so they name an axis only on their own
_CENTRE = "c|cent|centre|center|centro|centroid|centroide|coord|coordinate|coordenada|mid|loc|location|world|pt|utm"
_SIZE = "inc|size|dim|dimension|len|length|mesh|tam|tamano|tamanho|taille|siz"
_INDEX = "ind|idx|index|indice"
_MASS = "ton|tons|tonn|tonne|tonnes|tonnage|tonelaje|tonelada|toneladas|tonelagem|mass|masa|massa|masse"
_DENSITY = "density|dens|densidad|densidade|densite|sg|bd|rho|specificgravity|pesoespecifico"
_ROLES = {
    **{axis: rf"({_CENTRE})?({names})({_CENTRE})?" for axis, names in _AXES.items()},
    **{f"d{axis}": rf"d{axis}|{axis}({_SIZE})|({_SIZE}){axis}" for axis in "xyz"},
    **{i: rf"i{axis}|{i}|{axis}({_INDEX})|({_INDEX}){axis}" for i, axis in zip("ijk", "xyz", strict=True)},
    "depth": "depth|profundidad|profundidade|profondeur",
    "tonnes": f"(block|blk|total|rock|dry)?({_MASS}|weight|peso|poids)",
    "density": f"(bulk|dry|rock)?({_DENSITY})",
    "fraction": "(rock|topo|volume|vol)(fraction|frac)|fillvol",
    "scenario": (
        "(realisation|realization|realizacion|realizacao|real|scenario|escenario|cenario|sim|simulation|simulacion|"
        "simulacao)(no|id|num|number)?"
    ),
    "zone": (
        "(slope|geotech)?(zone|zona|sector|setor|secteur|domain|dominio|domaine)|rock(type|code)?|lith|litho|"
        "lithology|lithologie|litologia|lito|litotipo|roca|rocha|roche"
    ),
    "phase": "phase|pushback|cutback|stage|fase|etapa",
    "class": "(res|resource)?(class|cat|category|categ|categoria|classe|clase|categorie)",
    "variance": r"kv|\w{0,6}(kvar|variance|varianza|variancia)|(\w\w(ok)?)?var",
    "ijk": "ijk",
    **{f"{axis}0": f"{axis}morig" for axis in "xyz"},
    **{f"n{axis}": f"n{axis}" for axis in "xyz"},
}
# With one of these words, a name that holds an axis is about something other than the block's own centre.
_NOT_A_CENTRE = re.compile(
    f"{_INDEX}|min|max|orig|origin|offset|topo|surface|top|bottom|toe|crest|range|radius|search|dist|distance|score|"
    "section|from|to|corner|parent|count|n|num"
)
_PART_OF_A_MASS = re.compile("ore|waste|mineral|minerio|lastre|esteril|metal|contained|fino|conc|per|cost|value|factor")

_ELEMENTS = {
    "cu": "copper cobre cuivre cut tcu",
    "au": "gold oro ouro or",
    "ag": "silver plata prata argent",
    "fe": "iron hierro fierro ferro fer fet",
    "zn": "zinc zinco",
    "pb": "lead plomo chumbo plomb",
    "ni": "nickel niquel",
    "mo": "molybdenum moly molibdeno",
    "co": "cobalt cobalto",
    "sio2": "silica silice",
    "al2o3": "alumina alumine",
    "loi": "ppc pf",
}
_SYMBOLS = "sn pt pd mn si al p s as sb bi hg li cr ti mgo cao tio2 p2o5 u3o8 li2o wo3 v2o5"
_ELEMENT_OF = {word: symbol for symbol, words in _ELEMENTS.items() for word in [symbol, *words.split()]}
_ELEMENT_OF |= {symbol: symbol for symbol in _SYMBOLS.split()}
# These are also everyday words or abbreviations, so they name an element only at the start, or beside an estimator.
_EVERYDAY = {"cut", "or", "as", "al", "co", "pt", "si", "li", "bi", "mn", "pf", "lead", "fer", "s", "p"}
_GRADE_WORDS = {"grade", "ley", "teor", "teneur"}
_FILLERS = {"de", "en", "do", "avg", "mean"}
_ESTIMATORS = re.compile(
    r"ok|sk|uk|ck|mik|kr|krig|kriged|kriging|idw\d?|id\d|ipd|nn|rbf|est|estim|estimate|estimated|etype|final|fin|"
    r"tot|total|cut|cap|capped|uncut|dil|diluted|insitu"
)
# What an estimate reports about itself, and what is worked out from a grade.
_STATISTICS = re.compile(
    r"(ok|k)?var|kv|kvar|variance|varianza|variancia|lagrange|lg|sd|std|stdev|stdv|stddev|dev|cv|err|error|se|"
    r"ke|keff|eff|efficiency|slope|sor|pass|svol|n|ns|no|num|number|count|n(um)?(samp|comp|hole|dh|oct)\w*|samples?|holes|"
    r"(avg|av|min|max|mean|an?)?dist\w*|avgd|mind|maxd|wt|weights?|wtsum|negwt|prob|probability|p\d0|q\d0"
)
_DERIVED = re.compile(
    r"mass|metal|content|contained|fino|oz|ounces|lbs?|kg|t|tonnes|tons?|eq|equiv|equivalent|rec|recov|recovery|price|"
    r"value|nsr|revenue|cost|cutoff|off|cog|ratio|class|flag|code|domain|shell|status|depth|density|thickness"
)
_SCENARIO_WORD = r"(?:sim|simulation|real|realisation|realization|scenario|scen|sc|sgs|s|r)"
_GLUED_UNITS = "pct|perc|percent|ppm|ppb|gpt|gt|opt"
_UNITS = {
    "%": r"%|\b(pct|perc|percent|pc)\b",
    "g/t": r"\b(g ?/? ?t|gpt|gr/t)\b",
    "ppm": r"\b(ppm|mg/kg)\b",
    "ppb": r"\b(ppb|mg/t|[uμ]g/kg)\b",
    "oz/ton": r"\b(opt|oz ?/? ?(t|st|ton))\b",
    "ft": r"\b(ft|feet|pies)\b",
    "kt": r"\bkt\b",
    "kg/m3": r"\bkg/m3\b",
    "kg": r"\bkg\b",
    "short_ton": r"\b(st|short tons?)\b",
    "": r"\b(m|in meters?|in metres?|t/m3|g/cm3|g/cc)\b|[(\[]t[)\]]",
}
ATTRIBUTES = ("phase", "class", "variance")  # roles whose values the engine itself understands
PRECIOUS = ("au", "ag", "pt", "pd")


class RoleName(NamedTuple):
    role: str
    rank: int


class GradeName(NamedTuple):
    element: str
    scenario: int | None
    variant: str  # what else the name says, such as "ok" in Au_OK
    known: bool  # the element is a usual one

    @property
    def rank(self) -> int:
        words = self.variant.split()
        if not words:
            return PLAIN
        return ESTIMATE if any(_ESTIMATORS.fullmatch(word) for word in words) else UNEXPLAINED


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts `s2` before `s10`."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", name.lower())]


def _unaccented(name: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))


def _unglued(word: str) -> str:
    """`cupct` as `cu pct`, and `okcu` as `ok cu`. A word with an unknown part, such as `cus`, stays whole."""
    if word in _ELEMENT_OF:
        return word
    for cut in range(len(word) - 1, 0, -1):
        start, rest = word[:cut], word[cut:]
        if start in _ELEMENT_OF and (glued := re.fullmatch(rf"(.*?)({_GLUED_UNITS})?(\d*)", rest)):
            middle, unit, number = glued.groups("")
            if not middle and unit:
                return f"{start} {unit} {number}".strip()
            if len(start) > 1 and len(rest) > 1 and _explains(rest):
                return f"{start} {rest}"
            if len(start) > 1 and len(middle) > 1 and _explains(middle):
                return " ".join(filter(None, (start, middle, unit, number)))
        if rest in _ELEMENT_OF and rest not in _EVERYDAY and (_ESTIMATORS.fullmatch(start) or start in _GRADE_WORDS):
            return f"{start} {rest}"
    return word


def _explains(word: str) -> bool:
    return word in _GRADE_WORDS or bool(_ESTIMATORS.fullmatch(word) or _STATISTICS.fullmatch(word))


def _simplified(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=(Ft|Feet|Pct|Percent)$)", " ", _unaccented(name).strip()).lower().replace("_", " ")
    return " ".join(re.sub(r"[a-z][a-z0-9]{2,30}", lambda word: _unglued(word[0]), spaced).split())


def unit_in(name: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if unit and re.search(pattern, _simplified(name))), None)


def words_in(name: str) -> list[str]:
    """Without accents, case, punctuation or units."""
    return re.findall(r"[^\W_]+", re.sub("|".join(_UNITS.values()), " ", _simplified(name)))


def every_word(name: str) -> list[str]:
    """`words_in`, also split where the case changes and around digits: `MGA94Easting` is mga, 94 and easting."""
    humps = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\d)(?=[A-Za-z])|(?<=[A-Za-z])(?=\d)"
    return words_in(re.sub(humps, " ", _unaccented(name)))


def role_name(name: str) -> RoleName | None:
    """What a column's name says about its role."""
    joined = "".join(words_in(name))
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, joined)), None)
    if role in _AXES and name.strip().startswith("_"):  # Micromine's _EAST is the size that goes with EAST
        return RoleName(f"d{role}", QUALIFIED)
    if role is not None:
        return RoleName(role, USUAL)
    role = _qualified_role(every_word(name))
    return None if role is None else RoleName(role, QUALIFIED)


def _qualified_role(words: list[str]) -> str | None:
    def has(pattern: str | re.Pattern[str]) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if any(word in _ELEMENT_OF and word not in _EVERYDAY for word in words):
        return "variance" if has(r"kv|k?var|variance") else None
    telling = [word for word in words if word not in _OTHER_MEANINGS]
    axes = [axis for axis, names in _AXES.items() if any(re.fullmatch(names, word) for word in telling)]
    if len(axes) == 1 and not has(_NOT_A_CENTRE):
        return f"d{axes[0]}" if has(f"{_SIZE}|d") else axes[0]
    if has(r"utm|mga|amg|grid|local|coord|centroid") and words[-1] in ("e", "n"):
        return "x" if words[-1] == "e" else "y"
    if has(_STATISTICS) or has(_PART_OF_A_MASS):
        return None
    if has(_DENSITY):
        return "density"
    return "tonnes" if has(_MASS) else None


def role_of(name: str) -> str | None:
    """The role whose usual name this is."""
    found = role_name(name)
    return found.role if found and found.rank == USUAL else None


def coordinate_columns(names: list[str]) -> bool:
    roles = {found.role for found in map(role_name, names) if found}
    return {"x", "y"} <= roles or {"i", "j"} <= roles


def grade_name(name: str, stated: Collection[str]) -> GradeName | None:
    """What a column's name says about a grade. `stated` are elements that the user has named."""
    known = _ELEMENT_OF | {" ".join(words_in(element)): element for element in stated}
    stem, scenario = _without_scenario(" ".join(words_in(name)), known)
    if stem in known:
        return GradeName(known[stem], scenario, "", True)
    words = [word for word in stem.split() if word not in _GRADE_WORDS and word not in _FILLERS]
    if any(_STATISTICS.fullmatch(word) or _DERIVED.fullmatch(word) for word in words):
        return None
    if (at := _element_among(words, known)) is not None:
        found = GradeName(known[words[at]], scenario, " ".join(words[:at] + words[at + 1 :]), True)
        # A series such as MD_ZN_1 and MD_ZN_2 is too unlike the element's name to displace its estimate.
        if scenario is None or at == 0 or found.rank != UNEXPLAINED:
            return found
    if not words and _GRADE_WORDS & set(stem.split()):
        return GradeName("grade", scenario, "", True)
    return GradeName("_".join(words), scenario, "", False) if scenario is not None and words else None


def _without_scenario(stem: str, known: Collection[str]) -> tuple[str, int | None]:
    if stem in known:
        return stem, None
    last = re.fullmatch(rf"(.+?)(?: {_SCENARIO_WORD} ?| |(?:sim|real))(\d{{1,18}})", stem)
    glued = re.fullmatch(r"(\D{2,})(\d{1,18})", stem)
    if match := last or (glued if glued and glued[1] in known else None):
        return match[1], int(match[2])
    if match := re.fullmatch(rf"{_SCENARIO_WORD} ?(\d{{1,18}}) (.+)", stem):
        return match[2], int(match[1])
    return stem, None


def _element_among(words: list[str], known: Collection[str]) -> int | None:
    """Which word names the element. Two of them make a ratio or a sum, which is no grade."""
    certain = [at for at, word in enumerate(words) if word in known and word not in _EVERYDAY]
    if len({_ELEMENT_OF.get(words[at], words[at]) for at in certain}) > 1:
        return None
    if certain:
        return certain[0]
    for at, word in enumerate(words):
        others = words[:at] + words[at + 1 :]
        explained = all(_ESTIMATORS.fullmatch(other) for other in others)
        if word in known and (explained or (at == 0 and len(word) > 1)):
            return at
    return None
