"""All the comparisons of a check, and their verdict."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.checks import counted, listed
from .._common.display import Report
from .._common.labels import Name
from .._common.types import Floats
from .._queries.fitted_rows import values_in
from ..fit import BoostFit
from .classifier import Detection, detect
from .differences import Compared, column_difference, pair_differences, tail_differences
from .findings import (
    LEAST_AUC,
    LEAST_DISTANCE,
    LEAST_RESIDUAL_DISTANCE,
    LEAST_TAIL_DISTANCE,
    LEVEL,
    Findings,
    non_uniformity,
    p_in_words,
)
from .samples import Samples
from .uniformity import RankedResiduals

JOINTLY = None  # in place of a column's name
MOST_PAIRED, MOST_NAMED = 100, 5  # bound the time of the pairs and the length of the report
MOST_IMPOSSIBLE = 0.05  # of the rows; a few new levels are to be expected


@dataclass(frozen=True, eq=False)
class Examination:
    fit: BoostFit
    n_rows: int
    n_draws: int
    fitted: bool
    log_density: Floats  # of all the rows, NaN where one has gaps
    columns: Findings[Name]
    pairs: Findings[tuple[Name, Name]]
    tails: Findings[int]
    detection: Detection
    residuals: Findings[Name | None]

    @classmethod
    def of(
        cls,
        fit: BoostFit,
        samples: Samples,
        fitted: bool,
        log_density: Floats,
        rng: np.random.Generator,
        n_threads: int | None,
        progress: bool | None,
    ) -> Self:
        columns, names, n_draws = fit._columns, fit.names, samples.draws.n_rows
        values = (
            values_in(columns, table, columns.varying) for table in (samples.data, samples.draws)
        )
        compared = {
            j: Compared(columns.columns[j], observed, drawn)
            for j, observed, drawn in zip(columns.varying, *values, strict=True)
        }
        # A fit is itself a sample's worth away from the truth, and so from new rows.
        fit_variance = 0 if fitted else 1 / fit._record.n_independent
        n_eff = 1 / (1 / n_draws + fit_variance)
        by_column = {
            names[j]: column_difference(pair, n_eff)
            for j, pair in compared.items()
            if j not in columns.given
        }
        paired = sorted(fit._summary()._by_dependence()[: min(MOST_PAIRED, len(compared))])
        found = pair_differences(
            [compared[j] for j in paired], n_eff, [j in columns.given for j in paired]
        )
        by_pair = {
            (names[paired[i]], names[paired[j]]): difference for (i, j), difference in found.items()
        }
        in_tails = tail_differences([compared[j] for j in paired], n_eff)
        ranks: dict[Name | None, Floats] = {}
        if not fitted and (ranked := RankedResiduals.of(fit, samples, rng, n_threads)).n_eff:
            n_eff = 1 / (1 / ranked.n_eff + fit_variance)
            ranks = {names[j]: column_ranks for j, column_ranks in ranked.by_column.items()}
            ranks |= {JOINTLY: ranked.jointly} if len(ranks) > 1 else {}
        by_residuals = {
            key: non_uniformity(column_ranks, n_eff) for key, column_ranks in ranks.items()
        }
        return cls(
            fit,
            samples.data.n_rows,
            n_draws,
            fitted,
            log_density,
            Findings.of(by_column, LEAST_DISTANCE),
            Findings.of(by_pair, LEAST_DISTANCE),
            Findings.of(in_tails, LEAST_TAIL_DISTANCE),
            detect(list(compared.values()), rng, n_threads, progress),
            Findings.of(by_residuals, LEAST_RESIDUAL_DISTANCE),
        )

    @property
    def score(self) -> float:
        finite = self.log_density[np.isfinite(self.log_density)]
        return float(finite.mean()) if len(finite) else np.nan

    @property
    def n_impossible(self) -> int:
        return int(np.isneginf(self.log_density).sum())

    @property
    def faults(self) -> tuple[str, ...]:
        is_told = self.detection.auc >= LEAST_AUC and self.detection.p_value < LEVEL
        are_many = self.n_impossible > MOST_IMPOSSIBLE * len(self.log_density)
        found = [
            (
                self.columns.faults,
                f"the draws are off in {listed(self.columns.faults, MOST_NAMED)}",
            ),
            (self.pairs.faults, f"the dependence is off in {listed(self.pairs.faults, 3)}"),
            (self.tails.faults, "the joint tails are off"),
            (is_told, "a classifier tells the draws from the data"),
            (self.residuals.faults, "the residuals are not uniform"),
            (are_many, "many rows have density 0"),
        ]
        return tuple(words for is_fault, words in found if is_fault)

    def report(self) -> Report:
        facts = [("Score", self._score_in_words())]
        facts += self.columns.words("Worst column", str(self.columns.worst))
        if pair := self.pairs.worst:
            among = f", of the {MOST_PAIRED} most dependent" * (
                len(self.fit._columns.varying) > MOST_PAIRED
            )
            facts += self.pairs.words("Worst pair", f"{pair[0]} and {pair[1]}{among}", " (raked)")
        if self.tails.worst:
            facts += self.tails.words("Joint tails", "extremes at once")
        facts.append(("Classifier", self._detection_in_words()))
        if self.residuals.ranked:
            worst = (
                "all columns jointly" if self.residuals.worst is JOINTLY else self.residuals.worst
            )
            facts.append(self.residuals.words("Residuals", f"least uniform in {worst}")[0])
        else:
            facts.append(("Residuals", "not tested; that needs complete rows that were not fitted"))
        verdict = self.faults or ["no fault found"]
        facts += [("" if k else "Verdict", words) for k, words in enumerate(verdict)]
        rows = counted(self.n_rows, "fitted row" if self.fitted else "new row")
        return Report(f"boostpm check: {rows} beside {self.n_draws:,} draws", tuple(facts))

    def _score_in_words(self) -> str:
        if np.isnan(self.log_density).all():
            return "none, since every row has a gap"
        rows = counted(int(np.isfinite(self.log_density).sum()), "complete row")
        others = f"; {self.n_impossible:,} more with density 0" * bool(self.n_impossible)
        training = f"{self.fit.training_score:.3f} in training"
        return f"{self.score:.3f} (mean log density of {rows}{others}); {training}"

    def _detection_in_words(self) -> str:
        detection = self.detection
        if np.isnan(detection.auc):
            return "too few rows"
        clue = f"; it goes mostly by {detection.clue}" * (
            detection.p_value < 0.01 and detection.clue is not None
        )
        return f"AUC {detection.auc:.2f} (0.5 is chance), {p_in_words(detection.p_value)}{clue}"
