// Keyboard shortcuts, and polling of the pending consent count. The pages work without JavaScript.
"use strict";

addEventListener("keydown", (event) => {
  if (event.key === "Escape" && event.target.id === "query") {
    event.preventDefault();
    document.getElementById("main").focus(); // so that the shortcuts apply
  }
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=checkbox]), select, textarea")) {
    return;
  }
  const query = document.getElementById("query");
  if (event.key === "/" && query) {
    event.preventDefault();
    query.focus();
    query.select();
  } else if (event.key === "/") {
    event.preventDefault();
    location.assign("search");
  } else if (/^\d$/.test(event.key)) {
    document.querySelector(`nav [aria-keyshortcuts="${event.key}"]`)?.click();
  }
});

const badge = document.getElementById("pending");
const renderedCount = Number(badge.textContent);

// The list is never re-rendered automatically, because a click intended for one request could hit another.
async function refreshPendingCount() {
  const response = await fetch("pending").catch(() => null);
  document.getElementById("offline").hidden = Boolean(response?.ok) || response?.status === 429;
  if (response?.ok) {
    const pendingCount = await response.json();
    badge.textContent = pendingCount;
    badge.hidden = pendingCount === 0;
    document.getElementById("changed")?.toggleAttribute("hidden", pendingCount === renderedCount);
  }
}

setInterval(() => document.hidden || refreshPendingCount(), 2000);

// After Back, a browser restores edited controls, which would then describe another page than the one shown.
addEventListener("pageshow", (event) => {
  if (event.persisted) {
    document.querySelectorAll("form.toolbar").forEach((form) => form.reset());
  }
});
