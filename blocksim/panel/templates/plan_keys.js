// Works the track plan from the keyboard. It is one stop for Tab, the arrow keys go from part to part, and Enter clicks.
// `plan` is a movablePlan, and `onClick` gets the part and a point in it.
function keyboardForPlan(paper, plan, onClick) {
  const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const ZOOMS = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 };
  const middleOf = (part) => {
    const bounds = part.querySelector(".hit").getBoundingClientRect();
    return { x: bounds.x + bounds.width / 2, y: bounds.y + bounds.height / 2 };
  };
  const parts = all(CLICKABLE, paper);
  let current = null;

  function makeCurrent(part) {
    current?.setAttribute("tabindex", -1);
    current = part;
    current?.setAttribute("tabindex", 0);
  }

  // Left and right go through all parts in turn, so that none is out of reach. Up and down go to the nearest that way.
  function neighbour([right, down]) {
    const placed = parts.map((part) => ({ part, ...middleOf(part) }));
    placed.sort((one, other) => Math.round(one.x - other.x) || one.y - other.y);
    const index = placed.findIndex(({ part }) => part === current);
    if (right) return placed[index + right]?.part;
    const here = placed[index];
    const cost = ({ x, y }) => 2 * Math.abs(x - here.x) + Math.abs(y - here.y);
    return placed.filter(({ y }) => (y - here.y) * down > 8).sort((one, other) => cost(one) - cost(other))[0]?.part;
  }

  function onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in DIRECTIONS) neighbour(DIRECTIONS[event.key])?.focus({ preventScroll: true });
    else if (event.key in ZOOMS) plan.zoom(ZOOMS[event.key], middleOf(current));
    else if (event.key === "Enter" || event.key === " ") onClick(current, middleOf(current));
    else return;
    event.preventDefault();
  }

  paper.firstElementChild.setAttribute("role", "group");
  for (const part of parts) {
    part.setAttribute("role", "button");
    part.setAttribute("aria-label", part.querySelector(":scope > title")?.textContent ?? part.dataset.part);
    part.setAttribute("tabindex", -1);
  }
  makeCurrent(parts.toSorted((one, other) => middleOf(one).x - middleOf(other).x)[0]);
  paper.addEventListener("keydown", onKey);
  paper.addEventListener("focusin", (event) => {
    if (!parts.includes(event.target)) return;
    makeCurrent(event.target);
    if (current.matches(":focus-visible")) plan.reveal(middleOf(current));
  });
}
