# iobox run --profile examples/profiles/meter.yaml --tcp 5020 --http 8502
title: An energy meter
baud: 9600
wordOrder: low-first
identity: { vendor: Example, product: EM-1, revision: "1.0" }
registers:
  - { address: 30001, name: Voltage, type: float, unit: V, range: 0..300, preset: 230, channel: voltage }
  - { address: 30003, name: Current, type: int16, unit: A, scale: 0.01, channel: current }
  - { address: 30004, name: Energy, type: uint32, unit: kWh, scale: 0.1, preset: 1234.5 }
  - { address: 40001, name: CT Ratio, range: 1..2000, preset: 100 }
  - { address: 40002, name: Wiring, choices: { 0: Single phase, 1: Three phase } }
  - { address: 40003.0, name: Alarm Enable }
  - { address: 40004, name: Location, type: string(16), preset: Panel 1 }
  - { address: 00001, name: Relay, channel: relay1 }
