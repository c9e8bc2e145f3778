/** Markup that is already safe. Only the `html` tag and `trusted` make it. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | undefined | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (typeof content === "object") return content.map(render).join("");
  if (content === undefined || content === false) return "";
  if (typeof content === "number") return String(Math.round(content * 100) / 100);
  return content.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template in which every value is text, unless it came from this tag itself. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.reduce((text, part, index) => text + render(values[index - 1]) + part));
}

/** For the page's own script and style. */
export function trusted(text: string): Html {
  return new Html(text);
}

/** Data for a script element, which only `<` could end. */
export function jsonScript(value: unknown): Html {
  return html`<script type="application/json">${trusted(JSON.stringify(value).replaceAll("<", "\\u003c"))}</script>`;
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}
