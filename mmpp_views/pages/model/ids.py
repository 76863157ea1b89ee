"""Ids of the model picker, and of the dialog for a user's own model."""

from mmpp_views.components.ids import Ids


class Own(Ids, prefix="model"):
    picker: str
    verdict: str
    chosen: str
    button: str
    dialog: str
    ready: str
    tabs: str
    filled_from: str

    title: str
    lines: str
    mean_on: str
    mean_off: str
    peak_rate: str
    unit: str
    form_status: str
    use_form: str
    form_sent: str

    table_title: str
    table_unit: str
    grid: str
    add_row: str
    remove_row: str
    pasted: str
    paste_box: str
    read_box: str
    paste_note: str
    fault: str
    table_status: str
    use_table: str
    table_sent: str

    upload: str
    file_name: str
    upload_error: str
    matrices: str
    source: str
    file_title: str
    file_unit: str
    file_notes: str
    file_status: str
    use_file: str
    file_sent: str

    which: str
    download_error: str


class Renewal(Ids, prefix="renewal"):
    title: str
    unit: str
    way: str
    by_moments: str
    mean: str
    scv: str
    third: str
    by_matrix: str
    matrix: str
    status: str
    use: str
    sent: str


ON_OFF_TAB = "on-off"
TABLE_TAB = "table"
RENEWAL_TAB = "renewal"
FILE_TAB = "file"
DOWNLOAD_TAB = "download"


def format_id(ending: str) -> str:
    """The id of the button that downloads a model as a file with this ending, such as ".csv"."""
    return f"{Own.which}-as-{ending.lstrip('.')}"


def field_id(name: str) -> str:
    """The id of a field of `mmpp_views.pages.model.on_off_form`."""
    return str(getattr(Own, name))
