// Lets the reader step through a story. Frame 0 is the view at rest, and each further frame has what one step changes.
// A place is the number of a step at which something goes wrong, and the names of the parts that it is about.
function stepThrough(story) {
  const { frames, places } = JSON.parse(story.querySelector("script").textContent);
  const list = story.querySelector(".steps");
  const steps = [...list.querySelectorAll("li:not(.aside)")];
  const comments = [...list.querySelectorAll(".comment")];
  const plan = story.querySelector(".plan");
  const instruments = story.querySelector(".instruments");
  const counter = story.querySelector("output");
  // The number of steps that have been taken.
  let taken = steps.length;

  const viewAfter = (number) => frames.slice(0, number + 1).reduce((view, frame) => Object.assign(view, frame), {});

  function goTo(number) {
    taken = Math.max(0, Math.min(steps.length, number));
    show(story, viewAfter(taken), taken > 0 ? viewAfter(taken - 1) : null);
    steps.forEach((step, index) => step.toggleAttribute("aria-current", index + 1 === taken));
    counter.textContent = taken > 0 ? counter.dataset.step.replace("#", taken) : counter.dataset.rest;
    scrollList();
    const marks = markPlace();
    bringIntoView(instruments, [...marks, ...instruments.querySelectorAll(".changed")]);
    if (plan) bringIntoView(plan.parentElement, [...marks, ...moved()]);
  }

  // Shows the step that was taken, with the comment that leads up to it and with the line at which the sequence fails.
  function scrollList() {
    const step = steps[taken - 1];
    const comment = step && comments.findLast((own) => own.compareDocumentPosition(step) & Node.DOCUMENT_POSITION_FOLLOWING);
    for (const own of comments) own.classList.toggle("current", own === comment);
    const failure = taken === steps.length && list.querySelector(".fails");
    list.scrollTop = 0;
    bringIntoView(list, [failure, step, comment].filter(Boolean));
  }

  // Marks the next place where it goes wrong, or else the last. Returns the marks, that of the chief part first.
  function markPlace() {
    const [number, names] = places.find(([own]) => own >= taken) ?? places.at(-1) ?? [0, []];
    const nameOf = (mark) => mark.dataset.place ?? mark.dataset.k.slice("p:".length);
    const marks = [...story.querySelectorAll("[data-place], .part")];
    for (const mark of marks) {
      if (names.includes(nameOf(mark))) mark.dataset.trouble = taken < number ? "ahead" : "here";
      else delete mark.dataset.trouble;
    }
    return names.flatMap((name) => marks.filter((mark) => nameOf(mark) === name));
  }

  // Returns what the last step has changed on the plan, and then the trains.
  function moved() {
    const changes = taken > 0 ? frames[taken] : {};
    const changed = [...plan.querySelectorAll("[data-k]")].filter((part) => part.dataset.k in changes);
    return [...changed, ...plan.querySelectorAll(".train[data-s]")];
  }

  const moves = {
    first: () => goTo(0),
    back: () => goTo(taken - 1),
    next: () => goTo(taken + 1),
    last: () => goTo(steps.length),
  };
  const movesOfKeys = { Home: moves.first, ArrowLeft: moves.back, ArrowRight: moves.next, End: moves.last };

  for (const button of story.querySelectorAll("nav button")) button.onclick = moves[button.name];
  for (const [index, step] of steps.entries()) step.onclick = () => goTo(index + 1);
  story.onkeydown = (event) => {
    const move = movesOfKeys[event.key];
    if (move) {
      event.preventDefault();
      move();
    }
  };
  const mistake = story.querySelector("#mistake");
  if (mistake) {
    document.querySelector("#to-mistake").onclick = (event) => {
      event.preventDefault();
      goTo(mistake.value);
      story.scrollIntoView();
      story.focus();
    };
  }
  // A phone also resizes the window when its address bar slides away, and the reader's scrolling must outlast that.
  let width = story.clientWidth;
  addEventListener("resize", () => {
    if (story.clientWidth !== width) goTo(taken);
    width = story.clientWidth;
  });
  addEventListener("beforeprint", () => {
    goTo(steps.length);
    if (plan) addCloseUp(plan, markPlace().find((mark) => plan.contains(mark)));
  });
  goTo(taken);
}

// Scrolls a box to the middle of the first target that it has, together with as many of the others as fit beside it.
function bringIntoView(box, targets) {
  const areas = targets.filter((own) => box.contains(own)).map((own) => own.getBoundingClientRect());
  let [shown, ...others] = areas.filter((area) => area.width > 0 || area.height > 0);
  if (!shown) return;
  for (const area of others) {
    const [x, y] = [Math.min(shown.left, area.left), Math.min(shown.top, area.top)];
    const both = new DOMRect(x, y, Math.max(shown.right, area.right) - x, Math.max(shown.bottom, area.bottom) - y);
    if (both.width <= box.clientWidth + 1 && both.height <= box.clientHeight) shown = both;
  }
  const frame = box.getBoundingClientRect();
  box.scrollLeft += shown.left - frame.left - Math.max(0, box.clientWidth - shown.width) / 2;
  box.scrollTop += shown.top - frame.top - Math.max(0, box.clientHeight - shown.height) / 2;
}

// Paper cannot scroll, and shrinks a long plan until it cannot be read. So the track round a ring is printed again.
function addCloseUp(plan, ring) {
  const [widestLegible, width, mostHeight] = [1400, 900, 420];
  const whole = plan.viewBox.baseVal;
  if (!ring || whole.width <= widestLegible || plan.closest(".story").querySelector(".close-up")) return;
  const height = Math.min(whole.height, mostHeight);
  const x = Math.max(whole.x, Math.min(ring.cx.baseVal.value - width / 2, whole.x + whole.width - width));
  const y = Math.max(whole.y, Math.min(ring.cy.baseVal.value - height / 2, whole.y + whole.height - height));
  const closeUp = plan.cloneNode(true);
  for (const [name, value] of Object.entries({ viewBox: [x, y, width, height].join(" "), width, height })) {
    closeUp.setAttribute(name, value);
  }
  const figure = Object.assign(document.createElement("div"), { className: "close-up paper-only" });
  figure.append(closeUp);
  plan.parentElement.after(figure);
}

document.querySelectorAll(".story").forEach(stepThrough);
addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details.printed")) folded.open = true;
});
