"""What a shared plan was compared with. It is kept with the run, so that its link and its report never change."""

from pydantic import BaseModel, ConfigDict, FiniteFloat

from orecast import text
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.worth import Spread, headline_flow, worth_of


class _Kept(BaseModel):
    model_config = ConfigDict(frozen=True)


class Standing(_Kept):
    """A plan's headline figures."""

    name: str
    mean_npv: FiniteFloat
    p10_npv: FiniteFloat
    p90_npv: FiniteFloat
    worst_tenth_npv: FiniteFloat
    loss_chance: FiniteFloat
    irr: FiniteFloat | None
    payback: FiniteFloat | None
    capital: FiniteFloat
    surplus: FiniteFloat
    off_grade: FiniteFloat
    life: int
    cumulative_npv: list[tuple[int, FiniteFloat]]  # the mean, by period

    @classmethod
    def of(cls, outcome: Outcome, name: str = "") -> "Standing":
        worth, flow, among = worth_of(outcome), headline_flow(outcome), outcome.in_sample
        spread: Spread = worth.spread
        return cls(
            name=name,
            **spread._asdict(),
            irr=worth.irr,
            payback=worth.payback,
            capital=float(flow.capital.sum()),
            surplus=float(outcome.surplus.sum(axis=(0, 1))[among].mean()),
            off_grade=float(outcome.off_grade.sum(axis=0)[among].mean()),
            life=outcome.life,
            cumulative_npv=list(zip(flow.period.tolist(), flow.cumulative_npv.mean(axis=1).tolist(), strict=True)),
        )


class Swing(_Kept):
    """One bar of a tornado."""

    input: str
    side: str
    change: FiniteFloat | None  # None for a case that failed
    capped_npv_change: FiniteFloat | None = None
    gap: FiniteFloat | None = None
    within_gap: bool


class Context(_Kept):
    baseline: Standing | None = None
    changes: list[str] = []  # from the baseline's inputs, in words
    designs: list[Standing] = []  # the first is the plan's own
    tornado: list[Swing] = []
    placeholders: list[str] = []  # the titles of the inputs that were still guesses

    def cautions(self) -> list[str]:
        if not self.placeholders:
            return []
        return [f"This plan rests on placeholders that nobody has confirmed: {text.listed(self.placeholders, 12)}."]

    def difference(self, outcome: Outcome) -> str:
        """From the baseline; empty without one."""
        if self.baseline is None:
            return ""
        now, base = Standing.of(outcome), self.baseline
        words = f"Against the baseline of {text.money(base.mean_npv)}, NPV changes by "
        words += text.signed(now.mean_npv - base.mean_npv, text.money)
        if now.p90_npv > now.p10_npv:
            words += f", and its worst tenth by {text.signed(now.worst_tenth_npv - base.worst_tenth_npv, text.money)}"
        return f"{words}. What differs: {'; '.join(self.changes) or 'only how it was solved'}."
