"""A run as files for other tools."""

import io
import zipfile

import numpy as np
import pandas as pd

from orecast import text
from orecast.inputs.settings import shell_word
from orecast.inputs.study_file import flatten, tables_of, to_toml
from orecast.inputs.words.labels import label_of, stated, with_unit
from orecast.outcome.blocks import block_periods, ground
from orecast.outcome.mined import mined_table
from orecast.outcome.result import Result
from orecast.sharing.cash_flow_sheet import add_cash_flow
from orecast.spreadsheets import to_csv


def assumptions(result: Result) -> dict[str, str]:
    """The study in words, without the paths of its files."""
    study = result.study
    assert study is not None
    labelled = [(label_of(key, study), value) for key, value in stated(study).items()]
    return {label.title: with_unit(value, label.unit) for label, value in labelled}


def _assumptions_by_key(result: Result) -> pd.DataFrame:
    study = result.study
    assert study is not None
    tables = tables_of(study) | {"deposit": {"units": study.deposit.units}}
    rows = [(key, text.setting(value), label_of(key, study).title) for key, value in flatten(tables).items()]
    return pd.DataFrame(rows, columns=["key", "value", "label"])


def provenance(result: Result) -> dict[str, str]:
    source = result.source
    assert source is not None
    deposit = source.name
    if source.synthetic:
        deposit += " (synthetic: not a real mine)"
    if source.assumed:
        deposit += " (assumed uncertainty, not a conditional simulation)"
    return {
        "Deposit": deposit,
        "Blocks and scenarios": f"{source.blocks:,} and {source.scenarios}",
        "Content hash": source.content_hash[:16],
        "Method": f"{result.method}, seed {result.options.seed}, effort {result.options.effort:g}",
        "Objective (NPV less penalties)": text.money(result.objective),
        "Proved bound": "none" if result.bound is None else text.money(result.bound),
        "Proved gap": text.gap(result.gap),
        **({} if result.block_bound is None else {"Bound without the phases": text.money(result.block_bound)}),
        **({} if result.scatter is None else {"Shape": result.scatter.sentence()}),
        "Orecast version": result.version,
    }


def study_toml(result: Result) -> str:
    """The study, pinned to its blocks, under a comment with the command that reproduces the run."""
    study = result.pinned_study()
    comments = [_command(result), f"With Orecast {result.version}, that {_promise(result)}."]
    if study.deposit.content_hash is not None:
        comments.append("content_hash ties this study to its blocks, under any name. To solve others, remove it.")
    if result.source is not None:
        comments += result.source.caveats()
    heading = "".join(f"# {comment}\n" for comment in comments)
    return f"{heading}\n{to_toml(study)}"


def _command(result: Result) -> str:
    options = result.options
    words = ["orecast solve study.toml --out run", f"--method {options.method}", f"--seed {options.seed}"]
    words.append(f"--effort {_in_full(options.effort)}")
    if not options.tighten:
        words.append("--no-tighten")
    if options.threads is not None:
        words.append(f"--threads {options.threads}")
    if options.gap is not None:
        words.append(f"--gap {_in_full(options.gap)}")
    if options.time_limit is not None:
        words.append(f"--time-limit {_in_full(options.time_limit)}")
    words += [f"--start {shell_word(setting)}" for setting in result.start_settings or ()]
    return " ".join(words)


def _in_full(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _promise(result: Result) -> str:
    if result.bound is None:
        return "plans on the scenarios; this run was planned on their average"
    unknown_start = result.warm_started and not result.start_settings
    if unknown_start or result.options.time_limit or result.status == "cancelled":
        return "gives a plan of about this run's value, but not the same blocks"
    return "gives this run's schedule again"


def workbook(result: Result, title: str) -> bytes:
    assert result.outcome is not None
    table = result.outcome.table()
    totals = [
        column for column in table.columns[3:] if not column.startswith(("grade.", "cutoff.")) and column != "stock"
    ]
    sheets = {
        "Summary": pd.DataFrame(
            [
                ("Run", title),
                *provenance(result).items(),
                *((k, v) for k, v in flatten(result.summary()).items() if k != "warnings"),
            ],
            columns=["figure", "value"],
        ),
        "Assumptions": _assumptions_by_key(result),
        "Mean by period": table[~table["held_out"]]
        .drop(columns=["scenario", "held_out"])
        .groupby("period", as_index=False)
        .mean(),
        "Total by scenario": table.groupby(["scenario", "held_out"], as_index=False)[totals].sum(),
        "By scenario and period": table,
    } | ({} if result.scatter is None else {"Shape by period": result.scatter.table()})
    if result.outcome.mined is not None:
        sheets["What is mined"] = mined_table(result.outcome)
    content, as_text = io.BytesIO(), {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(content, engine="xlsxwriter", engine_kwargs=as_text) as writer:
        grouped = writer.book.add_format({"num_format": "#,##0.00"})
        for name, sheet in sheets.items():
            page = writer.book.add_worksheet(name)
            # `{=...}` would become an array formula, whatever the options.
            page.add_write_handler(str, lambda page, row, column, *cell: page.write_string(row, column, *cell))
            sheet.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            for column, kind in enumerate(sheet.dtypes):
                page.set_column(
                    column, column, 36 if len(sheet.columns) <= 3 else 18, grouped if kind.kind == "f" else None
                )
        add_cash_flow(writer.book, result.outcome)
    return content.getvalue()


def surfaces(result: Result) -> bytes:
    """A zip with the ground as x, y, z points, in the source's coordinates, before mining and after each period."""
    deposit = result.deposit
    assert deposit is not None and result.outcome is not None
    bench, z = deposit.cell[:, 2], deposit.xyz[:, 2]
    low, high = int(bench.argmin()), int(bench.argmax())
    step = (z[high] - z[low]) / (bench[high] - bench[low]) if bench[high] > bench[low] else deposit.block_size[2]
    sample = np.unique(deposit.cell[:, :2], axis=0, return_index=True)[1]
    periods, content = block_periods(deposit, result.schedule), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for period in range(result.outcome.periods + 1):
            benches = ground(deposit, periods <= period)[0][tuple(deposit.cell[sample, :2].T)] / deposit.block_size[2]
            points = pd.DataFrame(deposit.xyz[sample, :2], columns=["x", "y"]).assign(
                z=np.round(z[low] + (benches - 0.5) * step, 6)
            )
            archive.writestr(f"period-{period:02}.csv", to_csv(points))
    return content.getvalue()
