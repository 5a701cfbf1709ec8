"""All that RateMig relies on and Streamlit does not promise: private names, and the structure of its pages.

pyproject.toml caps Streamlit's version for these. A browser test looks for each selector here in the real pages.
"""

from urllib.parse import urlsplit

from streamlit import config, net_util
from streamlit.runtime.scriptrunner import get_script_run_ctx

OUTDATED = "[data-stale=true]"
CARD, CONTENT, SCROLLER = "[data-testid=stCard]", "[data-testid=stMainBlockContainer]", "[data-testid=stMain]"
# The theme has no setting for the side margins, which take a sixth of a laptop's width.
# Streamlit fades each outdated element by itself, which slows a redraw. Here they dim together, and only in a long run.
PAGE_STYLE = """<style>
[data-testid=stMainBlockContainer] {padding-inline: 2rem}
.st-key-story [data-testid=stMetricValue] {font-size: 1.45rem}
[data-testid=stMetric] * {white-space: normal !important}
@keyframes ratemig-outdated {to {--ratemig-outdated: 0.35}}
[data-test-script-state=running] {animation: ratemig-outdated 0s 1.2s forwards}
[data-stale=true] {opacity: var(--ratemig-outdated, 1) !important; transition: none !important}
[data-testid=stElementContainer]:has(> [data-testid=stHtml] > script) {display: none}
.st-key-demo {background: rgba(59, 134, 221, 0.1)}
</style>"""
# The layout of 1366 by 768, scaled to the screen. The main sliders stay, since a presenter is asked "what if".
PRESENTING_STYLE = """<style>
html {font-size: max(14px, min(100vw / 85.375, 100vh / 48)) !important; --ratemig-presenting: 1}
[data-testid=stSidebar][aria-expanded=true], [data-testid=stSidebar][data-collapsed=false] {
  width: 17.5rem !important; min-width: 17.5rem !important; max-width: none !important}
[data-testid=stCardHeaderExtras] [data-testid=stLayoutWrapper][width$=px] {width: 11rem; flex: none}
[data-testid=stPopoverBody] {max-width: 50rem !important}
[class*=st-key-cautions] [data-testid=stAlertContainer] {padding-block: 0.45rem}
[class*=st-key-cautions] [data-testid=stAlert] p {
  display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden}
[data-testid=stLayoutWrapper]:has(> [data-testid=stExpander]),
[data-testid=stSidebar] :is([data-testid=stPopover], [data-testid=stFileUploader]),
[data-testid=stTooltipIcon]:has(svg):not(:has([data-testid^=stBaseButton])), [data-testid=stDownloadButton],
[data-testid=stMainMenu] {display: none !important}
</style>"""
# The demo's words take the place of the page's title and sentence, so that its charts stay in view.
DEMO_STYLE = """<style>
[data-testid=stElementContainer]:has(h1), [data-testid=stLayoutWrapper]:has(> .st-key-sentence) {display: none}
</style>"""
# A menu of the navigation opens under a resting mouse, so that every page is one click away. A click keeps it open.
MENU_SCRIPT = """<script>window.ratemigMenus ??= (() => {
const MENU = "[data-testid=stTopNavSection]", OPEN = `${MENU}[aria-expanded=true]`;
let timer;
function show(menu) {
  const open = document.querySelector(OPEN);
  if (open !== menu) [open, menu].forEach(one => one?.click());
}
addEventListener("pointerover", ({pointerType, target}) => {
  clearTimeout(timer);
  if (pointerType === "mouse" && !target.closest("[data-testid=stTopNavPopoverBody]"))
    timer = setTimeout(show, 200, target.closest(MENU));
});
addEventListener("click", event => {
  if (event.pointerType === "mouse" && event.target.closest(OPEN)) event.stopPropagation();
}, true);
return true;
})()</script>"""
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
