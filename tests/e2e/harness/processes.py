"""Free ports, polling, and child processes that never outlive a test."""

import os
import random
import signal
import socket
import subprocess
import time
from pathlib import Path

# Below the kernel's ephemeral range, so that no outgoing connection takes a port we chose.
PORTS = range(10000, 32000)
PATIENCE_SECONDS = 30

_reservations = []


def free_port():
    """A port that is free for UDP and TCP, and that no parallel test run will be given."""
    for port in random.SystemRandom().sample(PORTS, 500):
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0lisfind-test-port-{port}")
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(socket.AF_INET, kind) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return port
    raise RuntimeError("no free port")


def release_ports():
    """Lets go of the oldest reservations, so that a long run does not use up its descriptors."""
    while len(_reservations) > 200:
        _reservations.pop(0).close()


def wait_until(condition, what="the condition", timeout=PATIENCE_SECONDS):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s in vain for {what}")
        time.sleep(0.02)
    return value


def can_connect(port, host="127.0.0.1"):
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


class Daemon:
    """A command in a process group of its own, with both its outputs in one log file."""

    def __init__(self, command, log_path, **popen_options):
        self.command = [str(word) for word in command]
        self.log_path = Path(log_path)
        self.popen_options = popen_options
        self.process = None

    def spawn(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                start_new_session=True, **self.popen_options)

    def start(self):
        """Starts the command, also after a stop, and waits until it is ready."""
        self.spawn()
        try:
            self.wait_for(self.ready, "it to be ready")
        except BaseException:
            self.kill()
            raise
        return self

    def ready(self):
        return True

    def wait_for(self, condition, what):
        """As wait_until, but fails at once, with the log, if the process ends."""
        def met():
            alive = self.running
            value = condition()
            assert value or alive, (
                f"{self.command[0]} exited with {self.process.returncode}:\n{self.log}")
            return value
        return wait_until(met, f"{self.command[0]}: {what}")

    def wait_for_log(self, text, count=1):
        self.wait_for(lambda: self.log.count(text) >= count, f"{text!r} in its log")

    @property
    def pid(self):
        return self.process.pid

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def signal(self, number):
        self.process.send_signal(number)

    def kill(self):
        if self.running:
            os.killpg(self.pid, signal.SIGKILL)
            self.process.wait()

    def stop(self, timeout=PATIENCE_SECONDS):
        """Sends SIGTERM, then SIGKILL if need be. Returns the exit status."""
        if self.running:
            self.process.terminate()
            try:
                self.process.wait(timeout)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.process.returncode

    def close(self):
        self.stop()
