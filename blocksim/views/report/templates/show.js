// Shows a state that the engine worked out. Nothing here knows how a station works.
function showOne(element, view, before) {
  const key = element.dataset.k.split(" ").find((name) => view[name]);
  if (key) element.dataset.s = view[key];
  else delete element.dataset.s;
  if (element.classList.contains("part")) {
    element.classList.toggle("changed", Boolean(before) && before[key] !== view[key]);
    element.toggleAttribute("data-first", Boolean(key) && view[key] === element.dataset.left);
  }
}

function show(root, view, before) {
  for (const element of root.querySelectorAll("[data-k]")) showOne(element, view, before);
}
