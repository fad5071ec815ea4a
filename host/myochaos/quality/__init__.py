"""Whether each channel is usable EMG: `meter` measures it, and `contamination` names what is not muscle."""

from myochaos.quality.findings import ChannelQuality, Problem, SignalQuality
from myochaos.quality.meter import QualityMeter

__all__ = ["ChannelQuality", "Problem", "QualityMeter", "SignalQuality"]
