"""The simulated trace that the Data page opens on."""

from functools import cache

import numpy as np

import mmpp_core as mc

NAME = "Simulated sample"
SOURCE = mc.MMPP(
    [[-0.020, 0.018, 0.002], [0.015, -0.035, 0.020], [0.005, 0.095, -0.100]],
    [0.8, 4.0, 14.0],
    unit="s",
)
_SOJOURNS = 110
_START = np.datetime64("2025-01-06T09:00:00", "us")
_MEAN_SERVICE = 0.1


@cache
def sample_file() -> bytes:
    """A CSV file of requests. It is drawn without `mc.simulate`, whose first use compiles."""
    rng = np.random.default_rng(1)
    state, now, bursts = 1, 0.0, []
    for _ in range(_SOJOURNS):
        leaving = SOURCE.generator[state].clip(min=0)
        stay = rng.exponential(1 / leaving.sum())
        bursts.append(now + stay * np.sort(rng.random(rng.poisson(SOURCE.rates[state] * stay))))
        state, now = int(rng.choice(len(leaving), p=leaving / leaving.sum())), now + stay
    stamps = _START + (1e6 * np.concatenate(bursts)).astype("timedelta64[us]")
    paths = rng.choice(["/search", "/basket", "/login"], len(stamps), p=[0.6, 0.3, 0.1])
    services = rng.gamma(2, _MEAN_SERVICE / 2, len(stamps))
    rows = map("{},{},{:.4f}\n".format, stamps.astype(str).tolist(), paths, services.tolist())
    return ("timestamp,path,service_s\n" + "".join(rows)).encode()
