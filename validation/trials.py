"""The parts of docs/validation.md that count successes over many simulated events."""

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


def causes():
    from validation.causes import run

    found = run(quick=False)
    rows = [
        [f"true cause first, of the {found['named']} where one is named", f"{found['right_when_named']:.1%}", "90 %"],
        [f'"cannot tell", of {found["events"]}', f"{found['cannot_tell']:.1%}", ""],
    ]
    return [table(["causes", "result", "aim"], rows), _confusion(found["confusion"], "true cause, then finding")]


def calibration():
    from validation.calibration import run

    found = run(quick=False)
    covered, fit = found["coverage"], found["adelaide"]
    rows = [
        [
            f"95 % intervals that hold the truth, in {covered['trials']} trials",
            f"{covered['all intervals']:.1%}",
            "about 95 %",
        ],
        ["virtual sensor's band that holds the true trace", f"{covered['virtual trace']:.1%}", ""],
        [
            "Adelaide from 1,050 m/s, against the measured 1,319 m/s",
            f"{fit['value']:,.0f} m/s ({fit['error']:+.1%})",
            "±3 %",
        ],
        ["its interval", f"{fit['low']:,.0f} to {fit['high']:,.0f} m/s", ""],
    ]
    return [table(["calibration", "result", "aim"], rows)]


PARTS = (events, causes, calibration)
