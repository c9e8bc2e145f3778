import type { Timeline } from "../study/timeline.js";

// The package is compiled without the browser's types, so the little that the page uses is declared here.
interface Pen {
  fillStyle: string;
  globalAlpha: number;
  font: string;
  scale(x: number, y: number): void;
  clearRect(x: number, y: number, width: number, height: number): void;
  fillRect(x: number, y: number, width: number, height: number): void;
  fillText(text: string, x: number, y: number, maxWidth?: number): void;
}

interface PageEvent {
  readonly offsetX: number;
  readonly offsetY: number;
  readonly deltaY: number;
  readonly buttons: number;
  readonly key: string;
  preventDefault(): void;
}

interface PageElement {
  textContent: string;
  width: number;
  height: number;
  readonly clientWidth: number;
  readonly style: { height: string };
  querySelector(selector: string): PageElement;
  addEventListener(type: string, listener: (event: PageEvent) => void, options?: { passive: boolean }): void;
  getContext(kind: "2d"): Pen;
}

interface PageWindow extends Pick<PageElement, "addEventListener"> {
  readonly devicePixelRatio: number;
}

/** Draws one timeline, and lets it be zoomed and dragged. Its source goes into the page, so it may import no value. */
export function showTimeline(window: PageWindow, figure: PageElement, colors: string[]): void {
  const [LEFT, AXIS, LANE, SHORTEST_US] = [110, 22, 24, 10];
  const { lanes, texts, frames } = JSON.parse(figure.querySelector("script").textContent) as Timeline;
  const canvas = figure.querySelector("canvas");
  const firstUs = frames.reduce((least, [, start]) => Math.min(least, start), Number.POSITIVE_INFINITY);
  const lastUs = frames.reduce((most, [, start, duration]) => Math.max(most, start + duration), firstUs + SHORTEST_US);
  let [fromUs, spanUs, grabbedX] = [firstUs, 0, 0];
  const plotWidth = () => Math.max(1, canvas.clientWidth - LEFT);
  const xOf = (us: number) => LEFT + ((us - fromUs) / spanUs) * plotWidth();
  const timeAt = (x: number) => fromUs + ((x - LEFT) / plotWidth()) * spanUs;
  const ms = (us: number) => String(Number((us / 1000).toFixed(4)));

  function draw(): void {
    const [width, height] = [canvas.clientWidth, AXIS + LANE * lanes.length];
    canvas.style.height = `${height}px`;
    canvas.width = width * window.devicePixelRatio;
    canvas.height = height * window.devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(window.devicePixelRatio, window.devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const roughUs = (spanUs * 90) / plotWidth();
    const decade = 10 ** Math.floor(Math.log10(roughUs));
    const stepUs = decade * ([1, 2, 5].find((factor) => factor * decade >= roughUs) ?? 10);
    for (let us = Math.ceil(fromUs / stepUs) * stepUs; us < fromUs + spanUs; us += stepUs) {
      pen.fillStyle = "#e6e9ed";
      pen.fillRect(xOf(us), 0, 1, height);
      pen.fillStyle = "#566170";
      const label = `${ms(us)} ms`;
      if (xOf(us) + 4 + 7 * label.length < width) pen.fillText(label, xOf(us) + 4, 14);
    }
    for (const [lane, start, duration, kind, relayed, text] of frames) {
      if (start + duration < fromUs || start > fromUs + spanUs) continue;
      const [left, right] = [Math.max(LEFT, xOf(start)), Math.min(width, xOf(start + duration))];
      pen.fillStyle = colors[kind] ?? "#000";
      pen.globalAlpha = relayed ? 0.45 : 1;
      pen.fillRect(left, AXIS + lane * LANE + 3, Math.max(0.7, right - left), LANE - 6);
      pen.globalAlpha = 1;
      const label = texts[text]?.split(",")[0] ?? "";
      pen.fillStyle = relayed ? "#1c2430" : "#fff";
      if (right - left > 6.5 * label.length + 6) pen.fillText(label, left + 4, AXIS + lane * LANE + 16);
    }
    pen.clearRect(0, 0, LEFT, height);
    pen.fillStyle = "#1c2430";
    for (const [lane, name] of lanes.entries()) pen.fillText(name, 6, AXIS + lane * LANE + 16, LEFT - 12);
    figure.querySelector(".window").textContent = `${ms(fromUs)} to ${ms(fromUs + spanUs)} ms`;
  }

  /** Shows `newSpanUs`, with the time `atUs` at this share of the width. */
  function view(newSpanUs: number, atUs: number, share: number): void {
    spanUs = Math.min(lastUs - firstUs, Math.max(SHORTEST_US, newSpanUs));
    fromUs = Math.min(lastUs - spanUs, Math.max(firstUs, atUs - share * spanUs));
    draw();
  }

  function describe({ offsetX, offsetY }: PageEvent): void {
    const [lane, us, slackUs] = [Math.floor((offsetY - AXIS) / LANE), timeAt(offsetX), (2 * spanUs) / plotWidth()];
    const frame = frames.find(
      ([at, start, duration]) => at === lane && us > start - slackUs && us < start + duration + slackUs,
    );
    figure.querySelector("output").textContent = frame
      ? `${ms(frame[1])} ms, ${frame[2]} µs long: ${texts[frame[5]]}`
      : "";
  }

  const zoom = (factor: number) => () => view(spanUs * factor, fromUs + spanUs / 2, 0.5);
  const pan = (share: number) => () => view(spanUs, fromUs + share * spanUs, 0);
  const keys: Record<string, () => void> = {
    "+": zoom(0.5),
    "-": zoom(2),
    ArrowLeft: pan(-0.25),
    ArrowRight: pan(0.25),
  };
  figure.querySelector(".in").addEventListener("click", zoom(0.5));
  figure.querySelector(".out").addEventListener("click", zoom(2));
  figure.querySelector(".all").addEventListener("click", zoom(Number.POSITIVE_INFINITY));
  canvas.addEventListener("keydown", (event) => {
    if (keys[event.key]) event.preventDefault();
    keys[event.key]?.();
  });
  const onWheel = (event: PageEvent) => {
    event.preventDefault();
    view(spanUs * 1.3 ** Math.sign(event.deltaY), timeAt(event.offsetX), (event.offsetX - LEFT) / plotWidth());
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    grabbedX = event.offsetX;
    describe(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons === 1) pan((grabbedX - event.offsetX) / plotWidth())();
    grabbedX = event.offsetX;
    describe(event);
  });
  window.addEventListener("resize", draw);
  // It opens on a stretch in which single frames can be told apart.
  view((frames[Math.min(frames.length - 1, 12 * lanes.length)]?.[1] ?? lastUs) - firstUs, firstUs, 0);
}
