"""TRANSITIONAL."""

from blocksim.kernel.findings import needs_long_train as needs_long_train
