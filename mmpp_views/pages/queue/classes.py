"""Says which classes a queue holds and whose wait it gives, on the page and in the report."""

import mmpp_core as mc
from mmpp_core.formats import rate
from mmpp_core.queues import service_in_words
from mmpp_views.workspace.scene import Scene

_MIXED = (
    "The {} and data packets are now mixed into one class: the figures are those of all packets, "
    "which draw their service times alike. The classes are kept apart only with one server, no "
    "capacity and no thresholds."
)


def class_notes(scene: Scene) -> tuple[list[str], list[str]]:
    """What the queue holds, and then warnings of where its classes are mixed."""
    setup, unit = scene.queue, scene.original.unit
    if not setup.data:
        mixed = isinstance(setup.service, mc.Mixture)
        return ["One class: every arrival draws its service time from the mixture."] * mixed, []
    name = scene.workspace.queue["classes"]["sources"]
    if not (classes := setup.classes(scene.original)):
        return [], [_MIXED.format(name)]
    own, data = (
        f"at {rate(process.mean_rate, unit)} ({service_in_words(service, unit)})"
        for process, service in classes
    )
    said = (
        f"Two classes share the server: {name} packets {own}, and Poisson data {data}. "
        f"The waits are those of the {name} packets. Lengths and losses count both."
    )
    warnings = [
        f"{role.label} has a state slower than the data alone, so its row mixes the classes."
        for role, process in scene.tabled().items()
        if not setup.classes(process)
    ]
    if isinstance(setup.service, mc.Mixture) and not setup.data.own_service:
        warnings.append(
            "The service's parts no longer match the classes, so both draw from the whole mixture. "
            "To keep them apart, give two parts with the classes' rates as their weights."
        )
    return [said], warnings
