# yaml-language-server: $schema=../../schemas/network.schema.json
# A crane with a wired segment of its own, and a cart, move between two radio cells. The radio has bursts of bit
# errors, and a repeater fails for a while.
version: 1
media:
  rs485: { kind: rs485, baud: 1.5M }
  dsss: { kind: radio, baud: 2M, headBits: 200, lengthKnownBits: 150 }
timing:
  relayDelay: 25us
  frameLength: { min: 6, max: 40 }
bus: { hsa: 2, retries: 2 }
domains:
  hall: { medium: rs485 }
  west:
    medium: dsss
    base: west-base
    position: [0, 0]
    errors: { good: { rate: 0, mean: 60ms }, bad: { rate: 1e-3, mean: 600us } }
  east: { medium: dsss, base: east-base, position: [60, 0] }
  crane: { medium: rs485 }
repeaters:
  west-base: { between: [hall, west] }
  east-base: { between: [hall, east] }
  crane-radio: { between: [crane, west], roams: [west, east], stay: [10, 5], relay: store-and-forward }
stations:
  plc: { role: master, address: 1, domain: hall }
  beacons: { role: master, address: 2, domain: hall }
  door: { role: slave, address: 10, domain: hall }
  hoist: { role: slave, address: 11, domain: crane }
  cart:
    role: slave
    address: 12
    domain: west
    roams: [west, east]
    route: { waypoints: [[5, 3], [55, 3]], speed: 8 }
mobility:
  master: beacons
  period: 200ms
  beacon: 100us
  beaconGap: 25us
  channelSwitch: 100us
  shadowing: { exponent: 3, deviation: 2 }
streams:
  door: { from: plc, to: door, request: 11, response: 11, period: 100ms }
  hoist: { from: plc, to: hoist, request: 20, response: 30, period: 100ms }
  cart: { from: plc, to: cart, service: sda, request: { min: 12, max: 40 }, period: 100ms }
  clock: { from: plc, to: all, request: 13, priority: low, period: 1s }
faults:
  - { at: 4s, for: 300ms, repeater: crane-radio }
