"""The workbook's cash flow, with live formulas for tax, NPV and IRR.

Losses are carried forward in each case on its own, so the mean tax is not the tax on the mean cash. Three more sheets
therefore have a column for each case. Every formula is stored with our own value, for programs that do not calculate.
"""

from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from orecast.outcome.outcome import Outcome
from orecast.outcome.value.cash_flow import CashFlow, Terms
from orecast.outcome.value.worth import Worth, headline_flow, worth_of

SHEET, CASH, LOSS, TAX = "Cash flow", "Cash by case", "Loss carried by case", "Tax by case"
FIRST_ROW = 12  # of the steps, from 1; the same on every sheet
RATE, TAX_RATE, CAPITAL, SUSTAINING, CLOSURE, DEPRECIATION = (f"'{SHEET}'!$B${row}" for row in range(1, 7))
COLUMNS = (
    "Time from today",
    "Operating cash",
    "Capital",
    "Sustaining",
    "Depreciation",
    "Tax",
    "Closure",
    "Net cash",
    "Discounted",
    "Cumulative NPV",
)


def add_cash_flow(book: Any, outcome: Outcome) -> None:
    """`book` is XlsxWriter's. A plan with no `[finance]`, or that mines nothing, gets no sheet."""
    if outcome.finance is None or not outcome.life:
        return
    flow, money = headline_flow(outcome), book.add_format({"num_format": "#,##0"})
    sheet = book.add_worksheet(SHEET)
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, len(COLUMNS) + 3, 16, money)
    _inputs(book, sheet, outcome.finance)
    sheet.write_row(FIRST_ROW - 2, 0, [outcome.period_word.capitalize(), *COLUMNS], book.add_format({"bold": True}))
    for step in range(len(flow.period)):
        _step(book, sheet, flow, step, outcome)
    _results(book, sheet, flow, worth_of(outcome))
    _cases(book, flow, "Scenario" if outcome.path_cash is None else "Path", money)


def _inputs(book: Any, sheet: Any, terms: Terms) -> None:
    entered = {"font_color": "#0000FF"}  # as financial models mark what may be typed over
    share, amount = (book.add_format(entered | {"num_format": look}) for look in ("0.0%", "#,##0"))
    inputs = [
        ("Discount rate", terms.discount_rate, share),
        ("Tax rate", terms.tax_rate, share),
        ("Capital ($)", terms.capital, amount),
        ("Sustaining cost ($)", terms.sustaining, amount),
        ("Closure cost ($)", terms.closure, amount),
        ("Depreciation (periods)", terms.depreciation_periods, amount),
    ]
    for row, (label, value, look) in enumerate(inputs):
        sheet.write_string(row, 0, label)
        sheet.write_number(row, 1, value, look)


def _step(book: Any, sheet: Any, flow: CashFlow, step: int, outcome: Outcome) -> None:
    row, period, last = FIRST_ROW + step, int(flow.period[step]), xl_col_to_name(flow.net.shape[1])
    is_open, net = 1 <= period <= outcome.life, flow.net.mean(axis=1)
    written_off = f"=IF(A{row}<={DEPRECIATION},{CAPITAL}/{DEPRECIATION},0)"
    cells = [
        (f"=AVERAGE('{CASH}'!B{row}:{last}{row})", flow.operating[step].mean()),
        (f"={CAPITAL}/{(flow.period < 1).sum()}" if period < 1 else "=0", flow.capital[step]),
        (f"={SUSTAINING}" if is_open else "=0", flow.sustaining[step]),
        (written_off if is_open else "=0", flow.depreciation[step]),
        (f"=AVERAGE('{TAX}'!B{row}:{last}{row})", flow.tax[step].mean()),
        (f"={CLOSURE}" if period > outcome.life else "=0", flow.closure[step]),
        (f"=C{row}-D{row}-E{row}-G{row}-H{row}", net[step]),
        (f"=I{row}/(1+{RATE})^B{row}", flow.factor[step] * net[step]),
        (f"=SUM(J${FIRST_ROW}:J{row})", flow.cumulative_npv[step].mean()),
    ]
    sheet.write_number(row - 1, 0, period)
    sheet.write_number(row - 1, 1, flow.time[step], book.add_format({"num_format": "0.0"}))
    for column, (formula, value) in enumerate(cells, 2):
        sheet.write_formula(row - 1, column, formula, None, float(value))


def _results(book: Any, sheet: Any, flow: CashFlow, worth: Worth) -> None:
    last = FIRST_ROW + len(flow.period) - 1
    sheet.write_string(7, 0, "NPV ($)")
    sheet.write_formula(7, 1, f"=SUM(J{FIRST_ROW}:J{last})", None, worth.spread.mean_npv)
    sheet.write_string(8, 0, "IRR")
    sheet.write_string(8, 2, worth.irr_note)
    if worth.irr is None:
        sheet.write_string(8, 1, worth.irr_words)
        return
    formula = f"=IRR(I{FIRST_ROW}:I{last},{worth.irr:.3f})"
    if (np.diff(flow.time) != 1).any():  # IRR needs even steps, so the cash is laid out by half periods
        halves, net = np.arange(round(2 * flow.time[-1]) + 1) / 2, flow.net.mean(axis=1)
        sheet.write_row(FIRST_ROW - 2, 12, ["Half periods, for IRR", "Net cash"])
        for row, time in enumerate(halves.tolist(), FIRST_ROW):
            sheet.write_number(row - 1, 12, time, book.add_format({"num_format": "0.0"}))
            total = f"=SUMIF(B${FIRST_ROW}:B${last},M{row},I${FIRST_ROW}:I${last})"
            sheet.write_formula(row - 1, 13, total, None, float(net[flow.time == time].sum()))
        guess = (1 + worth.irr) ** 0.5 - 1
        formula = f"=(1+IRR(N{FIRST_ROW}:N{FIRST_ROW + len(halves) - 1},{guess:.3f}))^2-1"
    sheet.write_formula(8, 1, formula, book.add_format({"num_format": "0.0%"}), worth.irr)


def _cases(book: Any, flow: CashFlow, noun: str, money: Any) -> None:
    cash, loss, tax = sheets = [book.add_worksheet(name) for name in (CASH, LOSS, TAX)]
    cases = flow.net.shape[1]
    for sheet in sheets:
        sheet.set_column(1, cases, 14, money)
        sheet.write_string(0, 0, f"Rows are those of the sheet {SHEET}.")
        sheet.write_row(FIRST_ROW - 2, 0, ["Period", *(f"{noun} {case + 1}" for case in range(cases))])
        sheet.write_column(FIRST_ROW - 1, 0, flow.period.tolist())
    for step, case in np.ndindex(flow.net.shape):
        row, column = FIRST_ROW + step, xl_col_to_name(case + 1)
        taxable = f"'{CASH}'!{column}{row}-'{SHEET}'!$E{row}-'{SHEET}'!$F{row}"
        if step:
            taxable += f"-'{LOSS}'!{column}{row - 1}"
        cash.write_number(row - 1, case + 1, flow.operating[step, case])
        loss.write_formula(row - 1, case + 1, f"=MAX(-({taxable}),0)", None, float(flow.carried_loss[step, case]))
        tax.write_formula(row - 1, case + 1, f"={TAX_RATE}*MAX({taxable},0)", None, float(flow.tax[step, case]))
