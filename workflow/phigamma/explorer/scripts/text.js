// Numbers as the report writes them, and elements made from text, which is never read as HTML.

const NOTHING = "–";

export function fixed(value, decimals = 2, signed = false) {
  if (!Number.isFinite(value)) return NOTHING;
  const digits = Math.abs(value).toFixed(decimals);
  if (Number(digits) === 0) return digits;
  if (value < 0) return `−${digits}`;
  return signed ? `+${digits}` : digits;
}

export function percent(share, decimals = 1, signed = false) {
  return Number.isFinite(share) ? `${fixed(100 * share, decimals, signed)}%` : NOTHING;
}

export function significant(value, digits = 4) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(digits))).replace(/^-/, "−") : NOTHING;
}

/** A code's factor: two decimals, or as many as it has, up to four. */
export function factorText(value) {
  const decimals = [2, 3].find((count) => Math.abs(Number(value.toFixed(count)) - value) < 1e-9);
  return fixed(value, decimals ?? 4);
}

export const howMany = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const withUnit = (name, unit) => (unit ? `${name} [${unit}]` : name);

export const byId = (id) => document.getElementById(id);

/** An element with these properties. Children that are strings become text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A factor's symbol, with its subscript. */
export function symbolOf({ symbol: [base, below] }) {
  return element("span", { className: "symbol" }, base, ...(below ? [element("sub", {}, below)] : []));
}
