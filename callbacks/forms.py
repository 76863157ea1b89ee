"""Ties a form to the workspace, and checks it as a whole. `assets/forms.js` is the other half.

A text that has been entered is a draft, and changes the work only once it is valid. Every change
sends all of the form's drafts, so one that another field has mended is applied too.
"""

from collections.abc import Callable, Collection, Mapping, Sequence

from dash import Dash, Input, Output

from mmpp_views.components.ids import request_id
from mmpp_views.server.transport import explain, request_missing
from mmpp_views.workspace.drafts import Changes, review
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import in_browser, notify, on, on_mounting


def tie_form(
    app: Dash,
    store: str,
    paths: Sequence[str],
    *,
    fields: Mapping[str, str],
    choices: Mapping[str, str],
    texts: Callable[[Scene], Mapping[str, str]],
    changes: Changes,
    check: Callable[[Scene], object] = lambda _: None,
    resets: Collection[str] = (),
) -> None:
    """`fields` are typed in and `choices` are picked from. Both give ids by name.

    `texts` gives what each should show, `changes` what a text in one does to the workspace, and
    `check` judges the typed fields together. An InputError from the last two is shown at its field.
    The layout must have the stores `store` and `request_id(store)`. A choice in `resets` replaces
    the whole form, so it also drops the texts that were refused.
    """
    asks = request_id(store)
    plan = {"paths": paths, "fields": fields, "choices": choices, "resets": list(resets)}
    asked = on_mounting(app, asks, "mmpp.forms.mount", plan)
    in_browser(app, f"(reply) => mmpp.forms.land('{asks}', reply)", Input(store, "data"))
    for name, control in choices.items():
        pick = f"(value) => mmpp.forms.pick('{asks}', '{name}', value)"
        in_browser(app, pick, Input(control, "value"))

    @on(app, Output(store, "data"), asked)
    def answer(request: Json) -> Json:
        try:
            found = review(request, dict(request["drafts"]), changes, check, typed=fields)
            errors = {name: explain(error) for name, error in found.refused.items()}
            return {"texts": texts(found.scene), "changes": found.changes, "errors": errors}
        except Exception as error:  # noqa: BLE001 - Without a reply, no request would go again.
            request_missing(error)
            words = explain(error)
            if not (errors := {name: words for name, _ in request["drafts"]}):
                notify(words)
            return {"texts": {}, "changes": {}, "errors": errors}
