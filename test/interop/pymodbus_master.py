"""Polls an MM3010 with pymodbus and prints what it read. Arguments: tcp HOST:PORT, or rtu|ascii DEVICE."""
import json
import sys

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.framer.ascii_framer import ModbusAsciiFramer
from pymodbus.framer.rtu_framer import ModbusRtuFramer

mode, address = sys.argv[1:]
if mode == "tcp":
    host, port = address.split(":")
    client = ModbusTcpClient(host, port=int(port))
else:
    framer = ModbusAsciiFramer if mode == "ascii" else ModbusRtuFramer
    client = ModbusSerialClient(address, framer=framer, baudrate=38400, stopbits=2, timeout=2)
client.connect()
client.write_registers(110, [1, 65535, 3], slave=1)
client.write_coils(101, [True, False, True], slave=1)
print(json.dumps({
    "registers": client.read_holding_registers(110, 3, slave=1).registers,
    "coils": client.read_coils(101, 4, slave=1).bits[:4],
    "longest": len(client.read_input_registers(0, 125, slave=1).registers),
    "exception": client.read_holding_registers(200, 1, slave=1).exception_code,
}))
