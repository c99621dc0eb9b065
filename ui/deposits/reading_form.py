"""A form in which every guess of the reader can be overridden."""

import math
from typing import Any, NamedTuple, get_args

import streamlit as st

from orecast import InputError
from orecast.inputs.read_options import METRES, TONNES, TONNES_PER_M3, Role
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.reader import Reading
from ui.common.markdown import plain

_ROLES = {
    "x": "Easting, or its index.",
    "y": "Northing, or its index.",
    "z": "Elevation, or its index.",
    "tonnes": "Each row's mass.",
    "density": "Used where there is no tonnage.",
    "dx": "Each row's size along x.",
    "dy": "Each row's size along y.",
    "dz": "Each row's height.",
    "fraction": "The share of a block that is rock; it scales a mass from density.",
    "scenario": "The realisation, where scenarios are stacked as rows.",
    "zone": "A rock type or sector that slopes can differ by.",
    "phase": "The pushback that each block belongs to, if you have designed them.",
    "class": "Measured, indicated or inferred, for a stress test.",
    "variance": "The variance of the grade's estimate, for a stress test.",
}


class Corrections(NamedTuple):
    options: dict[str, Any]
    topography: Any  # an uploaded file, or None
    polygons: list[Any]  # uploaded files


def _words(written: str) -> list[str]:
    return [word.strip() for word in written.replace(";", ",").split(",") if word.strip()]


def _number_or_word(word: str) -> float | str:
    try:
        number = float(word)
    except ValueError:
        return word
    return number if math.isfinite(number) else word


def parse_missing(written: str) -> list[float | str] | None:
    """Commas part the entries. Spaces part numbers too, but not the words of `not estimated`."""
    values: list[float | str] = []
    for entry in _words(written):
        parts = [_number_or_word(word) for word in entry.split()]
        values += [entry] if all(isinstance(part, str) for part in parts) else parts
    return values or None


def parse_numbers(label: str, written: str) -> list[Any] | None:
    try:
        numbers = [
            float(word) for word in written.lower().replace("x", " ").replace("×", " ").replace(",", " ").split()
        ]
    except ValueError:
        raise InputError(f"{label} must be numbers with spaces between, such as 10 10 12.5.") from None
    return [int(number) if number.is_integer() else number for number in numbers] or None


def _series(written: str) -> dict[str, list[str]] | None:
    pairs = [part.split("=", 1) for part in written.split(";") if part.strip()]
    if any(len(pair) < 2 for pair in pairs):
        raise InputError("Name grade columns as element = column, with semicolons between, such as cu = CU_OK; au = 7.")
    return {element.strip(): [column.strip() for column in columns.split(",")] for element, columns in pairs} or None


def fill_in(key: str, options: dict[str, Any]) -> None:
    """Put these reading options in the form, before it is drawn."""
    for name, value in options.items():
        if name == "units":
            st.session_state.update({f"{key}:unit:{element}": unit for element, unit in value.items()})
        elif name == "z_down":
            st.session_state[f"{key}:{name}"] = "downward" if value else "upward"
        else:
            st.session_state[f"{key}:{name}"] = value


