"""The options that describe a link, its sources and its data traffic."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

from mmpp_views.figures import formats
from mmpp_views.figures.formats import duration, number, rate

from .model import heading, load_model
from .numbers import real
from .options import option
from .service import service_json, service_text

if TYPE_CHECKING:
    from mmpp_core import MAP, Service, VoiceLine

LINK_RATE, PACKET, DATA_PACKET = 1536.0, 64.0, 50.0

SourceName = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL", help="One source: a model file or an example. By default, a voice line."
    ),
]
Line = Annotated[
    str | None,
    typer.Option(
        "--line",
        metavar="GAP:TALK:SILENCE",
        help="The voice line's packet interval, mean talk spurt and mean silence, in ms. "
        "By default, 16:352:650.",
    ),
]
LinkRate = Annotated[
    float | None, option("--link", "KBPS", "The link's kb/s. By default, 1536.", parser=real)
]
Packet = Annotated[float, option("--packet", "BYTES", "A source's mean packet.", parser=real)]
SendingTime = Annotated[
    float | None,
    option("--mean", "TIME", "The mean time to send one, in place of --link.", parser=real),
]
Sizes = Annotated[
    Literal["deterministic", "exponential"] | None,
    typer.Option(
        "--service",
        help="The distribution of a source's packet size. By default, deterministic for voice and "
        "exponential for a MODEL.",
    ),
]
DataRate = Annotated[
    float | None, option("--data", "RATE", "Poisson data packets in a unit of time.", parser=real)
]
DataPacket = Annotated[
    float | None,
    option(
        "--data-packet",
        "BYTES",
        "The mean of their exponential size. By default, 50 for voice and --packet for a MODEL.",
        parser=real,
    ),
]


class LinkOptions(NamedTuple):
    line: Line = None
    link_rate: LinkRate = None
    packet: Packet = PACKET
    mean: SendingTime = None
    sizes: Sizes = None
    data_rate: DataRate = None
    data_packet: DataPacket = None


@dataclass(frozen=True)
class Link:
    """`rate` is in kb/s, or None if the service time was given outright. `packet` is in bytes."""

    title: str
    source: "MAP | VoiceLine"
    service: "Service"
    rate: float | None
    packet: float
    data: "tuple[float, Service] | None"

    def json(self) -> dict[str, Any]:
        data = self.data and {"rate": self.data[0], "service": service_json(self.data[1])}
        service = service_json(self.service)
        return {"unit": self.source.unit, "link": self.rate, "service": service, "data": data}

    def facts(self, *, with_rate: bool) -> dict[str, str]:
        """Without the rate, they leave out the service times that follow from it too."""
        unit = self.source.unit

        def packets(service: "Service") -> str:
            if with_rate:
                return service_text(service, unit)
            size = self.packet * service.mean / self.service.mean
            kind = service_json(service)["kind"].capitalize()
            return f"{kind}, mean {number(size)} bytes" if self.rate else kind

        rows = {"Link": formats.link_rate(self.rate)} if self.rate and with_rate else {}
        rows["Service" if with_rate else "Packets"] = packets(self.service)
        if self.data:
            rows["Data packets"] = f"{packets(self.data[1])}, {rate(self.data[0], unit)}"
        return rows


def choose_link(name: str | None, options: LinkOptions) -> Link:
    """The sources are copies of the model `name`, or else voice lines."""
    import mmpp_core as mc
    from mmpp_core.checks import positive_number
    from mmpp_core.models import per_second

    line, link_rate, packet, mean, sizes, data_rate, data_packet = options
    title, source = _source(name, line)
    packet = positive_number(packet, "--packet")
    if mean is not None and link_rate is not None:
        raise mc.InputError("--link and --mean both set the time to send a packet. Give only one.")
    if mean is None:
        if not (scale := per_second(source.unit)):
            raise mc.InputError(
                "A link in kb/s needs a model with a time unit such as 'ms' or 's'. Give the mean "
                "time to send a packet, in the model's unit, with --mean."
            )
        link_rate = LINK_RATE if link_rate is None else positive_number(link_rate, "--link")
        mean = 8 * packet / link_rate / (1000 / scale)
    mean, data = positive_number(mean, "--mean"), None
    sizes = sizes or ("deterministic" if name is None else "exponential")
    if data_packet is None:
        data_packet = DATA_PACKET if name is None else packet
    if data_rate:
        share = positive_number(data_packet, "--data-packet") / packet
        data = positive_number(data_rate, "--data"), mc.Exponential(share * mean)
    service = mc.Deterministic(mean) if sizes == "deterministic" else mc.Exponential(mean)
    return Link(title, source, service, link_rate, packet, data)


def _source(name: str | None, text: str | None) -> "tuple[str, MAP | VoiceLine]":
    import mmpp_core as mc
    from mmpp_core.checks import quoted

    if name is not None:
        if text is not None:
            raise mc.InputError("MODEL and --line both give the source. Give only one.")
        model = load_model(name)
        return f"Copies of {heading(model)}", model.source
    line = mc.VoiceLine()
    if text is not None:
        try:
            interval, talk, silence = map(real, text.split(":"))
        except (ValueError, typer.BadParameter):
            raise mc.InputError(
                f"--line is {quoted(text)}, but it must be three times in ms with colons between "
                "them, such as 16:352:650."
            ) from None
        line = mc.VoiceLine(interval=interval, mean_talk=talk, mean_silence=silence)
    times = (duration(x, line.unit) for x in (line.interval, line.mean_talk, line.mean_silence))
    return "Voice lines: a packet every {}, talk {}, silence {}".format(*times), line
