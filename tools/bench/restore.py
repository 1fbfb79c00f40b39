"""From a running daemon to an image, and from that to another daemon, against loading."""

import shutil
import time
from typing import Any

from product import BIN, Daemon, output
from report import agree, duration, figure, ratio, timed


def answers(daemon: Daemon) -> list[Any]:
    status, top = daemon.get("/v1/status"), daemon.get("/v1/rank")["items"]
    paths = [f"/v1/accounts/{item['account']}/recommendations" for item in top]
    paths += ["/v1/communities/louvain"]
    return [status["seq"], status["follows"], top, *(daemon.get(path)["items"] for path in paths)]


def export_and_restore(daemon: Daemon, loading_seconds: float) -> None:
    """The daemon must have every result, and take no events meanwhile."""
    image = daemon.dir / "image"
    figure("export an image", duration(timed(lambda: daemon.cli("export", "image", image))))
    size = sum(path.stat().st_size for path in image.iterdir())
    follows = daemon.get("/v1/status")["follows"]
    figure("  its size, with every result", f"{size / follows:.1f} bytes a follow")
    copy = Daemon()
    restoring = timed(lambda: output(BIN / "cairn", "restore", image, "--data", copy.dir / "data"))
    figure("restore it", duration(restoring))
    began = time.perf_counter()
    with copy:
        starting = time.perf_counter() - began
        figure("then start", duration(starting))
        ratio("from the image to ready", restoring + starting, "loading", loading_seconds)
        agree(answers(copy) == answers(daemon), "the restored daemon's answers")
        figure("then a sync of everything", duration(timed(copy.sync)))
    shutil.rmtree(image)
