// Shows a state that the engine worked out. Nothing here knows how a station works.
function show(root, view, before) {
  for (const element of root.querySelectorAll("[data-k]")) {
    const key = element.dataset.k.split(" ").find((name) => view[name]);
    if (key) element.dataset.s = view[key];
    else delete element.dataset.s;
    if (element.classList.contains("part")) {
      element.classList.toggle("changed", Boolean(before) && before[key] !== view[key]);
      element.toggleAttribute("data-first", view[key] === element.dataset.left);
    }
  }
}
