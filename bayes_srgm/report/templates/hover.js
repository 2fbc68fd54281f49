"use strict";
// Shows the value nearest to the pointer. A point is [from the left, from the top, text], in thousandths of its figure.
const HOVER_REACH = 40; // pixels

function showNearest(event, points) {
  const box = event.currentTarget.getBoundingClientRect();
  let nearest = null;
  for (const [across, down, text] of points) {
    const x = box.left + (box.width * across) / 1000;
    const y = box.top + (box.height * down) / 1000;
    const distance = Math.hypot(x - event.clientX, y - event.clientY);
    if (distance < (nearest ? nearest.distance : HOVER_REACH)) nearest = { x, y, text, distance };
  }
  const tip = document.getElementById("tip");
  const spot = document.getElementById("spot");
  tip.hidden = spot.hidden = !nearest;
  if (!nearest) return;
  tip.textContent = nearest.text;
  const left = Math.min(nearest.x - tip.offsetWidth / 2, document.documentElement.clientWidth - tip.offsetWidth - 4);
  Object.assign(tip.style, { left: `${Math.max(left, 4)}px`, top: `${nearest.y - tip.offsetHeight - 12}px` });
  Object.assign(spot.style, { left: `${nearest.x}px`, top: `${nearest.y}px` });
}

function hideTip() {
  document.getElementById("tip").hidden = document.getElementById("spot").hidden = true;
}

function makeHoverable(figure, points) {
  figure.onpointermove = figure.onpointerdown = (event) => showNearest(event, points);
  figure.onpointerleave = (event) => event.pointerType === "touch" || hideTip();
}

for (const image of document.querySelectorAll("img[data-points]")) makeHoverable(image, JSON.parse(image.dataset.points));
addEventListener("scroll", hideTip);
