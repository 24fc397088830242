"""``yure amplification``: each station's observed amplification, beside the predicted one."""

import argparse

from yure.catalog.store.errors import StoreError
from yure.catalog.store.selection import select_rows
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.tables.soil.profiles import read_profiles
from yure.flows.studies.amplification.recordings import Recordings
from yure.flows.studies.amplification.stations import (
    AmplificationOptions,
    station_sites,
    summarize,
)
from yure.flows.studies.amplification.tables import TABLES
from yure.kernels.units import GAL
from yure.service.cli.figures import add_figure, draw
from yure.service.cli.options import common
from yure.service.cli.options.cluster import add_cluster
from yure.service.cli.options.selection import add_selection, selection_from
from yure.service.cli.progress import show_progress
from yure.service.cli.study_cluster import study_cluster
from yure.service.cli.tables import add_out, write_table
from yure.service.exits import DONE, UsageError
from yure.service.plots.amplification import PANELS, amplification_figure
from yure.service.remarks import counted, remark

EXAMPLES = {
    "Every station's peaks and curves": "yure amplification results.zarr --out stations.xlsx",
    "One station, beside its soil profile": (
        "yure amplification results.zarr --station FKSH11 --profiles FKSH11.csv --plot FKSH11.png"
    ),
}

_WORTH_A_CLUSTER = 2000
_MOST_NOTES = 10
_MOST_CURVES_IN_WORKBOOK = 200
"""In stations."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, AmplificationOptions()
    add("store", metavar="STORE")
    add(
        "--profiles",
        action="append",
        default=[],
        metavar="PATH",
        help="soil profiles, each named for its station (default: those of the product site)",
    )
    for name, bound in (("weak", "up to"), ("strong", "from")):
        add(
            f"--{name}",
            type=common.positive,
            default=getattr(usual, name) / GAL,
            metavar="GAL",
            help=f"shaking is {name} {bound} this PGA at the surface (default: %(default)g)",
        )
    add("--table", choices=TABLES, default="peaks", help="the one to print (default: peaks)")
    add_out(parser)
    add_figure(parser, "one station's ratios", PANELS)
    add_selection(parser)
    add_cluster(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.weak > arguments.strong:
        raise UsageError(f"--weak {arguments.weak:g} is above --strong {arguments.strong:g}")
    options = AmplificationOptions(weak=arguments.weak * GAL, strong=arguments.strong * GAL)
    snapshot = Snapshot.open(arguments.store)
    rows = select_rows(snapshot, selection_from(arguments, arguments.store))
    recordings = Recordings.find(snapshot, rows)
    codes = [code.casefold() for code in recordings.by_station()]
    if arguments.plot and len(codes) > 1:
        raise UsageError(
            f"--plot draws one station of the {len(codes):,}; choose it with --station"
        )
    profiles = read_profiles(*arguments.profiles) if arguments.profiles else []
    if profiles and not {profile.name.casefold() for profile in profiles} & set(codes):
        remark(f"No profile is named for a chosen station; the first is {profiles[0].name!r}.")
    sites, stations = station_sites(snapshot, profiles), []
    large = (recordings.stored < 0).sum() + 100 * len(sites.keys() & codes) > _WORTH_A_CLUSTER
    with show_progress() as progress, study_cluster(arguments, progress, large) as connect:
        for found in summarize(snapshot, recordings, sites, options, connect):
            stations.append(found)
            if connect:
                progress.advance("stations", len(stations), len(codes))
    notes = [f"  {found.station}: {note}" for found in stations for note in found.notes]
    rated = sum(bool(found.observed) for found in stations)
    remark(
        f"Ratios at {counted(rated, 'station')}, from {counted(len(recordings), 'record')}.",
        *notes[:_MOST_NOTES],
        *["  --table notes lists them all"] * (len(notes) > _MOST_NOTES),
    )
    if not rated:
        raise StoreError(
            f"{snapshot.url}: a ratio needs a surface record with two horizontals, "
            "and its vertical or a borehole's record"
        )
    names = dict.fromkeys([arguments.table, *TABLES])
    is_workbook = arguments.out and arguments.out.suffix.lower() == ".xlsx"
    if is_workbook and rated > _MOST_CURVES_IN_WORKBOOK and arguments.table != "curves":
        del names["curves"]
        remark("The workbook lacks the curves of so many stations; --table curves gives them.")
    sheets = {
        name: TABLES[name](stations) for name in (names if is_workbook else [arguments.table])
    }
    write_table(arguments, sheets, {"commit": snapshot.state.number})
    draw(arguments, lambda look: amplification_figure(stations[0], look))
    return DONE
