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
    sets, fit = (found["coverage"], found["with_unfitted_errors"]), found["adelaide"]
    shares = {
        "95 % intervals that hold the truth (aim: about 95 %)": "all intervals",
        "share of the true trace within the virtual sensor's band": "virtual trace",
        "true peaks within its band": "virtual peak",
        "fits with all three values within 3 %": "within 3 %",
    }
    rows = [[title, *(f"{each[key]:.1%}" for each in sets)] for title, key in shares.items()]
    header = ["", f"{sets[0]['trials']} trials", f"{sets[1]['trials']} with errors that are not fitted"]
    text = (
        f"On the measured Adelaide trace, a fit from 1,050 m/s gives {fit['value']:,.0f} m/s, which is "
        f"{fit['error']:+.1%} from the measured 1,319 m/s (aim: 3 %). Its interval is {fit['low']:,.0f} to "
        f"{fit['high']:,.0f} m/s."
    )
    return [table(header, rows), text]


PARTS = (events, causes, calibration)
