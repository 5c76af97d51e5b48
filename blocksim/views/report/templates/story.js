for (const story of document.querySelectorAll(".story")) {
  const frames = JSON.parse(story.querySelector("script").textContent);
  const steps = [...story.querySelectorAll(".steps li")];
  const viewAt = (number) => frames.slice(0, number + 1).reduce((view, frame) => Object.assign(view, frame), {});
  let at = steps.length;

  function go(number) {
    at = Math.max(0, Math.min(steps.length, number));
    show(story, viewAt(at), at && viewAt(at - 1));
    steps.forEach((step, index) => step.toggleAttribute("aria-current", index + 1 === at));
    story.querySelector("output").textContent = at ? `step ${at} of ${steps.length}` : "at rest";
    const list = story.querySelector(".steps");
    if (at) list.scrollTop = steps[at - 1].offsetTop - list.clientHeight / 2;
    const plan = story.querySelector(".plan");
    const moved = plan && [...plan.querySelectorAll("[data-k]")].find((part) => at && part.dataset.k in frames[at]);
    const target = moved || (plan && plan.querySelector(".train[data-s]"));
    if (target) {
      const frame = plan.parentElement;
      frame.scrollLeft += target.getBoundingClientRect().left - frame.getBoundingClientRect().left - frame.clientWidth / 2;
    }
  }

  const moves = { first: () => 0, back: () => at - 1, next: () => at + 1, last: () => steps.length };
  for (const button of story.querySelectorAll("nav button")) button.onclick = () => go(moves[button.name]());
  steps.forEach((step, index) => (step.onclick = () => go(index + 1)));
  story.onkeydown = (event) => {
    const move = { ArrowLeft: "back", ArrowRight: "next", Home: "first", End: "last" }[event.key];
    if (move) {
      event.preventDefault();
      go(moves[move]());
    }
  };
  go(at);
}
addEventListener("beforeprint", () => document.querySelectorAll("details.printed").forEach((part) => (part.open = true)));
