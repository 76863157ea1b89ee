"""From a trace to a model."""

from mmpp_core.fitting.cautions import dispersion_error, too_regular, trace_cautions
from mmpp_core.fitting.check import TRUSTED_ERROR, FitCheck, check_fit
from mmpp_core.fitting.fit import Fit, fit_map, fit_mmpp
from mmpp_core.fitting.likelihood import likely_states, log_likelihood
from mmpp_core.fitting.phase_type import fit_phase_type
from mmpp_core.fitting.voice import heffes_lucantoni
from mmpp_core.fitting.voice_comparison import VoiceComparison, compare_voice_models, renewal_wait

__all__ = [
    "TRUSTED_ERROR",
    "Fit",
    "FitCheck",
    "VoiceComparison",
    "check_fit",
    "compare_voice_models",
    "dispersion_error",
    "fit_map",
    "fit_mmpp",
    "fit_phase_type",
    "heffes_lucantoni",
    "likely_states",
    "log_likelihood",
    "renewal_wait",
    "too_regular",
    "trace_cautions",
]
