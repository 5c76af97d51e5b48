// Shows a running interlocking (live/readout.py), turns clicks into orders (live/orders.py), and starts the page.
const MILLISECONDS_BETWEEN_POLLS = 200;
const MILLISECONDS_UNTIL_STALE = 2500;
const SHARE_OF_THE_PLAN = 0.56;
let state = { view: {}, free: [], ringing: [], error: "" };
let followers = new Map();
let staleness = null;
const shelfBells = bells(byId("sound"));
const plan = byId("paper") ? workablePlan(SHARE_OF_THE_PLAN) : null;

const asShown = (message) => message;

function showError(text) {
  byId("error").hidden = !text;
  byId("error").textContent = text;
  if (text) state.serial = undefined;
}

// Takes in an answer of the server. While nothing else has changed, it has only the timers.
function present(answer) {
  clearTimeout(staleness);
  staleness = setTimeout(() => showError(wordsFor("stale")), MILLISECONDS_UNTIL_STALE);
  showRows("timers", answer.timers);
  if ("message" in answer) byId("message").textContent = answer.message;
  if (!answer.view) return;
  const before = state;
  state = answer;
  showKeys(Object.keys({ ...before.view, ...state.view }).filter((key) => before.view[key] !== state.view[key]));
  showBoxes();
  // Buttons that were made anew would lose a click that is under way.
  if (JSON.stringify([before.harms, before.alarms]) !== JSON.stringify([state.harms, state.alarms])) {
    const harms = state.harms.map((sentence) => newElement("p", sentence, "harm"));
    byId("alarms").replaceChildren(...harms, ...state.alarms.map(alarmLine));
  }
  showRows("trains", state.trains);
  showRows("points", state.points.map((row) => row.slice(0, 3)));
  state.points.forEach((row, index) => byId("points").rows[index].classList.toggle("astray", row[3]));
  byId("log").replaceChildren(...state.log.map(registerEntry));
  byId("log").scrollTop = byId("log").scrollHeight;
  if (byId("link")) {
    byId("link").dataset.text = state.connected ? "disconnect" : "connect";
    byId("link").textContent = wordsFor(byId("link").dataset.text);
  }
}

function showKeys(keys) {
  for (const element of new Set(keys.flatMap((key) => followers.get(key) ?? []))) showOne(element, state.view);
}

function showBoxes() {
  const free = new Set(state.free);
  for (const part of inBoxes("[data-work], [data-key], [data-side]")) {
    part.toggleAttribute("data-free", free.has(part.dataset.work ?? part.dataset.key ?? part.dataset.step));
  }
  shelfBells.keepRinging(state.ringing.filter((bell) => followers.has(`p:${bell}`)));
}

function showRows(id, rows) {
  byId(id).closest("section, details").hidden = rows.length === 0;
  byId(id).replaceChildren();
  for (const cells of rows) byId(id).insertRow().append(...cells.map((text) => newElement("td", text)));
}

function alarmLine([sentence, buttons]) {
  const line = newElement("p", sentence);
  line.append(...buttons.map(orderButton));
  return line;
}

function registerEntry([time, text, isHarm]) {
  const item = newElement("li", "", isHarm ? "breaks" : "");
  item.append(newElement("time", time), newElement("code", text));
  return item;
}

function onClick(event) {
  const target = event.target.closest("button, .box [data-part]");
  if (!target) {
    if (!event.target.closest("#paper")) dismiss();
    return;
  }
  const data = target.dataset;
  const near = target.getBoundingClientRect();
  if (data.step) order("do", data.step, near);
  else if (data.work) order("work", data.work, near);
  else if (data.key) order(byId("hold").checked ? "work" : "key", data.key, near);
  else if (data.part) order("click", data.part, near);
  else if (data.order) order(data.order, data.text, near);
}

async function fetchBoxes() {
  const response = await ask(`boxes?show=${encodeURIComponent(byId("box").value)}`);
  if (response.ok) byId("boxes").innerHTML = await response.text();
  byId("hold").parentElement.hidden = inBoxes("[data-key]").length === 0;
  followers = groupedByKeys(all("[data-k]"), (element) => element.dataset.k.split(" "));
  showKeys([...followers.keys()]);
  showBoxes();
  plan?.lookAt([]);
}

function poll() {
  request(() => `state?seen=${state.serial}`).then(() => setTimeout(poll, MILLISECONDS_BETWEEN_POLLS));
}

document.addEventListener("click", onClick);
document.addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
byId("typing").onsubmit = (event) => {
  event.preventDefault();
  const [field] = event.target.elements;
  order("do", field.value);
  field.value = "";
};
byId("box").onchange = fetchBoxes;
fetchBoxes().finally(poll);
