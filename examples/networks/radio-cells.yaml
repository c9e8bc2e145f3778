# A slave that moves between two UDP cells, each behind a live bridge on the same wire:
#   profibus bridge radio-cells.yaml east --port plant=/dev/ttyUSB0
#   profibus bridge radio-cells.yaml west --port plant=/dev/ttyUSB1
#   profibus station --role slave --address 8 --baud 2M --port udp://127.0.0.1:17351,udp://127.0.0.1:17352 --stay 3
version: 1
media:
  rs485: { kind: rs485, baud: 187.5k }
  wifi: { kind: radio, baud: 2M, headBits: 200, tailBits: 0, charBits: 8, lengthKnownBits: 150 }
bus: { slot: 30ms, hsa: 2, gapFactor: 1, retries: 2 }
domains:
  plant: { medium: rs485 }
  hall: { medium: wifi, udp: "127.0.0.1:17351", base: east, bus: { hsa: 3, onlyMaster: true } }
  yard: { medium: wifi, udp: "127.0.0.1:17352", base: west, bus: { hsa: 4, onlyMaster: true } }
bridges:
  east: { masters: [east-wire, east-air], abort: 300ms }
  west: { masters: [west-wire, west-air], abort: 300ms }
stations:
  plc: { role: master, address: 0, domain: plant }
  east-wire: { role: master, address: 1, domain: plant }
  west-wire: { role: master, address: 2, domain: plant }
  east-air: { role: master, address: 3, domain: hall }
  west-air: { role: master, address: 4, domain: yard }
  cart: { role: slave, address: 8, domain: hall, roams: [hall, yard], stay: [3, 3] }
mobility: { master: east-wire, period: 1s, beacon: 100us, beaconGap: 2ms, channelSwitch: 60ms }
