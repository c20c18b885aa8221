// Progress bars for uploading and for sending. Both pages also work without this script.
"use strict";

const ROWS_AT_A_TIME = 50;

function showProgress(form, done, total) {
  const bar = form.querySelector("progress");
  Object.assign(bar, { hidden: false, max: total, value: done });
  form.querySelectorAll("button").forEach((button) => (button.disabled = true));
}

// A refused upload leaves the page as it is, so the chosen files stay chosen.
document.querySelector("form[data-upload]")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target, request = new XMLHttpRequest(), banner = form.querySelector("[role=alert]");
  banner.dataset.lost ??= banner.textContent;
  request.upload.onprogress = (sent) => showProgress(form, sent.loaded, sent.total);
  request.onloadend = () => {
    if (request.status === 200) return location.assign(request.responseURL);
    const cause = request.response?.querySelector("main [role=alert]:not([hidden]), main p");
    Object.assign(banner, { hidden: false, textContent: cause?.textContent ?? banner.dataset.lost });
    form.querySelector("progress").hidden = true;
    form.querySelectorAll("button").forEach((button) => (button.disabled = false));
  };
  request.open("POST", form.action);
  request.responseType = "document";
  request.send(new FormData(form));
});

document.querySelector("form[data-batch]")?.addEventListener("submit", async (event) => {
  const form = event.target;
  const isChanged = (input) => (input.type === "checkbox" ? input.checked !== input.defaultChecked : input.value !== input.defaultValue);
  if (event.submitter?.value !== "send" || [...form.querySelectorAll("input")].some(isChanged)) return;
  event.preventDefault();
  const fields = new FormData(form), ready = fields.getAll("ready");
  try {
    for (let start = 0; start < ready.length; start += ROWS_AT_A_TIME) {
      showProgress(form, start, ready.length);
      const body = new URLSearchParams({ csrf: fields.get("csrf"), action: "send", quietly: "1" });
      ready.slice(start, start + ROWS_AT_A_TIME).forEach((number) => body.append("ready", number));
      if (!(await fetch(location.pathname, { method: "POST", body })).ok) break;
    }
  } finally {
    location.assign(location.pathname); // the page then shows what became of each row
  }
});
