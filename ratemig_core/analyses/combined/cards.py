"""The top of the Combined page: the cycle, and the fan ahead."""

from ratemig_core.analyses.combined import charts, fits, results
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.dashboard import show
from ratemig_core.study.study import Study


def cycle(study: Study) -> None:
    about = (
        "Each bar is what one driver adds to the cycle, or what none explains, and the line is their sum. The dotted "
        "end is the forecast. Recessions are shaded."
    )
    level = study.read(CombinedSettings).level
    with show.card("What drives the credit cycle", about):
        show.chart(charts.cycle_chart(fits.fitted(study), level, study.recessions), "The cycle and its parts")


def fan(study: Study) -> None:
    about = (
        "For today's obligors, with the economy moving as it has in the past. The ranges include unknown parameters "
        "and chance, and the darker one holds half of the outcomes. The Scenarios page imposes a path."
    )
    ahead = results.years_ahead(study)
    with show.card(f"{ahead.risk}s ahead", about):
        show.chart(charts.fan_chart(ahead, study.read(CombinedSettings).level), "The fan ahead")
