// The least that a Node program can do: one reply, made in advance, straight on the descriptor, after an optional pause.
const { openSync, writeSync } = require('node:fs');
const { ReadStream } = require('node:tty');
const crc16 = require('modbus-serial/utils/crc16');

const reply = Buffer.alloc(255);
reply.set([1, 3, 250]);
reply.writeUInt16LE(crc16(reply.subarray(0, 253)), 253);
const fd = openSync(process.argv[2], 'r+');
const pauseMs = Number(process.argv[3] ?? 0);
const sleeper = new Int32Array(new SharedArrayBuffer(4));

function callback() {
  if (pauseMs) Atomics.wait(sleeper, 0, 0, pauseMs);
  writeSync(fd, reply);
}

new ReadStream(fd, { onread: { buffer: Buffer.alloc(256), callback } }).resume();
console.log('ready');
