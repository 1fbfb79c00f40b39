"""cairn on Apache Spark, which moves the data and schedules the work that the C core does."""

from cairn.spark._analyse import analyse
from cairn.spark._build import build
from cairn.spark._kafka import write_kafka
from cairn.spark._recommend import recommend

__all__ = ["analyse", "build", "recommend", "write_kafka"]
