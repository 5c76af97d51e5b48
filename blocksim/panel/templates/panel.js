const byId = (id) => document.getElementById(id);
let state = JSON.parse(byId("state").textContent);
let queue = Promise.resolve();

function made(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className: className || "" });
}

function present(next) {
  if (next.version !== state.version) return location.reload();
  const before = state;
  state = next;
  show(document, state.view, before.view);
  byId("error").hidden = !state.error;
  byId("error").textContent = state.error;
  byId("message").textContent = state.message.replaceAll("\n  ", "\n• ");
  byId("message").classList.toggle("alarm", state.alarm);
  byId("coming").hidden = !state.pending.length;
  byId("pending").replaceChildren(...state.pending.map((line) => made("li", line)));
  byId("log").start = state.taken - state.log.length + 1;
  byId("log").replaceChildren(
    ...state.log.map(({ step, notes, breaks }) => {
      const item = made("li", "", breaks ? "breaks" : "");
      item.append(made("code", step), ...notes.map((note) => made("span", note, "note")));
      return item;
    }),
  );
  byId("log").scrollTop = byId("log").scrollHeight;

  const focused = [...byId("offers").children].indexOf(document.activeElement);
  const buttons = state.offers.map(([step, words]) => {
    const button = made("button", words);
    button.dataset.step = step;
    return button;
  });
  byId("offers").replaceChildren(...buttons);
  if (focused >= 0 && buttons.length) buttons[Math.min(focused, buttons.length - 1)].focus();
}

// Orders wait for each other, so that quick clicks arrive in their order.
function ask(path, options) {
  queue = queue
    .then(() => fetch(path, options))
    .then((response) => (response.ok ? response.json() : Promise.reject(new Error(response.statusText))))
    .then((next) => JSON.stringify(next) === JSON.stringify(state) && byId("error").hidden === !next.error || present(next))
    .catch((cause) => {
      byId("error").hidden = false;
      byId("error").textContent = `blocksim does not answer (${cause.message}). Is it still running?`;
    })
    .finally(() => document.body.classList.remove("busy"));
  return queue;
}

function order(name, text = "") {
  document.body.classList.add("busy");
  return ask(`/${name}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(text) });
}

document.addEventListener("click", (event) => {
  const { step, work, order: name } = event.target.closest("button")?.dataset ?? {};
  if (step) order("do", step);
  else if (work) order("work", work);
  else if (name) order(name);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  const field = event.target.elements[0];
  order(event.target.dataset.order, field.value);
  if (field.tagName === "INPUT") field.value = "";
});
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  const act = { u: () => order("undo"), n: () => order("next"), "/": () => byId("typing").elements[0].focus() }[event.key.toLowerCase()];
  if (act) {
    event.preventDefault();
    act();
  }
});
byId("choose").onclick = () => byId("file").click();
byId("file").onchange = () => {
  const reader = new FileReader();
  reader.onload = () => order("load", reader.result.split(",")[1] ?? "");
  reader.readAsDataURL(byId("file").files[0]);
  byId("file").value = "";
};

present(state);
(function watch() {
  setTimeout(() => ask("/state").then(watch), 700);
})();
