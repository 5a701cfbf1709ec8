"""The counts query on a local Spark, against `history.counts`. It needs pyspark and Java, which nothing else does."""

import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ratemig_core as rm
from benchmarks.harness import Result, Unavailable
from benchmarks.size_panels import panel
from ratemig_core.read.counts.counts import read_counts
from ratemig_core.read.counts.layout import counts_query
from ratemig_core.read.ratings.scale import scale_table

_BUYERS = 5_000


def run() -> Iterator[Result]:
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise Unavailable("pyspark is not installed") from None
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise Unavailable("Java is not installed")
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    path = panel(_BUYERS, "shuffled")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rm.DataWarning)
        history = rm.read_history(path)
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "spark.master": "local[2]",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "ERROR",
            "spark.sql.adaptive.enabled": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": folder,
        }
        spark = SparkSession.builder.config(map=dict(settings)).getOrCreate()
        try:
            scale_table(history.actions.scale).to_parquet(f"{folder}/scale.parquet")
            spark.read.parquet(f"{folder}/scale.parquet").createTempView("scale")
            names = ("buyer AS obligor", "date AS snapshot_date", "rating", "sector AS segment")
            spark.read.parquet(str(path)).selectExpr(*names).createTempView("snapshots")
            started = time.perf_counter()
            built = pd.DataFrame([row.asDict() for row in spark.sql(counts_query("quarter")).collect()])
            detail = (
                f"{len(history.row_lines):,} rows on Spark {spark.version} in {time.perf_counter() - started:.0f} s"
            )
        finally:
            spark.stop()
    found, expected = read_counts(built), history.counts("quarter")
    parts = ("edges", "moves", "years_at_risk", "cohorts", "withdrawn")
    gap = max(float(np.abs(getattr(found, part) - getattr(expected, part)).max()) for part in parts)
    yield Result("Largest difference between the counts query on Spark and history.counts", gap, detail, at_most=1e-6)
