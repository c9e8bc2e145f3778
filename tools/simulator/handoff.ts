import { isBeaconTrigger } from "../../firmware-bridge/handoff/frames.js";
import { Roamer } from "../../firmware-bridge/handoff/roamer.js";
import { MobilityMaster } from "../../firmware-bridge/handoff/trigger.js";
import type { SideOptions } from "../../firmware-bridge/repeater/repeater.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Domain, Mobility } from "../../src/network/model.js";
import type { NetworkSettings } from "../../src/planning/settings.js";
import type { Mobile } from "./mobile.js";
import type { World } from "./world.js";

const NOISE_US = 1e-4;

interface Radio {
  readonly mobile: Mobile;
  readonly roamer: Roamer<Domain>;
  tunedTo: Domain | undefined;
  tunedUs: number;
  heardBeacon: boolean;
}

/** The handoff of a network that repeaters join: carries the beacons from the base stations to the mobile radios. */
export class Handoff {
  readonly #radios: Radio[] = [];
  /** Each downlink's count of frames during its last beacons. Later frames are traffic again. */
  readonly #framesAtBeacons = new Map<Domain, number>();
  /** The radios that have finished this period's procedure in good order. */
  #finished = 0;
  #open = false;

  constructor(
    private readonly world: World,
    private readonly mobility: Mobility,
    private readonly plan: NonNullable<NetworkSettings["handoff"]>,
  ) {}

  /** What the base station of this cell sends after a trigger. */
  beaconsOf(cell: Domain): SideOptions["beacons"] {
    const { beaconUs, beaconGapUs: gapUs } = this.mobility;
    const count = this.plan.beacons.get(cell) ?? 0;
    return { count, beaconUs, gapUs, onAir: (startUs) => this.#onBeacon(cell, startUs) };
  }

  /** Starts the triggers. Every mobile must exist by now. */
  start(): void {
    const { clock, masters, mobiles, mobility: totals } = this.world;
    for (const mobile of mobiles.values()) this.#radios.push(this.#radioOf(mobile));
    const silenceUs = this.plan.idleUs;
    const judge = clock.timer(() => this.#judge());
    new MobilityMaster({
      clock,
      master: masters.get(this.mobility.master.name) as FdlMaster,
      periodUs: this.mobility.periodUs,
      silenceUs,
      onTrigger: () => {
        this.#judge();
        totals.started++;
        this.#finished = 0;
        this.#open = true;
        judge.at(clock.now() + 2 * silenceUs);
      },
    });
  }

  /** A procedure has failed if some radio missed the trigger, heard no beacon, or missed traffic. */
  #judge(): void {
    if (this.#open && this.#finished < this.#radios.length) this.world.mobility.failed++;
    this.#open = false;
  }

  #radioOf(mobile: Mobile): Radio {
    const { clock } = this.world;
    const { beaconUs, beaconGapUs: gapUs, channelSwitchUs: switchUs } = this.mobility;
    const roamer = new Roamer({
      clock,
      cells: mobile.cells,
      current: mobile.cell,
      beaconUs,
      gapUs,
      switchUs,
      leadUs: (cell) => this.plan.leadUs.get(cell) ?? 0,
      tune: (cell) => {
        radio.tunedTo = cell;
        radio.tunedUs = clock.now();
      },
      onAssessing: (active) => {
        mobile.moveTo(active ? undefined : roamer.current);
        mobile.master?.suspendTimeout(active);
        if (active) radio.heardBeacon = false;
        else this.#onSettled(radio);
      },
    });
    const radio: Radio = { mobile, roamer, tunedTo: mobile.cell, tunedUs: 0, heardBeacon: false };
    mobile.onFrame = (frame) => {
      if (isBeaconTrigger(frame)) roamer.onTrigger();
    };
    return radio;
  }

  #onBeacon(cell: Domain, startUs: number): void {
    const medium = this.world.media.of(cell);
    this.#framesAtBeacons.set(cell, medium.base.sends.counters.frames);
    if (!medium.up) return;
    for (const radio of this.#radios) {
      if (!radio.roamer.assessing || radio.tunedTo !== cell || radio.tunedUs > startUs + NOISE_US) continue;
      radio.heardBeacon = true;
      radio.roamer.onBeacon(cell, radio.mobile.quality(cell));
    }
  }

  #onSettled({ mobile, heardBeacon }: Radio): void {
    const { frames } = this.world.media.of(mobile.cell).base.sends.counters;
    const missed = heardBeacon ? frames - (this.#framesAtBeacons.get(mobile.cell) as number) : 0;
    mobile.totals.missedFrames += missed;
    if (heardBeacon && missed === 0) this.#finished++;
  }
}
