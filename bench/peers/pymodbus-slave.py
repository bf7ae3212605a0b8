import asyncio
import logging
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer


async def main(kind, where):
    context = ModbusServerContext(ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, [0] * 1000)))
    if kind == "tcp":
        server = ModbusTcpServer(context, address=("127.0.0.1", int(where)))
    else:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=where, baudrate=38400)
        await server.start()
    asyncio.get_running_loop().call_later(0.3, lambda: print("ready", flush=True))
    await server.serve_forever()


logging.disable()
asyncio.run(main(*sys.argv[1:3]))
