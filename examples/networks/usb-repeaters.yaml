# yaml-language-server: $schema=../../schemas/network.schema.json
# A PLC reaches a crane's I/O through two `profibus repeater` daemons, each on a USB adapter, with Wi-Fi between them.
# docs/planning.md works through it. The delays are examples: measure your own.
version: 1
media:
  rs485: { kind: rs485, baud: 187.5k }
  wifi: { kind: radio, baud: 6M, headBits: 800 }
timing:
  # A daemon has the whole frame before it sends any of it. The delay is the adapter's and the computer's.
  relay: store-and-forward
  relayDelay: { min: 200us, max: 3ms }
  # Diagnosis and parameters count too, not only the cyclic data.
  frameLength: { min: 6, max: 64 }
bus: { hsa: 2, gapFactor: 10, retries: 2 }
domains:
  plant: { medium: rs485 }
  air: { medium: wifi, delay: 1ms, jitter: 7ms }
  crane: { medium: rs485 }
repeaters:
  near: { between: [plant, air] }
  far: { between: [air, crane] }
stations:
  plc: { role: master, address: 2, domain: plant }
  panel: { role: slave, address: 7, domain: plant }
  hoist: { role: slave, address: 8, domain: crane }
streams:
  panel: { from: plc, to: panel, request: 11, response: 11, period: 1s }
  hoist: { from: plc, to: hoist, request: 25, response: 25, period: 1s }
