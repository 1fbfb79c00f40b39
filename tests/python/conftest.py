"""The tests use the installed package if there is one, and otherwise the checkout's with
build/lib/libcairn.so."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

if importlib.util.find_spec("cairn") is None:
    sys.path.insert(0, str(ROOT / "tools/python"))
    os.environ["PYTHONPATH"] = str(ROOT / "tools/python")
    os.environ.setdefault("CAIRN_LIBRARY", str(ROOT / "build/lib/libcairn.so"))


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Where this host's copies of images go."""
    directory = tmp_path_factory.mktemp("cache")
    os.environ["CAIRN_CACHE"] = str(directory)
    return directory


@pytest.fixture(scope="session")
def spark(cache, tmp_path_factory):
    """The one Spark session, with two executor processes. $CAIRN_TEST_MASTER picks another kind."""
    pyspark = pytest.importorskip("pyspark")
    from cairn.spark import _session

    # A local cluster keeps its executors' files under Spark's home, and opens web pages regardless.
    home = tmp_path_factory.mktemp("spark")
    for folder in ("bin", "jars", "python"):
        (home / folder).symlink_to(Path(pyspark.__file__).parent / folder)
    os.environ.update(SPARK_HOME=str(home), SPARK_LOCAL_IP="127.0.0.1")
    brief_jvm = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    session = _session.start(
        "cairn tests",
        os.environ.get("CAIRN_TEST_MASTER", "local-cluster[2,1,1024]"),
        {
            "spark.driver.extraJavaOptions": brief_jvm,
            "spark.executor.extraJavaOptions": brief_jvm,
            "spark.locality.wait": "0",
            "spark.sql.shuffle.partitions": "4",
            "spark.sql.warehouse.dir": str(home / "warehouse"),
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
        },
    )
    yield session
    session.stop()
