"""The options that describe a link, its sources and its data traffic."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core import formats
from mmpp_core.errors import InputError
from mmpp_core.formats import duration, number, rate

from .model import heading, load_model
from .options import option, real
from .service import service_json, service_text

if TYPE_CHECKING:
    from mmpp_core.planning import SharedLink

LINK_RATE, PACKET, DATA_PACKET = 1536.0, 64.0, 50.0

SourceName = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL", help="One source: a model file or an example. By default, a voice line."
    ),
]
Line = Annotated[
    str | None,
    option(
        "--line",
        "GAP:TALK:SILENCE",
        "The voice line's packet interval, mean talk spurt and mean silence, in ms. "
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


class ChosenLink(NamedTuple):
    """The link that the flags describe, with what is needed to say it in their units."""

    title: str
    link: "SharedLink"
    rate: float | None
    """In kb/s, or None if the service time was given outright."""
    packet: float
    """A source's mean packet, in bytes."""

    def json(self) -> dict[str, Any]:
        link = self.link
        data = link.data and {"rate": link.data[0], "service": service_json(link.data[1])}
        service = service_json(link.service)
        return {"unit": link.source.unit, "link": self.rate, "service": service, "data": data}

    def facts(self, *, with_rate: bool) -> dict[str, str]:
        """Without the rate, they leave out the service times that follow from it too."""
        link, unit = self.link, self.link.source.unit

        def packets(service: "mc.Service") -> str:
            if with_rate:
                return service_text(service, unit)
            size = self.packet * service.mean / link.service.mean
            kind = service_json(service)["kind"].capitalize()
            return f"{kind}, mean {number(size)} bytes" if self.rate else kind

        rows = {"Link": formats.link_rate(self.rate)} if self.rate and with_rate else {}
        rows["Service" if with_rate else "Packets"] = packets(link.service)
        if link.data:
            rows["Data packets"] = f"{packets(link.data[1])}, {rate(link.data[0], unit)}"
        return rows


def choose_link(name: str | None, options: LinkOptions) -> ChosenLink:
    """The sources are copies of the model `name`, or else voice lines."""
    title, source = choose_source(name, options.line)
    return link_for(f"Copies of {title}" if name else title, source, options, voice=name is None)


def link_for(
    title: str, source: "mc.MAP | mc.VoiceLine", options: LinkOptions, *, voice: bool
) -> ChosenLink:
    """In the source's time unit. Packets for `voice` have other defaults."""
    from mmpp_core.checks import positive_number
    from mmpp_core.planning import SharedLink, sending_time

    _, link_rate, packet, mean, sizes, data_rate, data_packet = options
    packet = positive_number(packet, "--packet")
    if mean is not None and link_rate is not None:
        raise InputError("--link and --mean both set the time to send a packet. Give only one.")
    if mean is None:
        link_rate = LINK_RATE if link_rate is None else positive_number(link_rate, "--link")
        if (mean := sending_time(packet, link_rate, source.unit)) is None:
            raise InputError(
                "A link in kb/s needs a model with a time unit such as 'ms' or 's'. Give the mean "
                "time to send a packet, in the model's unit, with --mean."
            )
    if data_packet is None:
        data_packet = DATA_PACKET if voice else packet
    link = SharedLink.of_packets(
        source,
        packet,
        positive_number(mean, "--mean"),
        fixed_size=sizes == "deterministic" if sizes else voice,
        data_bytes=positive_number(data_packet, "--data-packet") if data_rate else packet,
        data_rate=positive_number(data_rate, "--data") if data_rate else 0.0,
    )
    return ChosenLink(title, link, link_rate, packet)


def choose_source(name: str | None, text: str | None) -> "tuple[str, mc.MAP | mc.VoiceLine]":
    """The model `name`, or else the voice line that `--line` describes, after its title."""
    from mmpp_core.checks import quoted

    if name is not None:
        if text is not None:
            raise InputError("MODEL and --line both give the source. Give only one.")
        model = load_model(name)
        return heading(model), model.source
    line = mc.VoiceLine()
    if text is not None:
        try:
            interval, talk, silence = map(real, text.split(":"))
        except (ValueError, typer.BadParameter):
            raise InputError(
                f"--line is {quoted(text)}, but it must be three times in ms with colons between "
                "them, such as 16:352:650."
            ) from None
        line = mc.VoiceLine(interval=interval, mean_talk=talk, mean_silence=silence)
    times = (duration(x, line.unit) for x in (line.interval, line.mean_talk, line.mean_silence))
    return "Voice lines: a packet every {}, talk {}, silence {}".format(*times), line
