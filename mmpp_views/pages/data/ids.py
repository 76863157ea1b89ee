"""Ids of the Data page."""

from mmpp_views.components.ids import Ids


class Data(Ids, prefix="data"):
    drop: str
    status: str
    paste: str
    pasted: str
    read_pasted: str
    sample: str

    summary: str
    corrections: str
    column: str
    kind: str
    unit: str
    width: str
    start: str
    end: str
    hours: str
    weekdays: str
    where_column: str
    where_value: str
    service_column: str
    sheet: str
    day_first: str
    decimal: str
    time_format: str
    stamp: str
    duration_column: str
    absent: str
    tool: str
    encoding: str
    separator: str
    service_sum: str
    form: str
    asked: str

    states: str
    structure: str
    method: str
    figure: str
    fit: str
    use: str
    used: str

    service: str
    load: str
    servers: str
    waits: str

    rate: str
    whole: str
    likely: str
    dispersion: str
    second: str
    second_choice: str
    tail: str
