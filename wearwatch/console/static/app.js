// Chooses the page, keeps it fresh, and says when it is not.
import { alertsPage } from "./alerts.js";
import { assetPage } from "./asset.js";
import { h } from "./dom.js";
import { fleetPage } from "./fleet.js";
import { LAG_LIMIT, healthPage } from "./health.js";
import { planPage } from "./plan.js";
import { followAlerts, get, session } from "./service.js";
import { capital, duration } from "./words.js";

const PAGES = new Map([["fleet", fleetPage], ["asset", assetPage], ["alerts", alertsPage], ["plan", planPage], ["health", healthPage]]);
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "long" });
const [main, banner, updated, signOut] = ["main", "#banner", "#updated", "#sign-out"].map((each) => document.querySelector(each));
let update = null, signingIn = false, busy = false, again = false, fresh = null;

function warn(text, lost = false) {
  if (banner.textContent !== (text || "")) banner.textContent = text || "";
  banner.hidden = !text;
  document.body.classList.toggle("lost", lost);
}

function open() {
  const [, name, argument = ""] = location.hash.split("/"), page = PAGES.has(name) ? name : "fleet";
  main.querySelector(".plots")?.undo?.forEach((undo) => undo?.());
  main.replaceChildren();
  for (const link of document.querySelectorAll("nav a")) {
    link.hash === `#/${page}` ? link.setAttribute("aria-current", "page") : link.removeAttribute("aria-current");
  }
  document.title = `${decodeURIComponent(argument) || capital(page)} · Wearwatch`;
  return PAGES.get(page)(main, decodeURIComponent(argument));
}

function signIn(why) {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password", pattern: "\\s*[!-~]+\\s*" });
  const submit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", token.value.trim());
    signingIn = false;
    refresh();
  };
  const refused = sessionStorage.getItem("token") && h("p", { role: "alert", class: "mark critical" }, why);
  sessionStorage.removeItem("token");
  [update, signingIn, signOut.hidden, updated.textContent] = [null, true, true, ""];
  warn(null);
  main.replaceChildren(h("form", { class: "sign-in", submit },
    h("h1", {}, "Sign in"),
    h("label", {}, h("span", {}, "Token"), token),
    h("p", { class: "quiet" }, "The read token shows everything. The operate token can also act."),
    refused,
    h("button", { class: "first" }, "Sign in")));
  token.focus();
}

async function refresh() {
  if (signingIn) return;
  if (busy) return void (again = true);
  busy = true;
  try {
    const { lag, trouble, warnings, down, ...rest } = await get("console/session");
    Object.assign(session, rest);
    signOut.hidden = !session.guarded;
    await (update ??= open())();
    fresh = CLOCK.format(new Date());
    updated.textContent = `${session.acts ? "" : "Read only · "}Updated ${fresh}`;
    warn(trouble ? `Data may be stale: ${trouble}.` : lag > LAG_LIMIT ? `Data is stale: assessment is ${duration(lag, "s")} behind.`
      : down.length ? `Some values are stale: the source ${down.join(", ")} is down. The Health page says why.`
      : warnings > 0 && "Wearwatch itself needs attention. The Health page says why.");
  } catch (error) {
    const shown = fresh ? ` What is shown is from ${fresh}.` : "";
    if (error.status === 401) signIn("That token is not known.");
    else if (error.status === 403 && sessionStorage.getItem("token")) signIn("That token cannot read.");
    else if (error.status) warn(`The service says: ${error.message}.${error.status >= 500 ? shown : ""}`, error.status >= 500);
    else warn(`Connection lost. Trying again.${shown}`, true);
  }
  // A flood of alerts must not become a flood of requests.
  await new Promise((resolve) => setTimeout(resolve, 200));
  busy = false;
  if (again) (again = false), refresh();
}

session.refresh = refresh;
signOut.addEventListener("click", () => (sessionStorage.removeItem("token"), location.reload()));
addEventListener("hashchange", () => ((update = null), main.focus(), scrollTo(0, 0), refresh()));
document.addEventListener("visibilitychange", refresh);
setInterval(() => document.hidden || refresh(), 3000);
refresh().then(() => followAlerts(refresh));
