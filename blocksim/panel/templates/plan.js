const CLICKABLE = "#paper [data-part], #paper [data-work]";

// Pan and zoom of the track plan: drag, wheel, pinch and buttons. A tap without a drag is a click on a part.
// `paper` is the element that holds the SVG, and `onClick` gets the part that was clicked, if any, and the point.
// The plan takes up to `share` of the window's height.
function movablePlan(paper, onClick, share = 0.4) {
  // Scales are pixels for each unit of the plan.
  const LARGEST_FIT = 1.3;
  const LARGEST_ZOOM = 4;
  const LEGIBLE = 0.576;
  const BARELY_LEGIBLE = 0.432;
  const LONGEST_TAP = 8;

  const svg = paper.firstElementChild;
  const [left, top, width, height] = svg.getAttribute("viewBox").split(" ").map(Number);
  const whole = { x: left, y: top, width, height };
  // The point of the plan that is in the middle of the paper, and the area that was last brought into view.
  const middle = { x: 0, y: 0 };
  let scale = 1;
  let framed = whole;
  // Where each finger or mouse is that is down, and how far they have moved since the first came down.
  const pointers = new Map();
  let travelled = 0;

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
  const pointOf = (event) => ({ x: event.clientX, y: event.clientY });
  const scaleToFit = (area) => Math.min(paper.clientWidth / area.width, paper.clientHeight / area.height, LARGEST_FIT);

  function draw() {
    const seenWidth = paper.clientWidth / scale;
    const seenHeight = paper.clientHeight / scale;
    middle.x = clamp(middle.x, left, left + width);
    middle.y = clamp(middle.y, top, top + height);
    svg.setAttribute("viewBox", `${middle.x - seenWidth / 2} ${middle.y - seenHeight / 2} ${seenWidth} ${seenHeight}`);
  }

  // Brings an area into view, or its left end if that would take less than the least scale.
  function frame(area, leastScale) {
    const wantedScale = Math.max(Math.min(paper.clientWidth / area.width, LARGEST_FIT), leastScale);
    paper.parentElement.style.setProperty("--high", `clamp(130px, ${wantedScale * height + 16}px, ${100 * share}dvh)`);
    scale = Math.max(scaleToFit(area), leastScale);
    const seenWidth = paper.clientWidth / scale;
    if (seenWidth < width) {
      const wanted = area.x + Math.min(area.width, seenWidth) / 2;
      middle.x = clamp(wanted, left + seenWidth / 2, left + width - seenWidth / 2);
    } else {
      middle.x = left + width / 2;
    }
    middle.y = area.y + area.height / 2;
    framed = area;
    draw();
  }

  // Zooms so that what lies at a point of the window stays there. Without a point, the middle stays.
  function zoom(factor, fixed) {
    const newScale = clamp(scale * factor, scaleToFit(whole) / 1.5, LARGEST_ZOOM);
    if (fixed) {
      const bounds = paper.getBoundingClientRect();
      const shift = 1 / scale - 1 / newScale;
      middle.x += (fixed.x - bounds.x - bounds.width / 2) * shift;
      middle.y += (fixed.y - bounds.y - bounds.height / 2) * shift;
    }
    scale = newScale;
    draw();
  }

  function pan(pixelsRight, pixelsDown) {
    middle.x += pixelsRight / scale;
    middle.y += pixelsDown / scale;
    draw();
  }

  // Shows the whole plan if that can be read, and else the stretch that has these elements.
  function lookAt(parts) {
    if (!paper.clientWidth) return;
    const scaleForHeight = (share * innerHeight) / height;
    if (!parts.length) {
      frame(whole, BARELY_LEGIBLE);
    } else if (Math.min(paper.clientWidth / width, scaleForHeight) > LEGIBLE) {
      frame(whole, 0);
    } else {
      frame(stretchAround(parts), Math.min(LEGIBLE, scaleForHeight + 0.1));
    }
  }

  // Moves the plan so that what lies at a point of the window is seen.
  function reveal({ x, y }) {
    const bounds = paper.getBoundingClientRect();
    pan(x - clamp(x, bounds.left + 40, bounds.right - 40), y - clamp(y, bounds.top + 16, bounds.bottom - 16));
  }

  function stretchAround(parts) {
    const onPlan = (clientX) => new DOMPoint(clientX, 0).matrixTransform(svg.getScreenCTM().inverse()).x;
    const bounds = parts.map((part) => part.getBoundingClientRect());
    const from = onPlan(Math.min(...bounds.map((own) => own.left))) - 130;
    const to = onPlan(Math.max(...bounds.map((own) => own.right))) + 130;
    return { x: from, y: top, width: to - from, height };
  }

  // A finger is wider than a signal on a long plan, so a part is also looked for on two rings around a tap.
  function partNear({ x, y }) {
    for (const radius of [8, 20]) {
      for (let eighth = 0; eighth < 8; eighth++) {
        const angle = (eighth * Math.PI) / 4;
        const element = document.elementFromPoint(x + radius * Math.sin(angle), y + radius * Math.cos(angle));
        const part = element?.closest(CLICKABLE);
        if (part) return part;
      }
    }
    return null;
  }

  function onPointerDown(event) {
    if (pointers.size === 0) travelled = 0;
    pointers.set(event.pointerId, pointOf(event));
  }

  // One pointer drags, and two pinch.
  function onPointerMove(event) {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    const now = pointOf(event);
    pointers.set(event.pointerId, now);
    travelled += distance(now, before);
    const other = [...pointers.values()].find((point) => point !== now);
    if (other) zoom((distance(now, other) || 1) / (distance(before, other) || 1), other);
    else pan(before.x - now.x, before.y - now.y);
  }

  function onWheel(event) {
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX, 0);
    else zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, pointOf(event));
  }

  paper.addEventListener("pointerdown", onPointerDown);
  addEventListener("pointermove", onPointerMove);
  addEventListener("pointerup", (event) => pointers.delete(event.pointerId));
  addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  paper.addEventListener("wheel", onWheel, { passive: false });
  paper.addEventListener("click", (event) => {
    if (travelled <= LONGEST_TAP) onClick(event.target.closest(CLICKABLE) ?? partNear(pointOf(event)), pointOf(event));
  });
  for (const button of document.querySelectorAll("[data-zoom]")) {
    const factor = Number(button.dataset.zoom);
    button.onclick = factor ? () => zoom(factor) : () => frame(whole, 0);
  }
  const fit = () => paper.clientWidth && frame(framed, framed === whole ? 0 : scale);
  addEventListener("resize", fit);
  frame(whole, 0);
  return { lookAt, reveal, zoom, fit };
}
