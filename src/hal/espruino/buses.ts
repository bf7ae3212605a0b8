import type { BusDevice } from '../bus.ts';

/** Espruino's transfers are synchronous. Each waits for a timer, so that requests are served between them. */
function later(transfer: () => Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    setTimeout(() => {
      try {
        resolve(transfer());
      } catch (error) {
        reject(error);
      }
    }, 0);
  });
}

export function i2cDevice(bus: BoardI2c, address: number): BusDevice {
  return {
    transfer: (write, readLength) =>
      later(() => {
        if (write.length) bus.writeTo(address, write);
        return readLength ? bus.readFrom(address, readLength) : new Uint8Array(1);
      }),
  };
}

export function spiDevice(bus: BoardSpi, select: BoardPin): BusDevice {
  digitalWrite(select, 1);
  return {
    transfer: (write, readLength) =>
      later(() => {
        const bytes = new Uint8Array(write.length + readLength);
        bytes.set(write);
        return bus.send(bytes, select).subarray(write.length);
      }),
  };
}
