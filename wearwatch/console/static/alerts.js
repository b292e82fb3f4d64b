// An alert's card, and the page of them.
import { button, choice, fill, h, quiet } from "./dom.js";
import { evidenceTable } from "./evidence.js";
import { acknowledge, shelve } from "./forms.js";
import { get, session } from "./service.js";
import { KINDS, assetLink, count, gravestFirst, kindOf, mark, today, when } from "./words.js";
import { answers, falseAlarm } from "./work.js";

const PAGE = 100;

export function alertCard(alert) {
  const { id, status, kind } = alert, live = status === "raised" || status === "acknowledged";
  const action = (text, click) => button(text, click, `${id} ${text}`);
  const history = [
    `Raised ${when(alert.raised)}.`,
    alert.who && `${status === "shelved" ? "Shelved" : "Acknowledged"} by ${alert.who}${alert.shelved_until ? ` until ${when(alert.shelved_until)}` : ""}.`,
    status === "cleared" && `Cleared ${when(alert.time)}.`,
    alert.note,
  ];
  return h("article", { class: `alert ${live ? alert.severity : ""}` },
    h("p", {}, live ? mark(alert.severity, kindOf(alert)) : h("strong", {}, kindOf(alert)), " · ",
      kind === "group_reliability" || alert.evidence.source ? alert.asset : assetLink(alert.asset, id), " · ", status === "raised" ? h("strong", {}, "new") : status),
    h("p", {}, alert.reason),
    today(alert),
    h("p", {}, quiet(history.filter(Boolean).join(" "))),
    h("details", {}, h("summary", { "data-key": `${id} evidence` }, "Evidence"), evidenceTable(alert)),
    session.acts && status !== "cleared" && h("div", { class: "row" },
      answers(alert).map(([text, answer]) => action(text, answer)),
      status !== "acknowledged" && action("Acknowledge", () => acknowledge(alert)),
      action("Shelve", () => shelve(alert))),
    session.acts && status === "cleared" && alert.evidence.cause === "joint" && h("div", { class: "row" }, action("That was a false alarm", () => falseAlarm(alert))));
}

export function alertsPage(main) {
  let limit = PAGE;
  const choose = (label, options) => choice({ "aria-label": label, change: session.refresh }, options);
  const status = choose("Status", [["open", "Open"], ["raised", "New"], ["shelved", "Shelved"], ["cleared", "Cleared"]]);
  const kind = choose("Kind", [["", "Every kind"], ...Object.entries(KINDS)]);
  const list = h("div");
  main.append(h("h1", {}, "Alerts"), h("div", { class: "row" }, status, kind), list);
  return async () => {
    const query = { status: status.value, limit, ...(kind.value && { kind: kind.value }) };
    // The gravest must be on the first page, however old they are.
    const severities = status.value === "cleared" ? [{}] : ["critical", "warning", "info"].map((severity) => ({ severity }));
    const pages = await Promise.all(severities.map((each) => get("api/v1/alerts", { ...query, ...each })));
    const alerts = pages.flatMap((page) => page.alerts);
    if (status.value !== "cleared") alerts.sort(gravestFirst);
    const more = alerts.length > limit || pages.some((page) => page.next);
    const longer = () => ((limit += PAGE), session.refresh());
    fill(list,
      alerts.length ? alerts.slice(0, limit).map(alertCard) : h("p", {}, "There are none."),
      more && button(`Show more than these ${count(limit)}`, longer, "more"));
  };
}
