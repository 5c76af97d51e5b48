// Shows a state that the engine worked out. Nothing here knows how a station works.
// A view has the value of each key that is not off. An element names its keys in data-k, and gets its state in data-s.
// Given the view `before`, an instrument that has changed is marked.
function showOne(element, view, before) {
  const key = element.dataset.k.split(" ").find((name) => view[name]);
  if (key) element.dataset.s = view[key];
  else delete element.dataset.s;
  if (element.classList.contains("part")) {
    element.classList.toggle("changed", Boolean(before) && before[key] !== view[key]);
    // A two-way lever leans to the left in the first of its positions.
    element.toggleAttribute("data-first", Boolean(key) && view[key] === element.dataset.left);
  }
}

function show(root, view, before) {
  for (const element of root.querySelectorAll("[data-k]")) showOne(element, view, before);
}
