"""From the fits to a finding: first whether anything changed, and then what."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.studies.causes.candidates.faults import Cause
from analysis.studies.causes.fitting import Fit, score_of
from analysis.studies.causes.ranking import SLIGHT, Ranking
from analysis.studies.causes.scoring import Scored, Scorer
from recordings.recording import Floats

Outcome = Literal["healthy", "slight", "named", "alike", "changed", "cannot tell"]
"""`slight`: scatter or a small fault. `alike`: several causes explain it equally well. `changed`: none does."""

SURPRISING = 4.5  # standard deviations of a residual
STRAINED = 3.5  # standard deviations of one drift
_QUIET = 10.0  # the lead in score over the healthy plant that the best of many faults often has by chance
_CHANCE = 25.0  # and seldom has
_SURE = 60.0  # the lead that names a fault where the model's own error does not cancel
DECISIVE = 8.0  # the least lead in score that parts two causes
_DECISIVE_SHARE = 0.06  # and the share of the best fit's lead over the healthy plant
_MOST_DOUBT = 0.05  # this and the next are from a logistic regression on right and wrong fits to simulated skids
_UNOPPOSED = 3.6  # by which the doubt is divided where no other cause explains anything
_SLOW_BANDS = 2
NEARLY = 0.3  # what a fault may leave of the healthy plant's misfit, and still be worth a hint
_SECOND_FAULT = 20.0  # the lead in score that a pair needs over the best single fault
_MILDEST = 0.15  # a level
_HOPELESS = 3.0  # times its lead: where the best fault leaves more, no pair is sought
_FINALISTS = 4  # causes
_FAR_BEHIND = 0.7  # of the best fit's lead over the healthy plant
_LEAST_MISFIT = 20.0


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    ranking: Ranking
    fits: tuple[Fit, ...]  # the best of each cause, of the healthy plant and of any pair that counts; best first
    chosen: tuple[Fit, ...] = ()  # one of each cause that is named, or that cannot be parted from the best
    places: tuple[Fit, ...] = ()  # the same cause as the best, in other parts, that fit about as well
    twins: tuple[Cause, ...] = ()  # that would do just the same as one of those, but are not among them

    @property
    def best(self) -> Fit:
        """What the event is taken to be: the healthy plant, unless something else explains it."""
        return self.chosen[0] if self.chosen else self.ranking.healthy

    @property
    def causes(self) -> tuple[Cause, ...]:
        """All that are named or cannot be parted from the best."""
        return tuple(dict.fromkeys([*(cause for fit in self.chosen for cause in fit.causes), *self.twins]))

    @property
    def nearest(self) -> Fit:
        """The best fit with any fault, whether or not it explains the event."""
        return next(fit for fit in self.fits if fit.explanation)

    @property
    def is_explained(self) -> bool:
        return self.outcome in ("healthy", "slight", "named", "alike")

    @property
    def is_hinted(self) -> bool:
        """Whether the nearest fault is worth a look on site, though it cannot be named."""
        lead = self.ranking.healthy.score - self.nearest.score
        return lead > _CHANCE and left_over(self.ranking, self.nearest) < NEARLY

    @property
    def is_whole(self) -> bool:
        """Whether it is explained, with next to nothing left over."""
        return self.is_explained and self.ranking.scorer.misfit(self.best.scored) <= SLIGHT


def is_unchanged(scorer: Scorer) -> bool:
    """Whether noise, and any drifts that there may be between healthy events, could account for all that differs."""
    return _is_ordinary(scorer, scorer.still, scorer.floor)


def would_show(scorer: Scorer, lines: Floats) -> bool:
    """Whether an event would surely not be found healthy, where `lines` are what a fault of the table makes of it."""
    return not is_unchanged(scorer) or scorer.unmoved.score - scorer.score(lines).score > _SURE


def _is_ordinary(scorer: Scorer, scored: Scored, floor: Floats) -> bool:
    return scorer.surprise(scored.residual, floor) < SURPRISING and not _is_strained(scorer, scored)


def _is_strained(scorer: Scorer, scored: Scored) -> bool:
    """Whether the drifts that a fit needs are too large for chance, singly or together."""
    usual = scorer.freedom + 2 * np.sqrt(2 * scorer.freedom)
    return float(np.abs(scored.drifts).max()) >= STRAINED or float(scored.drifts @ scored.drifts) >= usual


def left_over(ranking: Ranking, fit: Fit) -> float:
    """The share of the healthy plant's misfit that remains."""
    scorer = ranking.scorer
    return scorer.misfit(fit.scored) / max(scorer.misfit(ranking.healthy.scored), _LEAST_MISFIT)


def _doubt(ranking: Ranking, fit: Fit, rival: float) -> float:
    """How much it looks like a stand-in for a fault that is not listed. `rival` is the score of the next cause.

    Such a one leaves some of the slower changes unexplained, and strains the drifts and the calibration to cover the
    rest. Where another cause does nearly as well, an unlisted one may too.
    """
    scorer, scored = ranking.scorer, fit.scored
    lead = max(ranking.healthy.score - fit.score, _CHANCE)
    left = (scorer.unexplained(scored, _SLOW_BANDS) + 1) / (lead + scorer.unexplained(scored))
    strain = scored.strain / max(scorer.freedom, 1.0) + 0.5
    return float(left * strain / _UNOPPOSED ** min((rival - fit.score) / lead, 1))


