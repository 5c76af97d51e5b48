// Sends what is clicked to the engine, and shows its answer. Nothing here knows how a station works.
const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const inBoxes = (selector) => all(selector, byId("boxes"));
const shelf = bells(byId("sound"));
const onPlan = filed(all("#paper [data-part]"), (part) => [part.dataset.part]);
const plan = byId("paper") && movablePlan(byId("paper"), clickedPlan);
let state = JSON.parse(byId("state").textContent);
let queue = Promise.resolve(), following, chosen = null;

function made(tag, text, className, data) {
  const element = Object.assign(document.createElement(tag), { textContent: text, className: className || "" });
  Object.assign(element.dataset, data);
  return element;
}

const offered = (offers) => offers.map(([step, words]) => made("button", words, "", { step }));
const spoken = (message) => message.replaceAll("\n  ", "\n• ").replace(/ {3,}/g, " — ");

function filed(elements, keysOf) {
  const found = new Map();
  for (const element of elements) for (const key of keysOf(element)) found.get(key)?.push(element) ?? found.set(key, [element]);
  return found;
}

function showView(before) {
  const keys = before ? Object.keys({ ...before, ...state.view }).filter((key) => before[key] !== state.view[key]) : [...following.keys()];
  for (const element of new Set(keys.flatMap((key) => following.get(key) ?? []))) showOne(element, state.view);
}

function showBoxes() {
  const free = new Set(state.free), due = new Set((state.pending[0] ?? state.clock.wanted[0] ?? "").split(" ").slice(1));
  for (const part of inBoxes("[data-work], [data-key]")) {
    const name = part.dataset.work ?? part.dataset.key;
    part.toggleAttribute("data-free", free.has(name));
    part.classList.toggle("due", due.has(name));
  }
  for (const side of inBoxes("[data-side]")) side.toggleAttribute("data-free", free.has(side.dataset.step));
  for (const box of inBoxes(".box")) box.classList.toggle("unmanned", !state.clock.post.split(" + ").some((post) => ["*", box.dataset.box].includes(post)) && Boolean(box.querySelector("button")));
  shelf.keep(state.ringing.filter((name) => following.has(`p:${name}`)));
}

function showClock({ time, running, speed, post, trains, wanted }) {
  byId("time").textContent = time;
  byId("run").textContent = running ? "Pause" : "Run";
  for (const [id, value] of [["speed", speed], ["post", post]]) if (document.activeElement !== byId(id)) byId(id).value = value;
  byId("traffic").hidden = !trains.length;
  byId("trains").replaceChildren(
    ...trains.map((cells) => {
      const row = made("tr", "");
      row.append(...cells.map((text, column) => made("td", text, column === 3 ? "late" : "")));
      return row;
    }),
  );
  byId("wanted").textContent = wanted.length ? `Awaited from you: ${wanted.join(", ")}` : "";
}

function showDesk() {
  byId("error").hidden = !state.error;
  byId("error").textContent = state.error;
  byId("message").textContent = spoken(state.message);
  byId("message").classList.toggle("alarm", state.alarm);
  byId("coming").hidden = !state.pending.length;
  byId("pending").replaceChildren(...state.pending.map((line) => made("li", line)));
  byId("hint").hidden = state.taken > 0;
  byId("log").start = state.taken - state.log.length + 1;
  byId("log").replaceChildren(
    ...state.log.map(({ step, notes, breaks, time }) => {
      const item = made("li", "", breaks ? "breaks" : "");
      item.append(made("time", time), made("code", step), ...notes.map((note) => made("span", note, "note")));
      return item;
    }),
  );
  byId("log").scrollTop = byId("log").scrollHeight;
  const focused = [...byId("offers").children].indexOf(document.activeElement);
  const buttons = offered(byId("by-hand").open ? state.offers : []);
  byId("offers").replaceChildren(...buttons);
  if (focused >= 0) buttons[Math.min(focused, buttons.length - 1)]?.focus();
  byId("waits").replaceChildren(...offered(state.offers.filter(([step]) => step === "wait" && !state.clock.running)));
}

function strike(element) {
  element?.classList.add("struck");
  setTimeout(() => element?.classList.remove("struck"), 650);
}

function present(next) {
  if (!next.view) {
    showClock((state.clock = next.clock));
    return showBoxes();
  }
  if (next.version !== state.version) return location.reload();
  const before = state;
  state = next;
  showView(before.view);
  showBoxes();
  showClock(state.clock);
  showDesk();
  for (const { step, bells } of state.taken > before.taken ? state.log.slice(before.taken - state.taken) : []) {
    const [verb, name] = step.split(" ");
    if (verb === "press") following.get(`p:${name}`)?.forEach(strike);
    if (verb === "crank") strike(inBoxes(".crank").find((crank) => crank.dataset.step === step));
    for (const bell of bells.filter((name) => following.has(`p:${name}`))) {
      shelf.ring(bell);
      following.get(`p:${bell}`).forEach(strike);
    }
  }
}

// Orders wait for each other, so that quick clicks arrive in their order.
function ask(path, options) {
  queue = queue
    .then(() => {
      byId("busy").hidden = !options;
      return fetch(path(), options);
    })
    .then((response) => (response.ok ? response.json() : Promise.reject(new Error(response.statusText))))
    .then((next) => {
      byId("error").hidden = !state.error;
      present(next);
      return next;
    })
    .catch((cause) => {
      byId("error").hidden = false;
      byId("error").textContent = `blocksim does not answer (${cause.message}). Is it still running?`;
    })
    .finally(() => (byId("busy").hidden = true));
  return queue;
}

