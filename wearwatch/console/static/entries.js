// An asset's hand measurements and events, in words and as a table.
import { EVENTS } from "../events.js";
import { button, h, quiet, table } from "./dom.js";
import { capital, number, when } from "./words.js";

const amount = (value, unit) => (typeof value === "string" ? value : `${number(value, 10)} ${unit ?? ""}`.trim());

// A later release may have stored a kind that this one does not know.
export const kindNamed = (name) => EVENTS[name] ?? { label: name, keys: [] };

function details({ name, holds, listed, answers }, value, parts) {
  const word = name.replaceAll("_", " "), unitOf = (mode) => parts.find((each) => each.mode === mode)?.unit;
  if (value === undefined || holds === "parts" || holds === "sensor") return [];
  if (holds === "findings") return Object.entries(value).map(([mode, found]) => `${word} ${mode} ${typeof found === "string" ? "" : "at "}${amount(found, unitOf(mode))}`);
  if (typeof value === "boolean") return [listed?.[Number(value)] ?? `${word}: ${answers[Number(value)]}`];
  return [`${word} ${holds === "time" ? when(value) : amount(value)}`];
}

// What an entry says: its heading, and then its details.
export function describe({ event, sensor, value }, { parts, manual }) {
  if (!event) {
    const unit = manual.find((each) => each.sensor === sensor)?.unit;
    return [`Measured ${sensor} at ${[value].flat().map((each) => amount(each, unit)).join(", ")}`];
  }
  const { label, keys, leaves } = kindNamed(event.event);
  const covered = event.modes?.join(", ") ?? event.sensor ?? (leaves === "new" && parts.length > 1 && "the whole asset");
  return [label + (covered ? `: ${covered}` : ""), ...keys.flatMap((key) => details(key, event[key.name], parts)).filter(Boolean).map(capital)];
}

function remarks({ event, status, correction, of }) {
  const signed = (act, note) => h("p", {}, act, act && note && ": ", note);
  const how = correction?.who ? `by ${correction.who}` : "by a later entry";
  return [
    (event?.who || event?.note) && signed(event.who && `By ${event.who}`, event.note),
    status !== "current" && signed([h("strong", {}, capital(status)), correction && ` ${how}, ${when(correction.time)}`], correction?.note),
    status === "current" && !of && quiet("Made before an upgrade, so it cannot be corrected."),
  ];
}

// `actions` are [text, action], and an action is given the entry's `of`.
export function entryTable(entries, known, actions) {
  const row = (entry) => {
    const [heading, ...rest] = describe(entry, known);
    const said = h(entry.status === "current" ? "span" : "s", {}, h("strong", {}, heading), rest.map((detail) => `. ${detail}`));
    const action = ([text, act]) => button(text, () => act(entry.of), `${JSON.stringify(entry.of)} ${text}`);
    return [when(entry.time), said, remarks(entry), ...(actions.length ? [entry.of && actions.map(action)] : [])];
  };
  const columns = [["When", "tight"], ["Entry", "bare"], ["Remarks", "bare"], ...(actions.length ? [["Put right", "tight bare actions"]] : [])];
  return table(columns, entries.map(row), "Nothing has been recorded yet.");
}
