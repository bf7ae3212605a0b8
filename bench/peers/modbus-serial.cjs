const { ServerSerial, ServerTCP } = require('modbus-serial');

const [kind, where] = process.argv.slice(2);
const registers = new Array(1000).fill(0);
const vector = { getMultipleHoldingRegisters: (start, count) => registers.slice(start, start + count) };
const server =
  kind === 'tcp'
    ? new ServerTCP(vector, { host: '127.0.0.1', port: Number(where), unitID: 1 })
    : new ServerSerial(vector, { port: where, baudRate: 38400, unitID: 1 });
server.on('initialized', () => console.log('ready'));
