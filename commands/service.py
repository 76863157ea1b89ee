"""The options that choose a service time, which subcommands share."""

from typing import Annotated, Any, Literal, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core.formats import duration, number

from .options import option, real, time_in, whole
from .progress import remark, working
from .reading import Decimal, Sheet, Where, file_bytes, filters, naming_flags

Kind = Annotated[
    Literal["deterministic", "exponential", "erlang", "gamma", "empirical"] | None,
    typer.Option(
        "--service",
        help="The distribution of service. By default, the example's; for a file, deterministic.",
    ),
]
Mean = Annotated[
    str | None,
    option(
        "--mean",
        "TIME",
        "The mean service time. By default, the example's; for a file, that of load 0.8.",
    ),
]
Load = Annotated[
    float | None, option("--load", "X", "The load on each server, in place of --mean.", parser=real)
]
Phases = Annotated[
    int | None, option("--phases", "N", "Erlang service with N phases.", parser=whole)
]
Shape = Annotated[
    float | None, option("--shape", "X", "Gamma service with this shape.", parser=real)
]
ServiceFile = Annotated[
    str | None, option("--service-times", "FILE", "Empirical service, from a column of this file.")
]
ServiceColumn = Annotated[
    str | None,
    option(
        "--service-column", "NAME", "The column of service times, or a sum such as 'a*2 + b*0.1'."
    ),
]


class ServiceOptions(NamedTuple):
    service: Kind = None
    mean: Mean = None
    load: Load = None
    phases: Phases = None
    shape: Shape = None
    service_times: ServiceFile = None
    service_column: ServiceColumn = None
    where: Where = None
    sheet: Sheet = None
    decimal: Decimal = None


def choose_service(
    source: "mc.MAP | mc.Trace", usual: "mc.Service", options: ServiceOptions, *, servers: int = 1
) -> "mc.Service":
    """The `usual` service time, or else the file's, with whatever the options change."""
    from mmpp_core.checks import positive_number

    kind, length, load, phases, shape, *_ = options
    if options.service_times is not None:
        usual = _measured(options.service_times, options, source.unit)
    elif not isinstance(source, mc.Trace):
        _check_no_file_is_needed(options)
    if load is not None:
        if length is not None:
            raise mc.InputError("--mean and --load both set the mean service time. Give only one.")
        mean = positive_number(load, "--load") * servers / source.mean_rate
    else:
        mean = usual.mean if length is None else time_in(source.unit, length, "--mean")
    chosen: str | None = kind
    for flag, value, owner in (("--phases", phases, "erlang"), ("--shape", shape, "gamma")):
        if value is not None and chosen not in (None, owner):
            raise mc.InputError(f"{flag} is for {owner} service, not {chosen}. Leave it out.")
        if value is not None:
            chosen = owner
    if phases is not None:
        return mc.Erlang(phases, mean)
    if shape is not None:
        return mc.Gamma(shape, mean)
    if kind in (None, _kind(usual)):
        return usual.with_mean(mean)
    if kind in ("erlang", "gamma"):
        needed = "--phases 2" if kind == "erlang" else "--shape 0.5"
        raise mc.InputError(f"--service {kind} needs a shape. Add one, such as {needed}.")
    return mc.Deterministic(mean) if kind == "deterministic" else mc.Exponential(mean)


def _measured(file: str, options: ServiceOptions, unit: str) -> "mc.Service":
    from mmpp_core.files import TraceOptions, service_times

    with working("Reading the service times"), naming_flags():
        reading = TraceOptions(
            unit=unit,
            service_column=options.service_column,
            where=filters(options.where),
            sheet=options.sheet,
            decimal=options.decimal,
        )
        times, note = service_times(file_bytes(file), reading)
    remark(note)
    return mc.Empirical(times)


def _check_no_file_is_needed(options: ServiceOptions) -> None:

    names = ("service_column", "where", "sheet", "decimal")
    flags = [f"--{name}".replace("_", "-") for name in names if getattr(options, name)]
    if flags := flags + ["--service empirical"] * (options.service == "empirical"):
        raise mc.InputError(
            f"{flags[0]} needs a file of service times. Add one, such as --service-times log.csv."
        )


def shorter_service_flags(error: "mc.OverloadError", *, by_load: bool) -> list[str]:
    """The remedies for a service that overloads the servers."""
    mean = f"{error.shorter_service} as --mean"
    return [f"{mean} in place of --load", "use a --load below 1"] if by_load else [mean]


def service_json(service: "mc.Service") -> dict[str, Any]:
    """Its `kind`, its `mean`, and `phases` or `shape` if it has one."""
    shapes = {key: getattr(service, key) for key in ("phases", "shape") if hasattr(service, key)}
    return {"kind": _kind(service), "mean": service.mean, **shapes}


def service_text(service: "mc.Service", unit: str) -> str:
    """Such as "Erlang, phases 2, mean 0.1 ms"."""
    fields = service_json(service)
    kind, mean = fields.pop("kind"), fields.pop("mean")
    shapes = [f"{key} {number(value)}" for key, value in fields.items()]
    return ", ".join([kind.capitalize(), *shapes, f"mean {duration(mean, unit)}"])


def _kind(service: "mc.Service") -> str:
    return type(service).__name__.lower()
