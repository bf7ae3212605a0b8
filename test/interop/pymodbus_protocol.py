"""Uses the rarer functions of a user's device. Arguments: udp|tcp|tls HOST PORT [CERT KEY CA]."""
import json
import ssl
import sys

from pymodbus import diag_message, file_message, mei_message, other_message
from pymodbus.client import ModbusTcpClient, ModbusTlsClient, ModbusUdpClient
from pymodbus.framer.socket_framer import ModbusSocketFramer

kind, host, port, *files = sys.argv[1:]
if kind == "tls":
    context = ssl.create_default_context(cafile=files[2])
    context.load_cert_chain(files[0], files[1])
    # Its default framer for TLS leaves out the MBAP header, which the specification keeps.
    client = ModbusTlsClient(host, port=int(port), sslctx=context, framer=ModbusSocketFramer)
else:
    client = (ModbusUdpClient if kind == "udp" else ModbusTcpClient)(host, port=int(port))
client.connect()
if kind == "tls":
    # It would select() on the socket, which misses what TLS has already decrypted.
    client.recv = lambda size: client.socket.recv(size or 260)


def ask(request):
    request.unit_id = request.slave_id = 250
    return client.execute(request)


def record(**fields):
    return [file_message.FileRecord(file_number=4, record_number=1, **fields)]


ask(diag_message.ClearCountersRequest())
client.read_holding_registers(65535, 2, slave=250)
ask(file_message.WriteFileRecordRequest(record(record_data=b"\x12\x34")))
print(json.dumps({
    "block": client.read_holding_registers(0, 8, slave=250).registers,
    "exceptions": ask(diag_message.ReturnBusExceptionErrorCountRequest()).message[0],
    "events": ask(other_message.GetCommEventCounterRequest()).count,
    "log": ask(other_message.GetCommEventLogRequest()).events[:3],
    "running": ask(other_message.ReportSlaveIdRequest()).status,
    "product": ask(mei_message.ReadDeviceInformationRequest(1)).information[1].decode(),
    "record": ask(file_message.ReadFileRecordRequest(record(record_length=1))).records[0].record_data.hex(),
    "queue": not ask(file_message.ReadFifoQueueRequest(0)).isError(),
}))
