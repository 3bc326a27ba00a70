"""A real Slurm of one node, with its own key, files and ports, on the loopback address.

It keeps no accounts, so `sacct` fails as it does on some clusters. Jobs in the partition "urgent"
preempt those in "compute", which are requeued, and those in "spot", which are not.
"""

import contextlib
import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil

from tests.driver.support import PATIENCE, wait_until

CPUS = 4

_PATH = os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"))
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "srun", "scancel", "scontrol")
_CONFIGURATION = """
ClusterName=asktell
SlurmUser={user}
SlurmdUser={user}
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued job waits for its credential to expire, which by default takes two minutes.
AuthInfo=socket={folder}/munge.socket,cred_expire=10
MessageTimeout=60
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/node
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
KillWait=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus}
PartitionName=compute Nodes=ALL Default=YES
PartitionName=spot Nodes=ALL PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
"""


def obstacle():
    """Why it cannot start here, or None."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name, path=_PATH)]:
        return (
            f"needs Slurm (slurmctld, slurmd, slurm-client and munge), but {missing[0]} is absent"
        )
    # The daemons listen wherever the host's name points.
    with contextlib.suppress(OSError):
        if ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
            return None
    return "needs the host's name to mean a loopback address, to keep its Slurm private"


@contextlib.contextmanager
def running():
    """Gives the path that `SLURM_CONF` must hold."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        environment = os.environ | {"PATH": _PATH, "SLURM_CONF": str(_configure(folder))}

        def start(name, *arguments):
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            daemon = subprocess.Popen(
                [name, *arguments], env=environment, cwd=folder, stdout=log, stderr=log
            )
            stack.callback(_stop, daemon)
            return daemon

        def ask(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        def wait_for(condition, *daemons):
            wait_until(lambda: condition() or any(d.poll() is not None for d in daemons))
            logs = [log.read_text() for log in folder.glob("*.log")]
            assert all(daemon.poll() is None for daemon in daemons), "\n".join(logs)

        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        wait_for((folder / "munge.socket").exists, start("munged", "-F", "--force", *options))
        daemons = start("slurmctld", "-D"), start("slurmd", "-D")
        wait_for(lambda: all(map(_addresses, daemons)), *daemons)
        assert all(ip.is_loopback for daemon in daemons for ip in _addresses(daemon))
        wait_for(lambda: "State=IDLE " in ask("scontrol", "show", "node"), *daemons)
        try:
            yield environment["SLURM_CONF"]
        finally:
            ask("scancel", f"--user={getpass.getuser()}")
            wait_until(lambda: not ask("squeue", "--noheader"))


def _configure(folder):
    (folder / "node").mkdir()
    (folder / "munge.key").touch(mode=0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        ports = one.getsockname()[1], two.getsockname()[1]
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    path = folder / "slurm.conf"
    path.write_text(
        _CONFIGURATION.format(folder=folder, host=host, user=user, ports=ports, cpus=CPUS)
    )
    return path


def _addresses(daemon):
    with contextlib.suppress(psutil.Error):
        sockets = psutil.Process(daemon.pid).net_connections()
        return [ipaddress.ip_address(s.laddr.ip) for s in sockets if s.status == psutil.CONN_LISTEN]
    return []


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(PATIENCE)
    finally:
        daemon.kill()
