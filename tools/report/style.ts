/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

export const colorOf = (index: number): string => COLORS[index % COLORS.length] as string;

/** In the order of the timeline's kinds of frame. */
export const FRAME_COLORS = ["#6b7785", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#d50000"];

export const STYLE = `
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1180px; margin: 0 auto; padding: 20px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 0 }
h2 { font-size: 19px; margin: 28px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #d8dde3 }
h3, caption, figcaption { font-size: 14px; font-weight: 600; text-align: left; margin: 10px 0 4px }
p { margin: 4px 0 }
small, .note { color: #566170; font-weight: 400; font-size: 13px }
summary { cursor: pointer; color: #0064a0; margin: 6px 0 }
figure { margin: 0 }
svg { display: block; font-size: 11px; fill: #1c2430 }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(330px, 1fr)); gap: 0 24px }
.grid { stroke: #e6e9ed }
.scroll { overflow-x: auto; max-width: 100% }
.tables { display: flex; flex-wrap: wrap; gap: 4px 36px; align-items: flex-start }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: 2px 9px; text-align: left; border-bottom: 1px solid #e6e9ed }
.figure { text-align: right }
.bad { color: #c00000; font-weight: 600 }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; font-size: 13px; align-items: center }
.legend svg { display: inline; margin-right: 5px }
.topology { font-size: 12px }
.topology rect { fill: #f3f5f7; stroke: #6b7785 }
.topology .radio rect { fill: #eaf4fb; stroke: #0072b2; stroke-dasharray: 5 3 }
.topology path { fill: none; stroke: #6b7785; stroke-width: 1.5 }
.topology .bridge path { stroke: #d55e00; stroke-width: 3 }
.timeline canvas { display: block; width: 100%; cursor: grab; touch-action: pan-y; border: 1px solid #d8dde3; margin: 4px 0 }
.timeline output { display: block; min-height: 1.5em; font-size: 13px }
button { font: inherit; padding: 1px 10px }
`;
