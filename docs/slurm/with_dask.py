"""python with_dask.py TABLE OUT [OPTION...]"""

import os
import subprocess
import sys

from dask_jobqueue import SLURMCluster

table, out, *options = sys.argv[1:]
# Workers on other nodes need the interface that reaches this one, such as INTERFACE=ib0.
interface = os.environ.get("INTERFACE", "lo")
# Workers retire before their time limit.
lifetime = ["--lifetime", "55m", "--lifetime-stagger", "2m"]
with SLURMCluster(
    cores=1,
    memory="2GB",
    walltime="01:00:00",
    interface=interface,
    scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *lifetime],
) as cluster:
    cluster.adapt(minimum_jobs=2, maximum_jobs=2)  # unlike scale, this replaces those that end
    command = ["tempdep", "matrix", table, "-o", out, "--scheduler", cluster.scheduler_address]
    sys.exit(subprocess.call([*command, *options]))
