// Building pages. Whatever is not an element becomes text, so no name or note is ever markup.

export function h(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false && value !== null && value !== undefined) made.setAttribute(name, value);
  }
  made.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return made;
}

export const quiet = (...children) => h("span", { class: "quiet" }, children);
export const choice = (attributes, options) => h("select", attributes, options.map(([value, text]) => h("option", { value }, text)));
// By its `key` it keeps the keyboard's focus when the page is filled again.
export const button = (text, click, key = text) => h("button", { type: "button", "data-key": key, click }, text);

// Columns are [heading, class]; a row is its cells, or {class, cells}. It stacks on a phone.
export function table(columns, rows, nothing) {
  if (!rows.length) return h("p", { class: "quiet" }, nothing);
  const cell = (content, n) => h("td", { class: columns[n][1], "data-label": columns[n][0] }, content);
  return h("table", { class: "stacks" },
    h("thead", {}, h("tr", {}, columns.map(([heading]) => h("th", { scope: "col" }, heading)))),
    h("tbody", {}, rows.map((row) => h("tr", { class: row.class }, (row.cells ?? row).map(cell)))));
}

export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.filter(([, value]) => value).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

// Shows new content, keeping the keyboard's place and whatever was unfolded.
export function fill(place, ...children) {
  const next = h("div", {}, children), html = next.innerHTML;
  if (place.shown === html) return;
  const focused = place.contains(document.activeElement) && document.activeElement.dataset.key;
  const unfolded = [...place.querySelectorAll("details[open] > summary")].map((each) => each.dataset.key);
  place.shown = html;
  place.replaceChildren(...next.childNodes);
  for (const each of place.querySelectorAll("[data-key]")) {
    if (unfolded.includes(each.dataset.key)) each.parentElement.open = true;
    if (each.dataset.key === focused) each.focus({ preventScroll: true });
  }
}
