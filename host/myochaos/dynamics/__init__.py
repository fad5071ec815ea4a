"""State-space reconstruction: the delay, the embedding dimension, principal components and divergence."""

from myochaos.dynamics.delay import autocorrelation_delay, mutual_information_delay
from myochaos.dynamics.dimension import cao_dimension, false_neighbors
from myochaos.dynamics.embedding import embed
from myochaos.dynamics.lyapunov import largest_lyapunov
from myochaos.dynamics.symplectic import delay_components, denoise, symplectic_dimension

__all__ = [
    "autocorrelation_delay",
    "cao_dimension",
    "delay_components",
    "denoise",
    "embed",
    "false_neighbors",
    "largest_lyapunov",
    "mutual_information_delay",
    "symplectic_dimension",
]
