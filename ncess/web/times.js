// Works the two time sliders on each page of `ncess serve`. "As-at" is the day that the page
// describes, and "known-at" is how much of the record it uses: a day, or a version such as v12.
//
// Moving a slider fills in the text field that its data-sets names, fetches the page for that
// time, and swaps it in. Without this script the sliders stay hidden, and the fields work as an
// ordinary form.
"use strict";

const DAY = 86400000; // milliseconds
const form = document.getElementById("times");
let loading = false;

// Return this page's address, with the form's filled-in fields as its query.
function address() {
  const filled = [...new FormData(form)].filter(([, value]) => value);
  const query = new URLSearchParams(filled).toString();
  return location.pathname + (query && `?${query}`);
}

// Return the version or the date at a slider's handle, which counts steps from its data-first.
function valueOf(slider) {
  const steps = Number(slider.value);
  if (slider.dataset.first === "v1") return `v${steps + 1}`;
  return new Date(Date.parse(slider.dataset.first) + steps * DAY).toISOString().slice(0, 10);
}

// Show a fetched page in place of this one. The form stays, so that `moved` can still be dragged.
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

// Fetch pages until the one shown matches the form. There is one request at a time: when it is
// answered, the next is for wherever the slider has got to.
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
