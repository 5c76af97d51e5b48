// Pan and zoom of the track plan: drag, wheel, pinch and buttons. A tap without a drag is a click on a part.
function movablePlan(paper, clicked) {
  const svg = paper.firstElementChild;
  const [left, top, width, height] = svg.getAttribute("viewBox").split(" ").map(Number);
  const whole = { x: left, y: top, width, height };
  const LARGEST_FIT = 1.3, LEGIBLE = 0.72;
  const pointers = new Map();
  let x, y, scale, travelled, framed = whole;

  const fitting = (box) => Math.min(paper.clientWidth / box.width, paper.clientHeight / box.height, LARGEST_FIT);
  const within = (value, low, high) => Math.min(Math.max(value, low), high);

  function draw() {
    const [w, h] = [paper.clientWidth / scale, paper.clientHeight / scale];
    [x, y] = [within(x, left, left + width), within(y, top, top + height)];
    svg.setAttribute("viewBox", `${x - w / 2} ${y - h / 2} ${w} ${h}`);
  }

  function frame(box, least) {
    const wanted = Math.min(paper.clientWidth / box.width, LARGEST_FIT);
    paper.parentElement.style.setProperty("--high", `clamp(130px, ${Math.max(wanted, least) * height + 16}px, 40dvh)`);
    scale = Math.max(fitting(box), least);
    const seen = paper.clientWidth / scale;
    x = seen < width ? within(box.x + Math.min(box.width, seen) / 2, left + seen / 2, left + width - seen / 2) : left + width / 2;
    [y, framed] = [box.y + box.height / 2, box];
    draw();
  }

  function zoom(factor, at) {
    const bounds = paper.getBoundingClientRect();
    const [dx, dy] = at ? [at.x - bounds.x - bounds.width / 2, at.y - bounds.y - bounds.height / 2] : [0, 0];
    const next = within(scale * factor, fitting(whole) / 1.5, 4);
    [x, y, scale] = [x + dx / scale - dx / next, y + dy / scale - dy / next, next];
    draw();
  }

  // The whole plan if that can be read, and else the stretch that has these parts.
  function look(parts) {
    const boxes = parts.map((part) => part.getBoundingClientRect());
    if (!boxes.length || Math.min(paper.clientWidth / width, (0.4 * innerHeight) / height) > LEGIBLE * 0.8) return frame(whole, parts.length ? 0 : LEGIBLE * 0.6);
    const toPlan = (clientX) => new DOMPoint(clientX, 0).matrixTransform(svg.getScreenCTM().inverse()).x;
    const [from, to] = [toPlan(Math.min(...boxes.map((b) => b.left))) - 130, toPlan(Math.max(...boxes.map((b) => b.right))) + 130];
    frame({ x: from, y: top, width: to - from, height }, Math.min(LEGIBLE * 0.8, (0.4 * innerHeight) / height + 0.1));
  }

  // A finger is wider than a signal on a long plan.
  function partNear({ clientX, clientY }) {
    for (const reach of [8, 20]) {
      for (let turn = 0; turn < 6.2; turn += Math.PI / 4) {
        const part = document.elementFromPoint(clientX + reach * Math.sin(turn), clientY + reach * Math.cos(turn))?.closest("#paper [data-part]");
        if (part) return part;
      }
    }
  }

  paper.addEventListener("pointerdown", (event) => {
    if (!pointers.size) travelled = 0;
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
  });
  addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId), now = { x: event.clientX, y: event.clientY };
    if (!before) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
    pointers.set(event.pointerId, now);
    travelled += Math.hypot(now.x - before.x, now.y - before.y);
    if (other) return zoom(apart(now) / apart(before), other);
    [x, y] = [x - (now.x - before.x) / scale, y - (now.y - before.y) / scale];
    draw();
  });
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, (event) => pointers.delete(event.pointerId));
  paper.addEventListener("click", (event) => travelled > 8 || clicked(event.target.closest("[data-part]") ?? partNear(event), event));
  paper.addEventListener("wheel", (event) => {
    event.preventDefault();
    if (Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, { x: event.clientX, y: event.clientY });
    x += event.deltaX / scale;
    draw();
  }, { passive: false });
  for (const button of document.querySelectorAll("[data-zoom]")) {
    button.onclick = () => (Number(button.dataset.zoom) ? zoom(Number(button.dataset.zoom)) : frame(whole, 0));
  }
  addEventListener("resize", () => frame(framed, framed === whole ? 0 : scale));
  frame(whole, 0);
  return { look };
}
