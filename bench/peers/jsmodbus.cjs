const { Server } = require('node:net');
const modbus = require('jsmodbus');

const [kind, where] = process.argv.slice(2);
const ready = () => console.log('ready');
const holding = Buffer.alloc(2000);
if (kind === 'tcp') {
  const server = new Server({ noDelay: true });
  new modbus.server.TCP(server, { holding });
  server.listen(Number(where), '127.0.0.1', ready);
} else {
  const { SerialPort } = require('serialport');
  new modbus.server.RTU(new SerialPort({ path: where, baudRate: 38400 }, ready), { holding });
}
