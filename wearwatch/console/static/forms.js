// The dialog in which every form opens, and the forms that acknowledge and shelve an alert.
import { button, choice, h } from "./dom.js";
import { post, session } from "./service.js";

const dialog = document.querySelector("dialog");
export const field = (label, control) => h("label", {}, h("span", {}, label), control);

export function tell(title, text) {
  const close = h("button", { type: "button", class: "first", click: () => dialog.close() }, "Close");
  dialog.replaceChildren(h("h2", { id: "dialog-title" }, title), h("p", {}, text), h("div", { class: "row" }, close));
  dialog.open ? close.focus() : dialog.showModal();
}

// `submit` may give back a notice to show. A `signed` form asks for a name, and `why` for a reason.
export function ask(title, fields, verb, submit, { signed = true, why = false } = {}) {
  const error = h("p", { role: "alert", class: "mark critical" });
  const send = h("button", { class: "first" }, verb);
  const submitted = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(event.target));
    send.disabled = true;
    try {
      const by = signed ? { who: values.who.trim(), note: values.note.trim() || null } : {};
      if (why && !by.note) throw new Error("say why");
      const notice = await submit(values, by);
      if (signed) localStorage.setItem("who", by.who);
      typeof notice === "string" ? tell(title, notice) : dialog.close();
      session.refresh();
    } catch (failure) {
      const unanswered = failure instanceof TypeError || failure.name === "TimeoutError";
      error.textContent = unanswered ? "No answer came. Check the page before you try again." : `Not recorded: ${failure.message}.`;
      send.disabled = false;
    }
  };
  dialog.replaceChildren(h("form", { submit: submitted },
    h("h2", { id: "dialog-title" }, title),
    fields,
    signed && field("Your name", h("input", { name: "who", required: true, maxlength: 200, value: localStorage.getItem("who") })),
    signed && field(why ? "Why" : "Note", h("textarea", { name: "note", required: why, rows: 2, maxlength: 2000 })),
    error,
    h("div", { class: "row" }, send, button("Cancel", () => dialog.close()))));
  dialog.showModal();
}

export function acknowledge(alert) {
  ask("Acknowledge", h("p", {}, alert.reason), "Acknowledge", (values, by) => post(`api/v1/alerts/${alert.id}/acknowledge`, by));
}

export function shelve(alert) {
  const lengths = [["1 h", "1 hour"], ["8 h", "8 hours"], ["1 d", "1 day"], ["7 d", "1 week"]];
  ask("Shelve", [h("p", {}, alert.reason), field("For", choice({ name: "duration" }, lengths))], "Shelve",
    ({ duration }, by) => post(`api/v1/alerts/${alert.id}/shelve`, { ...by, duration }));
}
