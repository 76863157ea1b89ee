"""What stands around every page: the document, the header and the shared stores."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_views.components.glossary import TERMS
from mmpp_views.components.ids import Ids, Shell
from mmpp_views.components.widgets import aria, icon, icon_button
from mmpp_views.figures.theme import MANTINE_THEME, css_variables
from mmpp_views.pages.model.ids import Own
from mmpp_views.server.jobs import declarations

from .demo import demo_dialog
from .exercise import exercise_dialog
from .model import model_dialog, model_picker
from .parts import stores
from .sharing import share_menu, share_panels

_STORES = (
    Shell.stored,
    Shell.opened,
    Shell.workspace,
    Shell.edit,
    Shell.screen,
    Shell.results,
    Shell.image,
)


class Page(NamedTuple):
    path: str
    title: str
    layout: Callable[[], Component]


def index_html(opening: str, icon_url: str) -> str:
    """The document. Its colour scheme is set before the first paint, so that it never flashes."""
    return f"""{opening}{{%metas%}}
<title>{{%title%}}</title>
<script>
window.mmpp = {{ids: {json.dumps(Ids.declared)}, declaredJobs: {json.dumps(declarations())}}};
mmpp.glossary = {json.dumps(TERMS)};
let scheme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try {{ scheme = localStorage.getItem("mmpp-scheme") ?? scheme; }} catch {{}}
document.documentElement.dataset.mantineColorScheme = scheme;
</script>
<style>{css_variables()}</style>
<link rel="icon" href="{icon_url}" type="image/svg+xml">
<!-- {{%favicon%}} -->
{{%css%}}
</head>
<body>
{{%app_entry%}}
<footer>{{%config%}}{{%scripts%}}{{%renderer%}}</footer>
</body>
</html>"""


def shell(extra: Sequence[Component] = ()) -> Any:
    notice = dmc.Alert(
        id=Shell.notice,
        hide=True,
        color="red",
        withCloseButton=True,
        closeButtonLabel="Dismiss",
        className="notice",
    )
    return dmc.MantineProvider(
        [
            dcc.Location(id=Shell.location, refresh=False),
            *stores(*_STORES),
            dcc.Download(id=Shell.file),
            _header(),
            notice,
            html.Div(id=Own.verdict, className="model-verdict", role="status"),
            *stores(asking=[Own.verdict]),
            html.Main(list(extra), id=Shell.page),
            model_dialog(),
            share_panels(),
            demo_dialog(),
            exercise_dialog(),
        ],
        id=Shell.provider,
        theme=MANTINE_THEME,
        defaultColorScheme="auto",
    )


def _header() -> Component:
    history = [
        icon_button("undo", "Undo (Ctrl+Z)", Shell.undo, disabled=True),
        icon_button("redo", "Redo (Ctrl+Shift+Z)", Shell.redo, disabled=True),
        icon_button("present", "Presentation mode", Shell.present, **aria(pressed="false")),
        icon_button("theme", "Switch between light and dark", Shell.theme),
        share_menu(),
    ]
    return html.Header(
        [
            html.H1([icon("logo"), "MMPP Explorer"]),
            html.Nav(id=Shell.links, **aria(label="Pages")),
            model_picker(),
            html.Div(history, className="row history"),
        ],
        className="header",
    )
