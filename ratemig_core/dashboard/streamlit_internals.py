"""All that RateMig relies on and Streamlit does not promise: private names, and the structure of its pages.

pyproject.toml caps Streamlit's version for these. A browser test looks for each selector here in the real pages.
"""

from urllib.parse import urlsplit

from streamlit import config, net_util
from streamlit.runtime.scriptrunner import get_script_run_ctx

OUTDATED = "[data-stale=true]"
# The theme has no setting for the side margins, which take a sixth of a laptop's width.
# Streamlit fades each outdated element by itself, which slows a redraw. Here they dim together, and only in a long run.
PAGE_STYLE = """<style>
[data-testid=stMainBlockContainer] {padding-inline: 2rem}
.st-key-story [data-testid=stMetricValue] {font-size: 1.45rem}
[data-testid=stMetric] * {white-space: normal !important}
@keyframes ratemig-outdated {to {--ratemig-outdated: 0.35}}
[data-test-script-state=running] {animation: ratemig-outdated 0s 1.2s forwards}
[data-stale=true] {opacity: var(--ratemig-outdated, 1) !important; transition: none !important}
.st-key-demo {background: rgba(59, 134, 221, 0.1)}
</style>"""
# The main sliders stay, since a presenter is asked "what if".
PRESENTING_STYLE = """<style>
html {font-size: 16px}
@media (min-height: 900px) {html {font-size: 18px; --ratemig-taller: 1.25}}
[data-testid=stSidebar] :is([data-testid=stExpander], [data-testid=stPopover], [data-testid=stFileUploader]),
[data-testid=stTooltipIcon]:has(svg):not(:has([data-testid^=stBaseButton])), [data-testid=stDownloadButton],
[data-testid=stMainMenu] {display: none !important}
</style>"""
# On a laptop the demo's words take the place of the page's title and sentence, so that its charts stay in view.
DEMO_STYLE = """<style>@media (max-height: 899px) {
[data-testid=stElementContainer]:has(h1), [data-testid=stLayoutWrapper]:has(> .st-key-sentence) {display: none}
}</style>"""
_LOCAL_HOSTS = ("localhost", "127.0.0.1", "::1")


def went_back() -> bool:
    """Whether the browser's Back or Forward button began this run."""
    context = get_script_run_ctx()
    return context is not None and context.is_history_navigation


def skip_address_lookup() -> None:
    """Streamlit asks a web service for this machine's outside address, to judge a request of unknown origin."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def answer_known_hosts_only() -> None:
    """Any web site can point its own name at 127.0.0.1. So a local server answers to its own names and its proxy's."""
    if config.get_option("server.address") in _LOCAL_HOSTS and not config.get_option("server.allowedHosts"):
        named = [config.get_option("browser.serverAddress"), *config.get_option("server.corsAllowedOrigins")]
        proxies = [urlsplit(name if "//" in name else f"//{name}").hostname or name for name in named]
        config.set_option("server.allowedHosts", [*_LOCAL_HOSTS, *proxies])
