// The sliders. Each fills in its field, fetches the page for that time, and swaps it in.
// Without this script they stay hidden, and the fields work as an ordinary form.
"use strict";

const DAY = 86400000;
const form = document.getElementById("times");
let loading = false;

function address() {
  const filled = [...new FormData(form)].filter(([, value]) => value);
  const query = new URLSearchParams(filled).toString();
  return location.pathname + (query && `?${query}`);
}

function valueOf(slider) {
  const steps = Number(slider.value);
  if (slider.dataset.first === "v1") return `v${steps + 1}`;
  return new Date(Date.parse(slider.dataset.first) + steps * DAY).toISOString().slice(0, 10);
}

function swapIn(html, moved) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const id of ["masthead", "page"]) {
    document.getElementById(id).replaceWith(fresh.getElementById(id));
  }
  document.title = fresh.title;
  // Without an as-at, the day follows known-at, and so must its slider.
  for (const slider of fresh.querySelectorAll("#times [type=range]")) {
    const own = form.querySelector(`[data-sets=${slider.dataset.sets}]`);
    if (own && own !== moved) own.value = slider.value;
  }
}

// One request at a time. When it is answered, the next is for wherever the slider has got to.
async function follow(moved) {
  if (loading) return;
  loading = true;
  try {
    for (let shown; shown !== address(); ) {
      shown = address();
      document.getElementById("page").setAttribute("aria-busy", "true");
      swapIn(await (await fetch(shown)).text(), moved);
    }
    history.replaceState(null, "", address());
  } catch {
    location.assign(address()); // so that the browser says what is wrong
  } finally {
    loading = false;
  }
}

for (const slider of form.querySelectorAll("[type=range]")) {
  slider.hidden = false;
  slider.addEventListener("input", () => {
    form.elements[slider.dataset.sets].value = valueOf(slider);
    slider.setAttribute("aria-valuetext", valueOf(slider));
    follow(slider);
  });
}
