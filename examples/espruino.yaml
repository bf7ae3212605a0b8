# An MM3010 on an Espruino Pico: iobox firmware examples/espruino.yaml -o box.js
espruino:
  board: pico
  setup:
    Serial2: { tx: A2, rx: A3 }
    I2C1: { scl: B8, sda: B9 }

ports:
  - { serial: Serial2, direction: { gpio: B1 } }

units:
  - profile: mm3010

chips:
  dac: { type: mcp4728 }

wiring:
  di1: { pin: gpio.B3, activeLow: true, pull: up }
  freq1: gpio.B4
  ai1: { pin: gpio.A5, scale: 6.25, offset: -10.3125 }
  relay1: gpio.B13
  ao1: { pin: dac.a, scale: 10, offset: -10.24 }
