// Turns clicks, keys and forms into orders, and starts the page.
const plan = byId("paper") ? workablePlan() : null;

const SHORTCUTS = {
  u: () => order("undo"),
  n: () => order("next"),
  a: () => order("all"),
  p: () => byId("run").click(),
  escape: dismiss,
  "/": () => byId("typing").elements[0].focus(),
};

// The data attributes of a button say what it does.
function onClick(event) {
  const target = event.target.closest("button, .box [data-part]");
  if (!event.target.closest("#more")) byId("more").open = false;
  if (!target) {
    if (!event.target.closest("#paper")) dismiss();
    return;
  }
  const data = target.dataset;
  const near = target.closest("aside, header") ? null : target.getBoundingClientRect();
  if (data.step) order(target.closest(".box") ? "hand" : "do", data.step, near);
  else if (data.work) order("work", data.work, near);
  else if (data.key) order(byId("hold").checked ? "work" : "key", data.key, near);
  else if (data.part) order("click", data.part, near);
  else if (data.order) order(data.order, data.text, near);
  else if (data.file) chooseFileFor(data.file);
  if (data.order || data.file) byId("more").open = false;
}

function onSubmit(event) {
  event.preventDefault();
  const field = event.target.elements[0];
  order(event.target.dataset.order, field.value);
  if (field.tagName === "INPUT") field.value = "";
  byId("more").open = false;
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  const isOnToken = event.target.matches(".box [data-part]") && ["Enter", " "].includes(event.key);
  const shortcut = isOnToken ? () => pressToken(event.target) : SHORTCUTS[event.key.toLowerCase()];
  if (shortcut) {
    event.preventDefault();
    shortcut();
  }
}

async function pressToken(token) {
  await order("click", token.dataset.part, token.getBoundingClientRect());
  byId("bubble").querySelector("button")?.focus();
}

// One hidden input serves for all files. Its name is the order that the file is for.
function chooseFileFor(name) {
  byId("file").name = name;
  byId("file").click();
}

function sendFile() {
  const input = byId("file");
  const [file] = input.files;
  const reader = new FileReader();
  reader.onload = () => {
    const base64 = reader.result.split(",")[1] ?? "";
    if (input.name === "timetable") order("timetable", `${file.name}/${base64}`);
    else order("load", `${file.name}:${base64}`);
  };
  reader.readAsDataURL(file);
  input.value = "";
}

// Whoever takes over a box that is not on show gets to see it.
function takePost() {
  const post = byId("post").value;
  sessionStorage.setItem("post", post);
  order("post", post);
  const canBeShown = post !== "*" && all("#box option").some((option) => option.value === post);
  const isShown = inBoxes(".box").some((box) => box.dataset.box === post);
  if (canBeShown && !isShown) {
    byId("box").value = post;
    fetchBoxes();
  } else {
    lookAtOwnBox();
  }
}

function lookAtOwnBox() {
  const own = inBoxes(".box").filter((box) => byId("post").value.split(" + ").includes(box.dataset.box));
  own[0]?.scrollIntoView({ block: "start" });
  if (own.length) lookAtPartsOf(own);
}

function lookAtPartsOf(boxes) {
  const worked = boxes.flatMap((box) => box.dataset.outside.split(" "));
  plan?.lookAt(worked.flatMap((name) => partsOnPlan.get(name) ?? []));
}

async function fetchBoxes() {
  const query = `?show=${encodeURIComponent(byId("box").value)}`;
  const response = await ask(`boxes${query}`);
  if (response.ok) byId("boxes").innerHTML = await response.text();
  history.replaceState(null, "", query);
  adoptBoxes();
}

// Brings the boxes on show to the present state, and moves the plan to what they work.
function adoptBoxes() {
  byId("wires").replaceChildren(byId("wiring")?.content ?? "");
  showCircuits();
  followers = groupedByKeys(all("[data-k]"), (element) => element.dataset.k.split(" "));
  showKeys([...followers.keys()]);
  showBoxes();
  for (const token of inBoxes("[data-part]")) Object.assign(token, { tabIndex: 0, role: "button" });
  lookAtPartsOf(inBoxes(".box"));
  fitBoxes();
}

// The circuits stand above the boxes, so that a key and its current are seen together.
function showCircuits() {
  const hasAny = byId("wires").childElementCount > 0;
  byId("show-circuits").hidden = !hasAny;
  byId("circuits").hidden = !hasAny || byId("show-circuits").ariaPressed !== "true";
  plan?.fit();
  fitBoxes();
}

function toggleCircuits() {
  byId("show-circuits").ariaPressed = byId("show-circuits").ariaPressed !== "true";
  showCircuits();
}

// Draws the boxes a little smaller, if all of them are then in view.
function fitBoxes() {
  const [room, boxes] = [byId("boxes"), byId("boxes").firstElementChild];
  const fits = (zoom) => {
    boxes.style.zoom = zoom;
    return room.scrollHeight <= room.clientHeight;
  };
  if (![1, 0.95, 0.9, 0.85, 0.8].some(fits)) boxes.style.zoom = "";
}

// Asks for news again and again. That also keeps the server's clock going.
function poll() {
  const pause = state.clock.running ? 200 : 700;
  setTimeout(() => request(() => `state?seen=${state.serial}`).then(poll), pause);
}

document.addEventListener("click", onClick);
document.addEventListener("submit", onSubmit);
document.addEventListener("keydown", onKey);
byId("run").onclick = () => order(state.clock.running ? "pause" : "run");
byId("speed").onchange = () => order("speed", byId("speed").value);
byId("by-hand").ontoggle = showDesk;
byId("box").onchange = fetchBoxes;
byId("post").onchange = takePost;
byId("file").onchange = sendFile;
byId("show-circuits").onclick = toggleCircuits;
addEventListener("resize", fitBoxes);

byId("box").value = new URLSearchParams(location.search).get("show");
if (byId("box").selectedIndex < 0) byId("box").selectedIndex = 0;
adoptBoxes();
present(state);
// A page keeps its box when it is loaded again.
const kept = sessionStorage.getItem("post");
if (all("#post option").some((option) => option.value === kept)) order("post", kept).then(lookAtOwnBox);
poll();
