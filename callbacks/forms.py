"""Ties a form to the workspace. A field's text changes the work only if it is valid."""

from collections.abc import Callable, Collection, Mapping, Sequence

from dash import Dash, Input, Output, State, set_props

from mmpp_core.errors import InputError
from mmpp_views.components.ids import request_id
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import WORKSPACE, edit, on, submitted, watch


def tie_form(
    app: Dash,
    store: str,
    paths: Sequence[str],
    *,
    fields: Mapping[str, str],
    choices: Mapping[str, str],
    texts: Callable[[Scene], Mapping[str, str]],
    changes: Callable[[str, str, Scene], Json],
    resets: Collection[str] = (),
) -> None:
    """`fields` are typed in and `choices` are picked from. Both give ids by name.

    `texts` gives what each should show, and `changes` what a new text in one does to the workspace,
    or an InputError to show at it. The layout must have `store`, which holds the texts last shown,
    and the stores `request_id` of it and of each field. A choice in `resets` replaces the whole
    form, so it also drops the texts that were refused.
    """
    controls, shown_texts = {**fields, **choices}, State(store, "data")

    @on(app, Output(store, "data"), watch(app, request_id(store), paths), shown_texts)
    def fill(request: Json, shown: Json | None) -> Json:
        """Only a text that has changed is set, so that what is being typed elsewhere stays."""
        wanted = dict(texts(Scene.read(request)))
        for name, text in wanted.items():
            if text != (shown or {}).get(name):
                cleared = {"error": None} if name in fields else {}
                set_props(controls[name], {"value": text, **cleared})
        return wanted

    def change(name: str, text: str, work: Json, shown: Json | None) -> None:
        if shown and text != shown[name]:
            edit(changes(name, text, Scene.read(work)))

    def choosing(name: str) -> Callable[..., None]:
        def chosen(value: str, work: Json, shown: Json | None, *errors: str | None) -> None:
            change(name, value, work, shown)
            if shown and value != shown[name]:
                for field, error in zip(fields, errors, strict=False):
                    if error:
                        set_props(fields[field], {"value": shown[field], "error": None})

        return chosen

    def typing(name: str) -> Callable[[Json, Json, Json | None], str | None]:
        def typed(sent: Json, work: Json, shown: Json | None) -> str | None:
            try:
                change(name, sent["texts"][0], work, shown)
            except InputError as error:
                return str(error)
            return None

        return typed

    # Each control has its own callback, since Dash drops a reply that a newer request overtakes.
    for name, control in choices.items():
        errors = [State(field, "error") for field in fields.values() if name in resets]
        on(app, Input(control, "value"), WORKSPACE, shown_texts, *errors)(choosing(name))
    for name, field in fields.items():
        sent = submitted(app, request_id(field), [field], Input(field, "n_blur"))
        on(app, Output(field, "error"), sent, WORKSPACE, shown_texts)(typing(name))
