// Lets the reader step through a story. Frame 0 is the view at rest, and each further frame has what one step changes.
function stepThrough(story) {
  const frames = JSON.parse(story.querySelector("script").textContent);
  const list = story.querySelector(".steps");
  const steps = [...list.querySelectorAll("li")];
  const plan = story.querySelector(".plan");
  const counter = story.querySelector("output");
  // The number of steps that have been taken.
  let taken = steps.length;

  const viewAfter = (number) => frames.slice(0, number + 1).reduce((view, frame) => Object.assign(view, frame), {});

  function goTo(number) {
    taken = Math.max(0, Math.min(steps.length, number));
    show(story, viewAfter(taken), taken > 0 ? viewAfter(taken - 1) : null);
    steps.forEach((step, index) => step.toggleAttribute("aria-current", index + 1 === taken));
    counter.textContent = taken > 0 ? counter.dataset.step.replace("#", taken) : counter.dataset.rest;
    if (taken > 0) list.scrollTop = steps[taken - 1].offsetTop - list.clientHeight / 2;
    if (plan) scrollPlan();
  }

  // Scrolls a long plan to what the last step has changed, or else to a train.
  function scrollPlan() {
    const changes = taken > 0 ? frames[taken] : {};
    const changed = [...plan.querySelectorAll("[data-k]")].find((part) => part.dataset.k in changes);
    const target = changed ?? plan.querySelector(".train[data-s]");
    if (!target) return;
    const scroller = plan.parentElement;
    const fromLeft = target.getBoundingClientRect().left - scroller.getBoundingClientRect().left;
    scroller.scrollLeft += fromLeft - scroller.clientWidth / 2;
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
  goTo(taken);
}

document.querySelectorAll(".story").forEach(stepThrough);
addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details.printed")) folded.open = true;
});
