"""Markov chains whose levels repeat: quasi-birth-death, M/G/1 type and GI/M/1 type."""

from mmpp_core.queues.qbd.skip_free import gm1_type_r, mg1_type_g
from mmpp_core.queues.qbd.solve import QBDLevels, QBDSolution, solve_qbd

__all__ = ["QBDLevels", "QBDSolution", "gm1_type_r", "mg1_type_g", "solve_qbd"]
