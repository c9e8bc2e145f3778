// A program that hands a bare Phy to a test, on any HAL. The bus thread loads this file too, so it is plain JavaScript.
import { parseHex, toHex } from "#dist/src/text/hex.js";

export const ENTRY = import.meta.url;

const phyProgram = {
  name: "bare-phy",
  start({ attach, clock, emit, applicationSilenceUs }) {
    const phy = attach();
    let insideSend = false;
    const tell = (line) => emit("heard", { line: insideSend ? `inside send: ${line}` : line, timeUs: clock.now() });
    phy.listen({
      onActivity: () => tell("activity"),
      onFrame: (frame) => tell(`frame ${toHex(frame.bytes)}`),
      onBroken: (reason, bytes) => tell(`broken ${reason} ${toHex(bytes)}`),
      onSent: (heardback) => tell(`sent ${heardback}`),
      onLink: (up) => tell(up ? "up" : "down"),
    });
    const api = {
      send(hex, settle) {
        const timeUs = clock.now();
        insideSend = true;
        phy.send(parseHex(hex));
        insideSend = false;
        settle(timeUs);
      },
      /** Gives how late a timer fired. */
      timer(us, settle) {
        const dueUs = clock.now() + us;
        clock.timer(() => settle(clock.now() - dueUs)).at(dueUs);
      },
      silence: (_, settle) => settle(applicationSilenceUs()),
      /** Gives the application's silence once it has reached `us`. */
      awaitSilence(us, settle) {
        const timer = clock.timer(() =>
          applicationSilenceUs() >= us ? settle(applicationSilenceUs()) : timer.at(clock.now() + 1000),
        );
        timer.at(clock.now());
      },
      crash: () =>
        clock
          .timer(() => {
            throw new Error("a program's fault");
          })
          .at(clock.now()),
    };
    return { api, stop: (done) => done() };
  },
};

/** Sends one last frame when it is stopped, as a DP master does. */
export const lastWordsProgram = {
  name: "last-words",
  start({ attach, clock }, hex) {
    const phy = attach();
    const stop = (done) => {
      phy.listen({ onActivity() {}, onFrame() {}, onBroken() {}, onLink() {}, onSent: done });
      clock.timer(() => phy.send(parseHex(hex))).at(clock.now() + 5000);
    };
    return { api: {}, stop };
  },
};

export const PROGRAMS = [phyProgram, lastWordsProgram];

/** Starts the program on a bus that was opened with `entry: ENTRY`, or on a simulated one. */
export async function barePhy(bus) {
  const remote = await bus.client.start(phyProgram, undefined);
  const heard = [];
  remote.listen((_, event) => heard.push(event));
  const phy = {
    heard,
    call: remote.call,
    send: (hex) => remote.call("send", hex),
    /** Waits for at least `count` reports, and takes all that there are. */
    async take(count) {
      for (const untilUs = bus.nowUs() + 30e6; heard.length < count && bus.nowUs() < untilUs; ) await bus.wait("1ms");
      phy.lastUs = heard.at(-1)?.timeUs;
      return heard.splice(0).map(({ line }) => line);
    },
  };
  return phy;
}
