# yaml-language-server: $schema=../../schemas/dp.schema.json
# One file for both sides: `profibus dp master` drives these slaves, and `profibus dp slave` stands in for them.
version: 1
bus: { port: /dev/ttyUSB0, baud: 19200, address: 2, hsa: 2 }
slaves:
  station: # described by its GSD file
    address: 5
    gsd: remote-io.gsd
    modules:
      - 8 DI
      - 8 DO
      - { name: 2 AI, parameters: { Range: 4..20 mA, Offset: -25 } }
    parameters: { Input filter: 15 ms }
    # These three only matter to `dp slave`.
    inputs: "81 12 34 56 78"
    records: [{ slot: 1, index: 16, data: "00 64" }]
    identification: { orderNumber: EXAMPLE-RIO-1, serialNumber: "0001", softwareRevision: V1.0.0 }
  valves: # described by hand: two bytes out, two bytes in
    address: 8
    ident: 0x4224
    config: "21 11"
    userParameters: "00 00 00"
    watchdog: 2s
