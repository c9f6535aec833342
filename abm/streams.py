"""Keyed random numbers, which the models of people share with those of counts."""

from hiv2sim.aggregate.streams import replicate_key, subkey, uniform

__all__ = ["replicate_key", "subkey", "uniform"]
