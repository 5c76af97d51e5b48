// Finding and making elements of the page.
const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const inBoxes = (selector) => all(selector, byId("boxes"));

// Returns words that the page has for its scripts, in its language. The value takes the place of "{}".
function wordsFor(name, value = "") {
  return byId("words").content.querySelector(`[data-name="${name}"]`).textContent.replace("{}", () => value);
}

// Returns a new element. `data` has its data attributes.
function newElement(tag, text, className = "", data = {}) {
  const element = document.createElement(tag);
  element.textContent = text;
  element.className = className;
  Object.assign(element.dataset, data);
  return element;
}

// Returns a map from each key to the elements that have it.
function groupedByKeys(elements, keysOf) {
  const groups = new Map();
  for (const element of elements) {
    for (const key of keysOf(element)) {
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(element);
    }
  }
  return groups;
}
