// Shows what the server reads out (readout.py). Nothing here knows how a station works.
const MOST_MOVES = 6;
let state = JSON.parse(byId("state").textContent);
// The elements that follow each key of the view. They change with the boxes on show.
let followers = new Map();
const shelfBells = bells(byId("sound"));

// The server indents the details of a message, and sets a lock's place in the file off by spaces.
const asShown = (message) => message.replaceAll("\n  ", "\n• ").replace(/ {3,}/g, " — ");
const stepButton = ([step, words]) => newElement("button", words, "", { step });
const isOnShow = (part) => followers.has(`p:${part}`);

// Steps come as text: a verb, and then the names of parts.
const verbOf = (step) => step.split(" ")[0];
const namesIn = (step) => step.split(" ").slice(1);

// Takes in an answer of the server. While nothing else has changed, it has only the clock.
function present(answer) {
  if (!answer.view) {
    state.clock = answer.clock;
    showClock();
    showBoxes();
    return;
  }
  if (answer.version !== state.version) {
    location.reload();
    return;
  }
  const before = state;
  state = answer;
  showKeys(Object.keys({ ...before.view, ...state.view }).filter((key) => before.view[key] !== state.view[key]));
  showBoxes();
  showClock();
  showDesk();
  const newSteps = state.taken - before.taken;
  if (newSteps > 0) state.log.slice(-newSteps).forEach(animate);
}

function showKeys(keys) {
  const elements = new Set(keys.flatMap((key) => followers.get(key) ?? []));
  for (const element of elements) showOne(element, state.view);
}

// Shows which levers and keys are free, which is to be worked next, and which boxes are not the user's.
function showBoxes() {
  const free = new Set(state.free);
  const due = new Set(namesIn(state.pending[0] ?? state.clock.wanted[0] ?? ""));
  for (const part of inBoxes("[data-work], [data-key]")) {
    const name = part.dataset.work ?? part.dataset.key;
    part.toggleAttribute("data-free", free.has(name));
    part.classList.toggle("due", due.has(name));
  }
  for (const side of inBoxes("[data-side]")) side.toggleAttribute("data-free", free.has(side.dataset.step));
  for (const box of inBoxes(".box")) {
    const takesIn = (choice) => choice === "*" || choice.split(" + ").includes(box.dataset.box);
    box.classList.toggle("unmanned", !takesIn(state.clock.post) && box.querySelector("button") !== null);
    box.querySelector(".simulated").textContent = wordsFor(state.clock.others.some(takesIn) ? "elsewhere" : "simulated");
  }
  shelfBells.keepRinging(state.ringing.filter(isOnShow));
}

function showClock() {
  const { time, running, speed, post, trains, wanted } = state.clock;
  byId("time").textContent = time;
  byId("run").textContent = wordsFor(running ? "pause" : "run");
  showChoiceUnlessInUse(byId("speed"), speed);
  showChoiceUnlessInUse(byId("post"), post);
  byId("traffic").hidden = trains.length === 0;
  byId("trains").replaceChildren(...trains.map(trainRow));
  byId("wanted").textContent = wanted.length ? wordsFor("wanted", wanted.join(", ")) : "";
}

function showChoiceUnlessInUse(select, value) {
  if (document.activeElement !== select) select.value = value;
}

function trainRow([name, journey, status, delay]) {
  const row = newElement("tr", "");
  row.append(...[name, journey, status].map((text) => newElement("td", text)), newElement("td", delay, "late"));
  return row;
}

function showError(text) {
  byId("error").hidden = !text;
  byId("error").textContent = text;
}

// Shows the messages, the steps to do, the register and the buttons for single steps.
function showDesk() {
  showError(state.error);
  byId("message").textContent = asShown(state.message);
  byId("message").classList.toggle("alarm", state.alarm);
  showButtons("offer", state.offer ? [orderButton(state.offer)] : []);
  byId("undo").ariaDisabled = !state.can_undo;
  byId("unload").hidden = !state.has_timetable;
  byId("at-the-crank").hidden = !state.at_the_crank;
  byId("coming").hidden = state.pending.length === 0;
  byId("pending").replaceChildren(...state.pending.map((line) => newElement("li", line)));
  byId("hint").hidden = state.taken > 0;
  const isListed = byId("by-hand").open;
  showButtons("offers", isListed ? state.offers.map(stepButton) : []);
  // A fault stays in view for as long as it is in force.
  const verbs = isListed ? [] : ["mend"];
  if (!state.clock.running) verbs.push("wait", ...(isListed ? [] : ["advance", "vacate"]));
  const moves = verbs.flatMap((verb) => state.offers.filter(([step]) => verbOf(step) === verb));
  showButtons("moves", moves.slice(0, MOST_MOVES).map(stepButton));
  showRegister();
}

function showRegister() {
  const list = byId("log");
  list.start = state.taken - state.log.length + 1;
  list.replaceChildren(...state.log.map(registerEntry));
  list.scrollTop = list.scrollHeight;
}

function registerEntry({ step, notes, breaks, time }) {
  const item = newElement("li", "", breaks ? "breaks" : "");
  item.append(newElement("time", time), newElement("code", step));
  item.append(...notes.map((note) => newElement("span", note, "note")));
  return item;
}

// The buttons are made anew, so the keyboard's focus is put back on the one in the same place.
function showButtons(id, buttons) {
  const focused = [...byId(id).children].indexOf(document.activeElement);
  byId(id).replaceChildren(...buttons);
  if (focused >= 0) buttons[Math.min(focused, buttons.length - 1)]?.focus();
}

// Moves the key or crank of a step that is already over, and rings its bells.
function animate({ step, bells }) {
  if (verbOf(step) === "press") followers.get(`p:${namesIn(step)[0]}`)?.forEach(strike);
  if (verbOf(step) === "crank") inBoxes(".crank").filter((crank) => crank.dataset.step === step).forEach(strike);
  for (const bell of bells.filter(isOnShow)) {
    shelfBells.ring(bell);
    followers.get(`p:${bell}`).forEach(strike);
  }
}

function strike(element) {
  element.classList.add("struck");
  setTimeout(() => element.classList.remove("struck"), 650);
}
