// Sends orders to the server (orders.py), and shows a refusal or an offer in a bubble where the click was.
const partsOnPlan = groupedByKeys(all("#paper [data-part]"), (part) => [part.dataset.part]);
// Requests wait for each other, so that quick clicks arrive in their order.
let lastRequest = Promise.resolve();
// The start of a way that has been clicked, with the ends that it can have.
let wayStart = null;

// Tells the server which page asks, and which server has served it.
const IDENTITY = { "Panel-Page": Math.random().toString(36).slice(2), "Panel-Nonce": document.currentScript.nonce };

// Fetches from the server. If another has taken its port, that does nothing, and its own page is opened.
async function ask(path, options = {}) {
  const response = await fetch(path, { ...options, headers: { ...options.headers, ...IDENTITY } });
  if (response.status === 409) location.replace("/");
  document.body.classList.toggle("shut-out", response.status === 403);
  return response;
}

// Queues a request, and presents its answer. `path` is a function, since it is known only when the turn has come.
function request(path, options) {
  lastRequest = lastRequest.then(async () => {
    byId("busy").hidden = !options;
    try {
      const response = await ask(path(), options);
      if (!response.ok) throw new Error(response.statusText);
      const answer = await response.json();
      showError(state.error);
      present(answer);
      return answer;
    } catch (cause) {
      showError(wordsFor(document.body.matches(".shut-out") ? "shut-out" : "no-answer", cause.message));
      return null;
    } finally {
      byId("busy").hidden = true;
    }
  });
  return lastRequest;
}

// Gives an order. `near` is the rectangle beside which a bubble may appear.
async function order(name, text = "", near = null) {
  dismiss();
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(text) };
  const answer = await request(() => name, post);
  if (!answer || !near) return;
  dismiss();
  if (answer.spot?.ends.length) markWayStart(answer.spot);
  showBubble(answer, near);
}

// Returns the plan, on which a click or a key gives an order.
function workablePlan(share) {
  const plan = movablePlan(byId("paper"), onPlanClick, share);
  keyboardForPlan(byId("paper"), plan, onPlanClick);
  return plan;
}

function onPlanClick(part, { x, y }) {
  if (!part) {
    dismiss();
    return;
  }
  // The bubble lies under the diagram, so that it hides no end of a way.
  const near = { left: x, right: x, top: y, bottom: byId("paper").getBoundingClientRect().bottom - 6 };
  const { work, part: name } = part.dataset;
  if (work) order("work", work, near);
  else if (wayStart?.ends.includes(name)) order("way", `${wayStart.part} ${name}`, near);
  else order("click", name, near);
}

const orderButton = ([words, order, text]) => newElement("button", words, "", { order, text });

function showBubble({ alarm, message, offer, spot }, near) {
  const lines = [];
  if (alarm && message) lines.push(asShown(message));
  if (spot?.words) lines.push(spot.words);
  if (!lines.length) return;
  const buttons = [...(offer ? [offer] : []), ...(spot?.buttons ?? [])].map(orderButton);
  const bubble = byId("bubble");
  bubble.replaceChildren(newElement("p", lines.join("\n")), ...buttons);
  bubble.classList.toggle("alarm", alarm);
  bubble.hidden = false;
  placeBubble(bubble, near);
}

// A bubble stands above what was clicked, unless it would cover the plan there and has room below.
function placeBubble(bubble, near) {
  const { offsetWidth: width, offsetHeight: height } = bubble;
  const above = near.top - height - 6;
  const below = near.bottom + 6;
  const coversPlan = above <= (byId("diagram")?.getBoundingClientRect().bottom ?? 0);
  const fitsBelow = below + height < innerHeight;
  const centred = (near.left + near.right - width) / 2;
  bubble.style.left = `${Math.max(8, Math.min(centred, innerWidth - width - 8))}px`;
  bubble.style.top = `${coversPlan && (fitsBelow || above < 4) ? Math.min(below, innerHeight - height - 4) : Math.max(4, above)}px`;
}

function markWayStart(spot) {
  wayStart = spot;
  partsOnPlan.get(spot.part)?.forEach((part) => part.classList.add("start"));
  for (const name of spot.ends) partsOnPlan.get(name)?.forEach((part) => part.classList.add("end"));
}

// Hides the bubble, and forgets the start of a way.
function dismiss() {
  if (byId("bubble").contains(document.activeElement)) byId("paper")?.querySelector('[tabindex="0"]')?.focus();
  byId("bubble").hidden = true;
  if (!wayStart) return;
  for (const name of [wayStart.part, ...wayStart.ends]) {
    partsOnPlan.get(name)?.forEach((part) => part.classList.remove("start", "end"));
  }
  wayStart = null;
}
