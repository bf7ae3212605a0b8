# The box of mm3010.yaml as an RMC-D110, which holds the analog outputs safe. docs/hardware.md has the parts, the diagram and the front ends.
ports:
  - { serial: /dev/ttyAMA0, direction: kernel }
  - { tcp: 5020 }

units:
  - profile: rmc-d110
    address: 1

chips:
  volts: { type: ads1115, address: 0x48, range: 2.048 }
  amps: { type: ads1115, address: 0x49, range: 2.048 }
  dac: { type: mcp4728, address: 0x60, range: 2.048 }
  loop1: { type: mcp4725, address: 0x62, range: 3.3 }
  loop2: { type: mcp4725, address: 0x63, range: 3.3 }
  io: { type: mcp23017, address: 0x20 }
  counter1: { type: ls7366r, select: 0 }
  counter2: { type: ls7366r, select: 1 }

wiring:
  # Optocouplers pull these low.
  di1: { pin: gpio.5, activeLow: true, pull: up }
  di2: { pin: gpio.6, activeLow: true, pull: up }
  di3: { pin: gpio.12, activeLow: true, pull: up }
  di4: { pin: gpio.13, activeLow: true, pull: up }
  di5: { pin: io.b0, activeLow: true, pull: up }
  di6: { pin: io.b1, activeLow: true, pull: up }
  di7: { pin: io.b2, activeLow: true, pull: up }
  di8: { pin: io.b3, activeLow: true, pull: up }
  default-comms: { pin: gpio.26, activeLow: true, pull: up }

  # GPIO 22-25 are pulled down at reset, so the relays stay off while the Pi boots.
  relay1: gpio.22
  relay2: gpio.23
  relay3: gpio.24
  relay4: gpio.25
  relay5: io.a0
  relay6: io.a1
  relay7: io.a2
  relay8: io.a3

  # Terminal volts = pin volts x 10 - 10.24, in both directions.
  ai1: { pin: volts.0, scale: 10, offset: -10.24 }
  ai2: { pin: volts.1, scale: 10, offset: -10.24 }
  ai3: { pin: volts.2, scale: 10, offset: -10.24 }
  ai4: { pin: volts.3, scale: 10, offset: -10.24 }
  ao1: { pin: dac.a, scale: 10, offset: -10.24 }
  ao2: { pin: dac.b, scale: 10, offset: -10.24 }
  ao3: { pin: dac.c, scale: 10, offset: -10.24 }
  ao4: { pin: dac.d, scale: 10, offset: -10.24 }

  # 100 ohms: 10 mA to the volt.
  ci1: { pin: amps.0, scale: 10 }
  ci2: { pin: amps.1, scale: 10 }
  co1: { pin: loop1, scale: 10 }
  co2: { pin: loop2, scale: 10 }

  freq1: counter1
  freq2: counter2