def could_hide(finding: Finding) -> bool:
    """Whether the allowance for the model's own error could hide a fault of several times the noise.

    It cannot where a baseline cancels that error, or where the model matches the event with no such allowance.
    """
    scorer = finding.ranking.scorer
    if scorer.reference.is_own:
        return False
    strict = Scorer(scorer.reference.trusted, scorer.signature, calm=True)
    return not is_unchanged(strict) or decide(Ranking(strict, quick=True), pairs=False).outcome != "healthy"


def decide(ranking: Ranking, *, without: Collection[Cause] = (), pairs: bool = True) -> Finding:
    """The finding, with any causes left out of the table."""
    scorer, healthy, singles = ranking.scorer, ranking.healthy, ranking.singles(without)
    behind = max(_CHANCE, _FAR_BEHIND * (scorer.unmoved.score - singles[0].score))
    singles = _settled(ranking, singles, _FINALISTS, singles[0].score + behind)
    best, fits = singles[0], [healthy, *singles]
    lead, untested = healthy.score - best.score, not ranking.reference.is_own
    may_be_drift = is_unchanged(scorer) or scorer.misfit(healthy.scored) < SLIGHT
    if lead < (_SURE if untested else _CHANCE) or (_is_mild(best) and (untested or may_be_drift or lead < _SURE)):
        is_healthy = lead < (_CHANCE if untested else _QUIET) and any(
            _is_ordinary(scorer, each, scorer.floor_after(each)) for each in (scorer.still, healthy.scored)
        )
        return Finding("healthy" if is_healthy else "slight" if may_be_drift else "changed", ranking, _by_cause(fits))
    kin = (*best.causes, best.explanation[0].fault.twin)
    rival = next((fit.score for fit in singles if fit.causes[0] not in kin), healthy.score)
    margin, explains = max(DECISIVE, _DECISIVE_SHARE * lead), _doubt(ranking, best, rival) < _MOST_DOUBT
    left = scorer.unexplained(best.scored)
    if pairs and left < _HOPELESS * lead and (not explains or left > SLIGHT or _is_strained(scorer, best.scored)):
        found = _settled(ranking, ranking.pairs(singles, without), 2, best.score - _QUIET)
        if found and _is_pair(ranking, found[0], best):
            margin = max(DECISIVE, 2 * _DECISIVE_SHARE * (best.score - found[0].score))
            best, explains, singles = found[0], True, found
            fits += found
    if not explains:
        return Finding("slight" if may_be_drift else "changed", ranking, _by_cause(fits))
    close = [fit for fit in singles if fit.score < best.score + margin]
    twins = dict.fromkeys(each.fault.twin for fit in close for each in fit.explanation if each.fault.twin)
    close += [fit for fit in singles if fit not in close and _is_twin(fit, twins, (best.score + healthy.score) / 2)]
    chosen, places = _by_cause(close), tuple(fit for fit in close[1:] if fit.causes == best.causes)
    untold = tuple(cause for cause in twins if not any(cause in fit.causes for fit in chosen))
    return Finding("alike" if chosen[1:] or untold else "named", ranking, _by_cause(fits), chosen, places, untold)


def _settled(ranking: Ranking, fits: Sequence[Fit], causes: int, within: float) -> list[Fit]:
    """Best first, after a close fit of the first two and of the best of so many causes, if they score `within` this."""
    firsts = [*fits[:2], *_by_cause(fits)[:causes]]
    better = [ranking.settled(fit) if fit in firsts and fit.score < within else fit for fit in fits]
    return sorted(better, key=score_of)


def _is_pair(ranking: Ranking, pair: Fit, single: Fit) -> bool:
    """Two wrong faults can mimic much, so a pair must do far better than the best one."""
    left, before = (ranking.scorer.unexplained(fit.scored) + fit.scored.strain / 2 for fit in (pair, single))
    is_better = single.score - pair.score > (_SECOND_FAULT if ranking.reference.is_own else _SURE) and left < before / 2
    return is_better and not _is_mild(pair) and _doubt(ranking, pair, single.score) < _MOST_DOUBT


def _is_mild(fit: Fit) -> bool:
    """Whether a fault is at its mildest, where it may only stand in for a drift."""
    return any(each.fault.sizes[1:] and each.level < _MILDEST for each in fit.explanation)


def _is_twin(fit: Fit, twins: Collection[Cause], within: float) -> bool:
    """Whether it is one of these look-alikes. That it fits a little worse proves nothing."""
    return fit.score < within and all(each.fault.twin and each.fault.cause in twins for each in fit.explanation)


def _by_cause(fits: Sequence[Fit]) -> tuple[Fit, ...]:
    best: dict[tuple[Cause, ...], Fit] = {}
    for fit in sorted(fits, key=score_of):
        best.setdefault(fit.causes, fit)
    return tuple(best.values())
