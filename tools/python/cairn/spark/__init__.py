"""cairn on Apache Spark, which moves the data and schedules the work that the C core does."""
