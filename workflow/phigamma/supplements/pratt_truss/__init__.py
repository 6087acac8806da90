"""A truss under the paper's model and under an engineer's, and what each tendon does to its safety."""

from phigamma.supplements.pratt_truss.sections import Blocks, supplement

__all__ = ["Blocks", "supplement"]
