"""The library's public names, which `mmpp_core` hands out on first use.

Type checkers take `name as name` for an export, so this one list serves them and `__all__`.
"""

# ruff: noqa: I001 (It would give each name an import statement of its own.)

from mmpp_core.descriptors import (
    count_covariance as count_covariance,
    count_distribution as count_distribution,
    count_spectrum as count_spectrum,
    curve_errors as curve_errors,
    curve_grid as curve_grid,
    dispersion as dispersion,
    dispersion_limit as dispersion_limit,
    gap_correlation as gap_correlation,
    gap_moments as gap_moments,
    palm_measure as palm_measure,
    peakedness as peakedness,
    rate_covariance as rate_covariance,
    sqsd as sqsd,
    variance_time as variance_time,
)
from mmpp_core.errors import ConvergenceError as ConvergenceError, InputError as InputError
from mmpp_core.examples import example as example, example_names as example_names
from mmpp_core.files.models.reader import (
    ModelWarning as ModelWarning,
    parse_model as parse_model,
    read_model as read_model,
)
from mmpp_core.files.models.writer import write_model as write_model
from mmpp_core.files.traces import read_trace as read_trace
from mmpp_core.fitting import (
    check_fit as check_fit,
    fit_map as fit_map,
    fit_mmpp as fit_mmpp,
    fit_phase_type as fit_phase_type,
    heffes_lucantoni as heffes_lucantoni,
    likely_states as likely_states,
    log_likelihood as log_likelihood,
)
from mmpp_core.fitting.voice_comparison import compare_voice_models as compare_voice_models
from mmpp_core.models import (
    MAP as MAP,
    MMPP as MMPP,
    BirthDeathMMPP as BirthDeathMMPP,
    Deterministic as Deterministic,
    Empirical as Empirical,
    Erlang as Erlang,
    Exponential as Exponential,
    Gamma as Gamma,
    Mixture as Mixture,
    PhaseType as PhaseType,
    Service as Service,
    Superposition as Superposition,
    Trace as Trace,
    VoiceLine as VoiceLine,
    first_exit as first_exit,
    identical as identical,
    on_off as on_off,
    passage_time as passage_time,
    poisson as poisson,
    renewal as renewal,
    rescale as rescale,
    superpose as superpose,
    thin as thin,
    trunk_overflow as trunk_overflow,
)
from mmpp_core.planning import (
    admissible_region as admissible_region,
    admit as admit,
    grow as grow,
    least_bucket as least_bucket,
    least_buffer as least_buffer,
    least_link_rate as least_link_rate,
    least_servers as least_servers,
    least_speed as least_speed,
    max_sources as max_sources,
    read_target as read_target,
)
from mmpp_core.queues import (
    OverloadError as OverloadError,
    QueueResult as QueueResult,
    TooManyStatesError as TooManyStatesError,
    caudal_curve as caudal_curve,
    dominant_eigenvalue as dominant_eigenvalue,
    effective_bandwidth as effective_bandwidth,
    gm1_type_r as gm1_type_r,
    mg1_type_g as mg1_type_g,
    solve_classes as solve_classes,
    solve_multiplexer as solve_multiplexer,
    solve_qbd as solve_qbd,
    solve_queue as solve_queue,
)
from mmpp_core.reduction import (
    Exercise as Exercise,
    Partition as Partition,
    StateSet as StateSet,
    accrete as accrete,
    aggregate as aggregate,
    assess_set as assess_set,
    excise as excise,
    exclude as exclude,
    heffes as heffes,
    polish_partition as polish_partition,
    reduce as reduce,
    set_errors as set_errors,
    suggest_partition as suggest_partition,
    sweep_edge as sweep_edge,
)
from mmpp_core.simulation import (
    schedule as schedule,
    simulate as simulate,
    simulate_queue as simulate_queue,
    simulate_voice as simulate_voice,
    simulate_voice_queue as simulate_voice_queue,
)
from mmpp_core.transformations import (
    clock_curves as clock_curves,
    mark as mark,
    mark_curves as mark_curves,
    marked_processes as marked_processes,
    poissonified_dispersion as poissonified_dispersion,
    poissonify as poissonify,
    poissonify_rounds as poissonify_rounds,
    race as race,
    race_curves as race_curves,
    run_lengths as run_lengths,
    start_clocks as start_clocks,
)