// A refusal, or the choices for a part of the plan, appear where the click was.
async function order(name, text = "", at = null) {
  choose(null);
  const answer = await ask(() => name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(text) });
  if (!answer || !at) return;
  choose(answer.spot);
  const words = [answer.alarm && spoken(answer.message), answer.spot?.words].filter(Boolean).join("\n");
  if (!words) return;
  const bubble = byId("bubble");
  bubble.replaceChildren(words, ...(answer.spot?.buttons ?? []).map(([words, name, text]) => made("button", words, "", { order: name, text })));
  bubble.classList.toggle("alarm", answer.alarm);
  bubble.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = bubble;
  const above = at.top - height - 6, below = at.bottom + 6;
  const fitsBelow = below + height < innerHeight, staysOffThePlan = above > (byId("diagram")?.getBoundingClientRect().bottom ?? 0);
  bubble.style.left = `${Math.max(8, Math.min((at.left + at.right - width) / 2, innerWidth - width - 8))}px`;
  bubble.style.top = `${Math.max(4, staysOffThePlan || !fitsBelow ? above : below)}px`;
}

function choose(spot) {
  byId("bubble").hidden = true;
  for (const name of chosen ? [chosen.part, ...chosen.ends] : []) onPlan.get(name)?.forEach((part) => part.classList.remove("start", "end"));
  chosen = spot?.ends.length ? spot : null;
  onPlan.get(chosen?.part)?.forEach((part) => part.classList.add("start"));
  for (const name of chosen?.ends ?? []) onPlan.get(name)?.forEach((part) => part.classList.add("end"));
}

function clickedPlan(part, event) {
  if (!part) return choose(null);
  // What is offered lies under the diagram, so that it hides no end of a way.
  const at = { left: event.clientX, right: event.clientX, top: event.clientY, bottom: byId("paper").getBoundingClientRect().bottom - 12 };
  if (chosen?.ends.includes(part.dataset.part)) order("way", `${chosen.part} ${part.dataset.part}`, at);
  else order("click", part.dataset.part, at);
}

async function showChoice(fresh) {
  if (fresh) {
    const response = await fetch(`boxes?show=${encodeURIComponent(byId("box").value)}`);
    if (response.ok) byId("boxes").innerHTML = await response.text();
    history.replaceState(null, "", `?show=${encodeURIComponent(byId("box").value)}`);
  }
  following = filed(all("[data-k]"), (element) => element.dataset.k.split(" "));
  showView(null);
  showBoxes();
  plan?.look(inBoxes(".box").flatMap((box) => box.dataset.outside.split(" ")).flatMap((name) => onPlan.get(name) ?? []));
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("button, .box [data-part]");
  if (!event.target.closest("#more")) byId("more").open = false;
  if (!target) return event.target.closest("#paper") || choose(null);
  const { step, work, key, part, file, order: name, text } = target.dataset;
  const at = target.closest("aside, header") ? null : target.getBoundingClientRect();
  if (step) order(target.closest(".box") ? "hand" : "do", step, at);
  else if (work) order("work", work, at);
  else if (key) order(byId("hold").checked ? "work" : "key", key, at);
  else if (part) order("click", part, at);
  else if (name) order(name, text, at);
  else if (file) Object.assign(byId("file"), { name: file }).click();
  if (name || file) byId("more").open = false;
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  const field = event.target.elements[0];
  order(event.target.dataset.order, field.value);
  if (field.tagName === "INPUT") field.value = "";
  byId("more").open = false;
});
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  const act = {
    u: () => order("undo"), n: () => order("next"), a: () => order("all"), p: () => byId("run").click(),
    escape: () => choose(null), "/": () => byId("typing").elements[0].focus(),
  }[event.key.toLowerCase()];
  if (act) {
    event.preventDefault();
    act();
  }
});
byId("run").onclick = () => order(state.clock.running ? "pause" : "run");
byId("speed").onchange = () => order("speed", byId("speed").value);
byId("by-hand").ontoggle = showDesk;
byId("box").onchange = () => showChoice(true);
byId("post").onchange = () => {
  const post = byId("post").value;
  order("post", post);
  if (all("#box option").some((option) => option.value === post && post !== "*") && !inBoxes(".box").some((box) => box.dataset.box === post)) {
    byId("box").value = post;
    showChoice(true);
  }
};
byId("file").onchange = () => {
  const reader = new FileReader(), [file] = byId("file").files;
  reader.onload = () => order(byId("file").name || "load", `${byId("file").name === "timetable" ? `${file.name}/` : ""}${reader.result.split(",")[1] ?? ""}`);
  reader.readAsDataURL(file);
  byId("file").value = "";
};

byId("box").value = new URLSearchParams(location.search).get("show");
if (byId("box").selectedIndex < 0) byId("box").selectedIndex = 0;
showChoice(false);
present(state);
(function watch() {
  setTimeout(() => ask(() => `state?seen=${state.serial}`).then(watch), state.clock.running ? 200 : 700);
})();
