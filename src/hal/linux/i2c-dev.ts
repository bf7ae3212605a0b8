/** The kernel's I2C device, reached without a compiled module. Numbers and layouts are from linux/i2c-dev.h. */
import { closeSync, openSync } from 'node:fs';
import { addressOf, call, callInBackground, ioctlInBackground, POINTER_SIZE } from './libc.ts';

/** The part of the i2c-bus package that is used here, which this file can stand in for. */
export interface I2cAdapter {
  i2cWrite(address: number, length: number, bytes: Buffer): Promise<unknown>;
  i2cRead(address: number, length: number, bytes: Buffer): Promise<unknown>;
  writeI2cBlock(address: number, command: number, length: number, bytes: Buffer): Promise<unknown>;
  readI2cBlock(address: number, command: number, length: number, bytes: Buffer): Promise<unknown>;
  close(): Promise<void>;
}

const I2C_SLAVE = 0x0703;
const I2C_SMBUS = 0x0720;
const I2C_BLOCK_DATA = 8;
const BLOCK_SIZE = 34;

/** For one transfer at a time. */
export function openI2cDevice(path: string): I2cAdapter {
  const fd = openSync(path, 'r+');
  // The kernel is given the address of this, so it must not be part of a pool that could move.
  const block = Buffer.allocUnsafeSlow(BLOCK_SIZE);
  const request = Buffer.allocUnsafeSlow(16).fill(0);
  request.writeUInt32LE(I2C_BLOCK_DATA, 4);
  if (POINTER_SIZE === 8) request.writeBigUInt64LE(addressOf(block), 8);
  else request.writeUInt32LE(Number(addressOf(block)), 8);

  const select = (address: number): number =>
    call('int ioctl(int, unsigned long, unsigned long)', fd, I2C_SLAVE, address);
  const plain = (name: string) => async (address: number, length: number, bytes: Buffer) => {
    select(address);
    await callInBackground(`long ${name}(int, void *, size_t)`, fd, bytes, length);
  };
  const inBlock = (isRead: boolean) => async (address: number, command: number, length: number, bytes: Buffer) => {
    select(address);
    request.set([Number(isRead), command]);
    block[0] = length;
    bytes.copy(block, 1);
    await ioctlInBackground(fd, I2C_SMBUS, request);
    if (isRead) block.copy(bytes, 0, 1, 1 + length);
  };
  return {
    i2cWrite: plain('write'),
    i2cRead: plain('read'),
    writeI2cBlock: inBlock(false),
    readI2cBlock: inBlock(true),
    close: async () => closeSync(fd),
  };
}
