"""What columns are usually called, in English, Spanish, Portuguese and French."""

import re
import unicodedata
from typing import NamedTuple

_AXES = {
    "x": "x|east|easting|este|leste|est",
    "y": "y|north|northing|norte|nord",
    "z": "z|rl|elev|elevation|elevacion|elevacao|cota|altitude|alt|level|nivel|niveau|cote",
}
_CENTRE = "c|cent|centre|center|centro|centroid|centroide|coord|coordinate|coordenada|mid|loc|location|world|pt|utm"
_SIZE = "inc|size|dim|len|length|tam|tamano|tamanho|taille|siz"
_INDEX = "ind|idx|index|indice"
_ROLES = {
    **{axis: rf"({_CENTRE})?({names})({_CENTRE})?" for axis, names in _AXES.items()},
    **{f"d{axis}": rf"d{axis}|{axis}({_SIZE})|({_SIZE}){axis}" for axis in "xyz"},
    **{i: rf"i{axis}|{i}|{axis}({_INDEX})|({_INDEX}){axis}" for i, axis in zip("ijk", "xyz", strict=True)},
    "depth": "depth|profundidad|profundidade|profondeur",
    "tonnes": (
        "(block|blk|total|rock|dry)?(ton|tons|tonn|tonne|tonnes|tonnage|tonelaje|tonelada|toneladas|tonelagem|mass|"
        "masa|massa|masse|weight|peso|poids)"
    ),
    "density": "(bulk|dry|rock)?(density|dens|densidad|densidade|densite|sg|bd|rho|specificgravity|pesoespecifico)",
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
    **dict.fromkeys(
        [
            "sn",
            "pt",
            "pd",
            "mn",
            "si",
            "al",
            "p",
            "s",
            "as",
            "sb",
            "bi",
            "hg",
            "li",
            "cr",
            "ti",
            "mgo",
            "cao",
            "tio2",
            "p2o5",
            "u3o8",
            "li2o",
            "wo3",
            "v2o5",
        ],
        "",
    ),
}
_ELEMENT_OF = {word: symbol for symbol, words in _ELEMENTS.items() for word in [symbol, *words.split()]}
_GRADE_WORDS = {"grade", "ley", "teor", "teneur"}
_NOT_GRADES = re.compile(
    r"k?var|variance|varianza|variancia|lagrange|mass|metal|content|fino|oz|ounces|lbs?|kg|t|tonnes|tons?|sd|std|stdev|"
    r"eq|equiv|rec|recovery|price|value|cost|cutoff|pass|n|ns|nsamp|samples|dist|slope|ke|class|flag|code|prob|p\d0"
)
_SCENARIO_WORD = r"(?:sim|simulation|real|realisation|realization|scenario|scen|sc|sgs|s|r)"
_UNITS = {
    "%": r"%|\b(pct|perc|percent|pc)\b",
    "g/t": r"\b(g ?/? ?t|gpt|gr/t)\b",
    "ppm": r"\bppm\b",
    "oz/ton": r"\b(opt|oz ?/? ?(t|st|ton))\b",
    "ft": r"\b(ft|feet|pies)\b",
    "kt": r"\bkt\b",
    "kg/m3": r"\bkg/m3\b",
    "kg": r"\bkg\b",
    "short_ton": r"\b(st|short tons?)\b",
    "": r"\b(m|in meters?|in metres?|t/m3|g/cm3|g/cc)\b|[(\[]t[)\]]",
}
PRECIOUS = ("au", "ag", "pt", "pd")


class GradeName(NamedTuple):
    element: str
    scenario: int | None
    variant: str  # what else the name says, such as "ok" in Au_OK
    known: bool  # the element is a usual one


def _simplified(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name)
    return " ".join("".join(c for c in plain if not unicodedata.combining(c)).lower().replace("_", " ").split())


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts `s2` before `s10`."""
    return [(int(part), "") if part.isdigit() else (-1, part) for part in re.split(r"(\d+)", name.lower())]


def unit_in(name: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if unit and re.search(pattern, _simplified(name))), None)


def words_in(name: str) -> list[str]:
    """Without accents, case, punctuation or units."""
    return re.findall(r"[^\W_]+", re.sub("|".join(_UNITS.values()), " ", _simplified(name)))


def role_of(name: str) -> str | None:
    joined = "".join(words_in(name))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, joined)), None)


def coordinate_columns(names: list[str]) -> bool:
    roles = set(map(role_of, names))
    return {"x", "y"} <= roles or {"i", "j"} <= roles


def grade_name(name: str, stated: set[str]) -> GradeName | None:
    """What a column's name says about a grade. `stated` are elements that the user has named."""
    known = _ELEMENT_OF | {" ".join(words_in(element)): element for element in stated}
    words, scenario = words_in(name), None
    stem = " ".join(words)
    if stem not in known:
        last = re.fullmatch(rf"(.+?)(?: {_SCENARIO_WORD} ?| |(?:sim|real))(\d+)", stem)
        glued = re.fullmatch(r"(\D{2,})(\d+)", stem)
        if match := last or (glued if glued and glued[1] in known else None):
            stem, scenario = match[1], int(match[2])
        elif match := re.fullmatch(rf"{_SCENARIO_WORD} ?(\d+) (.+)", stem):
            stem, scenario = match[2], int(match[1])
    if stem in known:
        return GradeName(known[stem], scenario, "", True)
    words = [word for word in stem.split() if word not in {*_GRADE_WORDS, "de", "en", "do", "avg", "mean"}]
    if any(_NOT_GRADES.fullmatch(word) for word in words):
        return None
    if words and words[0] in known and (len(words[0]) > 1 or len(words) == 1):
        return GradeName(known[words[0]], scenario, " ".join(words[1:]), True)
    if not words and _GRADE_WORDS & set(stem.split()):
        return GradeName("grade", scenario, "", True)
    return GradeName("_".join(words), scenario, "", False) if scenario is not None and words else None