def reading_form(last: Reading | None, key: str) -> Corrections:
    """The reading options that the user has stated, and the surfaces uploaded. `last` supplies the guesses."""
    given: dict[str, Any] = {}
    lists: dict[str, tuple[str, str]] = {}

    def choose(label: str, name: str, options: Any, help: str, guess: str = "Detect") -> Any:
        return st.selectbox(label, list(options), None, key=f"{key}:{name}", help=help, placeholder=guess, width=170)

    def write(label: str, name: str, help: str, example: str, width: int = 170) -> str:
        return st.text_input(label, key=f"{key}:{name}", help=help, placeholder=example, width=width)

    def numbers(label: str, name: str, help: str, example: str) -> None:
        lists[name] = label, write(label, name, help, example)

    def number(label: str, name: str, help: str, guess: str) -> None:
        given[name] = st.number_input(
            label, value=None, key=f"{key}:{name}", help=help, placeholder=guess, width=170, format="%g"
        )

    with st.form(f"form:{key}", border=False):
        size, columns, grades, file, waste = st.tabs(
            ["Size and mass", "Columns", "Grades", "File and faults", "Ground and polygons"]
        )
        with size, st.container(horizontal=True):
            numbers(
                "Block size",
                "block_size",
                "Along x, y and z, in the file's unit. For sub-blocks, their parent's.",
                "Such as 10 10 5",
            )
            number("Density", "density", "Of all rock, where the file has no tonnage.", "From the file")
            given["length_unit"] = choose("Length unit", "length_unit", METRES, "Of coordinates and block sizes.", "m")
            given["mass_unit"] = choose("Mass unit", "mass_unit", TONNES, "Of the tonnage column.", "t")
            given["density_unit"] = choose("Density unit", "density_unit", TONNES_PER_M3, "Of the density.", "t/m3")
            positions = choose("Positions are", "indices", ["centroids", "indices"], "Coordinates, or counts of cells.")
            direction = choose("z grows", "z_down", ["upward", "downward"], "Elevation, or depth.", "upward")
            number("Rotation (degrees)", "rotation", "Of the grid, clockwise from north.", "Detect")
            given |= {"indices": positions and positions == "indices", "z_down": direction and direction == "downward"}
        with columns, st.container(horizontal=True):
            found, roles = last.source.columns if last else {}, {}
            for role in get_args(Role):
                if last:
                    roles[role] = choose(
                        role, f"role:{role}", ["none", *last.source.names], _ROLES[role], found.get(role, "none")
                    )
                else:
                    roles[role] = write(role, f"typed:{role}", _ROLES[role], "Name or number")
                roles[role] = roles[role] or st.session_state.setdefault(f"{key}:kept", {}).get(role)
            st.session_state[f"{key}:kept"] = given["columns"] = {role: name for role, name in roles.items() if name}
        with grades, st.container(horizontal=True):
            help = "Read just these. A column is a name or a number; several, with commas, are scenarios."
            series = {"grades": write("Grade columns", "grades", help, "cu = CU_OK; au = 7", 350)}
            series["metal"] = write(
                "Contained-metal columns", "metal", "Columns that hold a mass of metal, not a grade.", "cu = 5", 350
            )
            units = {
                element: choose(
                    f"Unit of {plain(element)}", f"unit:{element}", MASS_FRACTION, "Confirm or correct it.", unit
                )
                for element, unit in ({**last.draft.units, **last.draft.source_units} if last else {}).items()
            }
            given["units"] = {element: unit for element, unit in units.items() if unit}
            given["missing"] = choose(
                "A missing grade is", "missing", ["zero", "mean", "air", "refuse"], "How to read it.", "zero"
            )
            help = "Numbers or words that mean no value, with commas between, besides -99, -999 and 1e31."
            given["missing_values"] = parse_missing(write("Also missing", "missing_values", help, "Such as -1, NS"))
            help = "Categories that are not rock, with commas between. For a numeric code, name its column: ROCK=0."
            air = _words(write("Rock types that are air", "air", help + " Write none if all are rock.", "Detect"))
            if air:
                given["air"] = [word for word in air if word.lower() != "none"]
        with file, st.container(horizontal=True):
            names = write("Column names", "names", "For a file with no header.", "x,y,z,tonnes,cu", 350)
            given["names"] = names.split(",") if names else None
            help = "A workbook's sheet, an OMF file's block model or surface, or the layers of a DXF topography."
            given["sheet"] = write("Sheet", "sheet", help, "Detect") or None
            given["encoding"] = write("Encoding", "encoding", "Such as cp1250.", "Detect") or None
            given["decimal"] = choose("Decimal mark", "decimal", ".,", "As in 1.5, or 1,5.")
            given["duplicates"] = choose(
                "Repeated blocks", "twice", ["first", "merge"], "Keep the first, or add them up.", "refuse"
            )
            given["off_grid"] = choose(
                "Blocks off the grid", "off", ["drop", "snap"], "Leave them out, or move them.", "refuse"
            )
            numbers("GSLIB cells", "grid", "Along x, y and z, where the header lacks them.", "From the header")
            numbers("Origin", "origin", "The lowest corner of a GSLIB grid, or a corner of a parent block.", "x y z")
        with waste:
            st.caption(
                "For a model that lists ore only, waste is filled in up to the topography, or the level, or the "
                "model's top. For a pit that is already begun, cut the model to the topography."
            )
            with st.container(horizontal=True, vertical_alignment="bottom"):
                number("Waste density (t/m³)", "fill_density", "Give one to fill in the waste.", "Do not fill")
                number("Surface level", "fill_top", "In the file's z coordinate.", "The model's top")
                help = "Leave out the rock above it. A block that it crosses keeps its share of the tonnes."
                given["cut_topography"] = (
                    st.checkbox("Cut to the topography", key=f"{key}:cut_topography", help=help) or None
                )
            left, right = st.columns(2)
            help = "A table of x, y, z points, a DXF drawing, an OMF surface or an ESRI ASCII grid."
            topography = left.file_uploader("Topography", key=f"{key}:topography", help=help)
            help = (
                "DXF drawings of closed outlines, such as a lease or a river. Each becomes a column with the file's "
                "name, which holds the layer of the outline around each block, or 'outside'."
            )
            polygons = right.file_uploader("Polygons", accept_multiple_files=True, key=f"{key}:polygons", help=help)
        st.form_submit_button("Read again", icon=":material/refresh:", help="Read the file with these corrections.")
    given |= {name: parse_numbers(*entry) for name, entry in lists.items()} | {
        name: _series(entry) for name, entry in series.items()
    }
    if len(given["block_size"] or ()) == 1:
        given["block_size"] *= 3
    return Corrections({name: value for name, value in given.items() if value is not None}, topography, polygons or [])
