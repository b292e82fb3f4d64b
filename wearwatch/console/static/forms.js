// The short forms with which people answer alerts and record their work.
import { h, quiet } from "./dom.js";
import { get, post, session } from "./service.js";

const dialog = document.querySelector("dialog");
const field = (label, control) => h("label", {}, h("span", {}, label), control);
const choice = (name, options) => h("select", { name }, options.map(([value, text]) => h("option", { value }, text)));

function ask(title, fields, verb, submit) {
  const error = h("p", { role: "alert", class: "mark critical" });
  const button = h("button", { class: "first" }, verb);
  const submitted = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(event.target));
    button.disabled = true;
    try {
      await submit(values, { who: values.who.trim(), note: values.note || null });
      localStorage.setItem("who", values.who.trim());
      dialog.close();
      session.refresh();
    } catch (failure) {
      error.textContent = failure instanceof TypeError ? "No answer came. Check the page before you try again." : `Not recorded: ${failure.message}.`;
      button.disabled = false;
    }
  };
  dialog.replaceChildren(h("form", { submit: submitted },
    h("h2", { id: "dialog-title" }, title),
    fields,
    field("Your name", h("input", { name: "who", required: true, maxlength: 200, value: localStorage.getItem("who") })),
    field("Note", h("textarea", { name: "note", rows: 2, maxlength: 2000 })),
    error,
    h("div", { class: "row" }, button, h("button", { type: "button", click: () => dialog.close() }, "Cancel"))));
  dialog.showModal();
}

export function acknowledge(alert) {
  ask("Acknowledge", h("p", {}, alert.reason), "Acknowledge", (values, by) => post(`api/v1/alerts/${alert.id}/acknowledge`, by));
}

export function shelve(alert) {
  const lengths = [["1 h", "1 hour"], ["8 h", "8 hours"], ["1 d", "1 day"], ["7 d", "1 week"]];
  ask("Shelve", [h("p", {}, alert.reason), field("For", choice("duration", lengths))], "Shelve",
    ({ duration }, by) => post(`api/v1/alerts/${alert.id}/shelve`, { ...by, duration }));
}

function record(asset, title, fields, content) {
  const time = session.elapsed
    ? field(`At what age, in ${session.elapsed} (empty for now)`, h("input", { name: "time", type: "number", step: "any", min: 0 }))
    : field("When, in your time zone (empty for now)", h("input", { name: "time", type: "datetime-local" }));
  ask(`${title}: ${asset}`, [fields, time], "Record", async (values, by) => {
    const stamp = !values.time ? null : session.elapsed ? Number(values.time) : new Date(values.time).toISOString();
    const { rejects } = await post("console/work", { asset, time: stamp, ...content(values), ...by });
    if (rejects.length) throw new Error(rejects[0].detail);
  });
}

async function xInspection(asset) {
  const { findings } = await get("console/asset", { name: asset });
  const fields = findings.map(({ label, unit, states }, n) => field(unit ? `${label} (${unit})` : label, states
    ? choice(`found-${n}`, [["", "not checked"], ...states.map((state) => [state, state])])
    : h("input", { name: `found-${n}`, type: "number", step: "any" })));
  record(asset, "X-inspection", [quiet("Leave empty what you did not measure."), fields], (values) => {
    const given = findings.map(({ mode, states }, n) => [mode, values[`found-${n}`], states]).filter(([, value]) => value);
    return { event: "x_inspection", found: Object.fromEntries(given.map(([mode, value, states]) => [mode, states ? value : Number(value)])) };
  });
}

function zInspection(asset) {
  const answer = choice("failed", [["", "Choose"], ["no", "It works"], ["yes", "It has failed"]]);
  answer.required = true;
  record(asset, "Z-inspection", field("Does it still work?", answer), ({ failed }) => ({ event: "z_inspection", failed: failed === "yes" }));
}

function replacement(asset) {
  record(asset, "Replacement", h("p", {}, "Its wear goes back to zero."), () => ({ event: "replaced" }));
}

export const WORK = {
  x_inspection: ["Record X-inspection", xInspection],
  z_inspection: ["Record Z-inspection", zInspection],
  preventive_replacement: ["Record replacement", replacement],
  corrective_replacement: ["Record replacement", replacement],
};
