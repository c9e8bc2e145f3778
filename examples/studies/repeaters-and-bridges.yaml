# yaml-language-server: $schema=../../schemas/study.schema.json
# Repeaters against bridges, after sections 7.2 and 7.3 of the simulation study:
#   profibus simulate --study examples/studies/repeaters-and-bridges.yaml --report comparison.html
# The study itself ran each case with --duration 120s --runs 100.
version: 1
title: Repeaters and bridges
networks:
  repeaters: ../networks/repeater-study.yaml
  bridges: ../networks/bridge-study.yaml
# One stream within a domain, one across domains, and one from a mobile master.
streams: [M1-S1, M2-S3, M3-S3]
duration: 4s
runs: 5
# The repeaters' idle and slot times are planned anew for each value. Where their ring would saturate, their streams
# get the study's longer periods. Frames that take longer need a longer TTR too, so that is left to the planner.
experiments:
  Bit rate of D4:
    values: [500k, 1M, 1.5M, 2M, 5M]
    set: [media.slow.baud=$]
    only:
      repeaters: [domains.*.bus.targetRotation=null]
      # At 5 Mbit/s the standard's safety margin no longer fits a slot of 115 bits.
      bridges: [domains.D4.bus.slot=125bit]
  Relay delay:
    values: [30us, 60us, 100us, 250us, 500us, 1000us]
    set: [timing.relayDelay=$]
    only:
      repeaters:
        - domains.*.bus.targetRotation=null
        - "streams.*.period={ min: 78ms, mode: 80ms, max: 82ms }"
  Frame length of M3-S4:
    values: [20, 50, 100, 150, 200, 250]
    set: [streams.M3-S4.request+streams.M3-S4.response=$]
    only:
      repeaters:
        - timing.frameLength.max=$
        - domains.*.bus.targetRotation=null
        - "streams.*.period={ min: 140ms, mode: 160ms, max: 180ms }"
  # Bursts last 600 us and fill 1 % of the time, so the mean bit error rate is a hundredth of the value.
  Bit error rate within bursts:
    values: [0, 1e-4, 1e-3, 1e-2]
    set: ["domains.*.errors={ good: { rate: 0, mean: 59.4ms }, bad: { rate: $, mean: 600us } }"]
