"""The parts of docs/validation.md that count successes over many simulated events."""

from collections import Counter

from validation.pages import table


def _confusion(counts, corner):
    found = [name for row in counts.values() for name in row]
    reported = list(dict.fromkeys([name for name in counts if name in found] + found))
    rows = [[truth, *(row.get(name, "") for name in reported)] for truth, row in counts.items()]
    return table([corner, *reported], rows)


def _origins(figures):
    count = figures["events"]
    return f"{figures['within_one_sample'] * count:.0f} of {count}; worst {figures['worst_samples']:.1f} samples"


def events():
    from validation.events import run

    found = run(quick=False)
    rows = [
        [f"found, of {found['events']}", f"{found['share_found']:.1%}", "99 %"],
        ["false", f"{found['share_false']:.1%}", "under 1 %"],
        ["kind right", f"{found['share_classed_rightly']:.1%}", ""],
        ["origin within one sample's travel", _origins(found["origin"]), "all"],
        ["the same, for the bursts on bare pipe", _origins(found["origin_by_scenario"]["burst"]), ""],
        ["the same, for further, unforeseen backwashes", _origins(found["origin_of_unforeseen"]), ""],
    ]
    return [table(["events", "result", "aim"], rows), _confusion(found["confusion"], "true kind, then reported")]


def causes(keep=None):
    from validation.causes import HEALTHY, PARTLY, RIGHT, TOGETHER, TWINNED, UNKNOWN, UNLISTED, WRONG, run

    found = run(quick=False, keep=keep)

    def share(counts, *grades):
        count, whole = sum(counts.get(each, 0) for each in grades), sum(counts.values())
        return f"{count} of {whole} ({count / whole:.1%})"

    sick, well, left = found["faults"], found["healthy"], sum(map(Counter, found["left out"].values()), Counter())
    ways, open_grades = ("baseline", "calibrated"), (UNKNOWN, TWINNED, TOGETHER)
    rows = [
        ["faults called healthy", *(share(sick[way], HEALTHY) for way in ways), "", "under 2 %"],
        ["faults wrongly named", *(share(sick[way], WRONG) for way in ways), "", "under 5 %"],
        ["faults rightly named", *(share(sick[way], RIGHT, TWINNED) for way in ways), "", "80 %"],
        ["the same, counting only those named alone", *(share(sick[way], RIGHT) for way in ways), "", ""],
        ["healthy skids accused", *(share(counts, WRONG) for counts in well.values()), "under 5 %"],
        ["healthy skids called healthy", *(share(counts, HEALTHY) for counts in well.values()), ""],
        ["not misnamed, with the true cause left out", share(left, *open_grades), "", "", "85 %"],
    ]
    grades = (RIGHT, TWINNED, TOGETHER, PARTLY, UNKNOWN, WRONG, HEALTHY)
    counts = found["by cause"] | {"two at once": found["pairs"], UNLISTED: found[UNLISTED]}
    unnamed = {cause: share(each, *open_grades) for cause, each in found["left out"].items()}
    by_cause = [[name, *(row.get(each, "") for each in grades), unnamed.get(name, "")] for name, row in counts.items()]
    right, cracks = found["housing among those named"]
    return [
        table(["causes", "with a baseline", "calibrated plant only", "file only", "aim"], rows),
        table(["true cause, with a baseline", *grades, "not misnamed when left out"], by_cause),
        f"There were {found['cases']} cases on {found['skids']} skids; in {found['too small to count']} the fault "
        f"moved no trace by five times its noise. The true housing was among those given for {right} of the {cracks} "
        f"broken elements that were found. The slowest case took {found['longest seconds']:.0f} s of one core, "
        "after the calibration.",
    ]


def calibration(keep=None):
    from validation.calibration import run

    found = run(quick=False, keep=keep)
    sets, fit = (found["marked"], found["unmarked"]), found["adelaide"]
    lines = [
        ("counted as calibrated", "calibrated", "d", ""),
        ("said to contradict the given values", "contradicted", "d", ""),
        ("peaks within 5 % before the calibration", "before within 5 %", ".1%", ""),
        ("peaks within 5 %", "errors within 5 %", ".1%", "90 %"),
        ("peaks within 3 %", "errors within 3 %", ".1%", "90 %, if possible"),
        ("the skid's highest peak within 5 %", "highest within 5 %", ".1%", "90 %"),
        ("skids with every peak within 5 %", "skids with all within 5 %", ".1%", ""),
        ("largest error of a peak", "worst error", ".1%", ""),
        ("true guessed values within their 95 % intervals", "intervals", ".1%", "90 to 98 %"),
        ("the same, of those whose uncertainty was at least halved", "settled", ".1%", "90 to 98 %"),
        ("true peaks within their 95 % bands", "bands", ".1%", "90 to 98 %"),
        ("half the width of such a band, median", "median band", ".1%", ""),
        ("true slams above 0.1 m/s", "slams counted", "d", ""),
        ("of those, within their bands", "slams", ".1%", "90 to 98 %"),
        ("virtual sensors at 20 Hz: true peaks within their bands", "virtual peaks", ".1%", "90 to 98 %"),
        ("and the share of the true traces", "virtual traces", ".1%", "90 to 98 %"),
        ("CPU seconds, median", "median cpu seconds", ".0f", ""),
        ("CPU seconds, most", "most cpu seconds", ".0f", "a minute on two cores"),
    ]
    rows = [
        [title, *("" if each[key] is None else format(each[key], form) for each in sets), aim]
        for title, key, form, aim in lines
    ]
    header = ["", f"{sets[0]['skids']} skids", f"{sets[1]['skids']} with nothing marked", "aim"]
    text = (
        f"On the measured Adelaide trace, a fit of the wave speed alone from 1,050 m/s gives {fit['value']:,.0f} m/s, "
        f"which is {fit['error']:+.1%} from the measured 1,319 m/s (aim: 3 %). Its interval is {fit['low']:,.0f} to "
        f"{fit['high']:,.0f} m/s."
    )
    return [table(header, rows), text]


PARTS = (events, causes, calibration)
