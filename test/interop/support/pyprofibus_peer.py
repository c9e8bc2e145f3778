"""Drives pyprofibus as a separate program: `pyprofibus_peer.py MODE key=value...`. Prints one JSON event per line."""

import json
import queue
import sys
import threading
import time

from pyprofibus.dp import DpCfgDataElement, DpError
from pyprofibus.dp_master import DPM1, DpSlaveDesc
from pyprofibus.fdl import FdlError, FdlTelegram
from pyprofibus.phy_serial import CpPhySerial

EVENTS = sys.stdout
# The library prints its warnings, which must not mix with the events.
sys.stdout = sys.stderr


def emit(event, **fields):
    print(json.dumps({"event": event, **fields}), file=EVENTS, flush=True)


class Master:
    """A DP master with one slave, which pyprofibus needs to have both inputs and outputs."""

    def __init__(self, settings):
        self.settings = settings
        self.outputs = bytearray.fromhex(settings["outputs"])
        self.phy = CpPhySerial(port=settings["port"])
        self.phy.setConfig(baudrate=int(settings.get("baud", 19200)))
        self.restart()
        emit("ready")

    def restart(self):
        settings = self.settings
        self.slave = slave = DpSlaveDesc()
        slave.slaveAddr = slave.setPrmTelegram.da = slave.chkCfgTelegram.da = int(settings.get("slave", 8))
        slave.identNumber = slave.setPrmTelegram.identNumber = int(settings["ident"])
        # pyprofibus names the directions as the slave sees them.
        slave.inputSize = len(self.outputs)
        slave.outputSize = int(settings["inputBytes"])
        slave.setCfgDataElements([DpCfgDataElement(byte) for byte in bytes.fromhex(settings["config"])])
        slave.setUserPrmData(bytearray.fromhex(settings.get("userParameters", "")))
        slave.setWatchdog(int(settings.get("watchdogMs", 10000)))
        self.master = DPM1(phy=self.phy, masterAddr=int(settings.get("address", 2)))
        self.master.addSlave(slave)
        self.master.initialize()

    def step(self):
        """Runs the master once. Returns the inputs if an exchange was completed."""
        self.slave.setMasterOutData(self.outputs)
        try:
            self.master.run()
        except DpError as error:
            # A restarted slave answers Data_Exchange with RS. pyprofibus raises, and leaves it to us to start over.
            emit("error", message=str(error))
            self.restart()
        return self.slave.getMasterInData()


def exchange(settings):
    """A line of hex on standard input sets the outputs."""
    master = Master(settings)
    lines = queue.SimpleQueue()
    threading.Thread(target=lambda: [lines.put(line) for line in sys.stdin], daemon=True).start()
    state = inputs = None
    while True:
        data = master.step()
        slave = master.slave
        now = "data-exchange" if slave.isConnected() else "starting" if slave.isConnecting() else "missing"
        if now != state:
            state, inputs = now, None
            emit("state", state=state)
        if data is not None and data != inputs:
            inputs = data
            emit("inputs", data=data.hex())
        if not lines.empty():
            master.outputs = bytearray.fromhex(lines.get())
        time.sleep(0.001)


def count_cycles(settings):
    """Counts exchanges from the first one on, polling without sleep."""
    master = Master(settings)
    while master.step() is None:
        pass
    measure(settings, lambda: master.step() is not None)


def parse(settings):
    """Parses a file of raw bus bytes again and again, stepping one byte over whatever is no frame."""
    with open(settings["file"], "rb") as file:
        data = file.read()

    def parse_once():
        at = frames = 0
        while at < len(data):
            size = FdlTelegram.getSizeFromRaw(data[at : at + 3])
            try:
                if size > 0:
                    FdlTelegram.fromRawData(data[at : at + size])
                    frames += 1
            except FdlError:
                size = 1
            at += max(size, 1)
        return frames

    measure(settings, parse_once)


def measure(settings, step):
    limit = float(settings.get("seconds", 2))
    start, count = time.monotonic(), 0
    while time.monotonic() - start < limit:
        count += step()
    emit("result", count=count, seconds=time.monotonic() - start)


MODES = {"dp": exchange, "cycles": count_cycles, "parse": parse}
MODES[sys.argv[1]](dict(word.split("=", 1) for word in sys.argv[2:]))
