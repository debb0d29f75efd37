// Every page works without this script. It keeps the billing page up to date.
"use strict";

document.documentElement.classList.add("scripted");

document.addEventListener("click", async (event) => {
  if (event.target.closest("[data-print]")) print();
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const field = document.getElementById(button.dataset.copy);
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    button.textContent = "Copied";
  } catch {
    // Plain HTTP has no clipboard API.
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
});

function keepCurrent(main) {
  const quickPollMs = 2000;
  const slowPollMs = 20000;
  const pollTimeoutMs = 30000;
  const openedAt = Date.now();
  const liveParts = (page) => [...page.querySelectorAll("[data-live]")];
  const payment = () => document.getElementById("payment");

  // What the server last sent for each part, so that an unchanged one is left alone.
  const sent = new Map(liveParts(document).map((part) => [part.id, part.innerHTML]));
  // The invoices that have had a code, or were asked one for. Another takes a click.
  const asked = new Set();
  // The server's clock counts: the device's may be wrong, and the sandbox moves it.
  let clockOffsetMs = 0;
  let polledAt = openedAt;
  let busy = false;

  function setClock(page) {
    clockOffsetMs = page.querySelector("[data-now]").dataset.now * 1000 - Date.now();
  }

  function countDown() {
    const label = document.querySelector("[data-expires]");
    if (!label) return;
    const left = Math.max(0, Math.round(label.dataset.expires - (Date.now() + clockOffsetMs) / 1000));
    label.setAttribute("role", "timer");
    label.textContent = left ? `Expires in ${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}` : "Expired";
    payment().classList.toggle("lapsed", !left);
  }

  function beingEdited(part) {
    return [...part.querySelectorAll("input")].some((input) => input.value !== input.defaultValue);
  }

  function show(page) {
    setClock(page);
    const before = payment()?.dataset.state;
    for (const part of liveParts(page)) {
      const current = document.getElementById(part.id);
      if (current && sent.get(part.id) !== part.innerHTML && !beingEdited(current)) {
        sent.set(part.id, part.innerHTML);
        current.replaceChildren(...part.childNodes);
      }
    }
    // A new state of the payment, or a new message, outdates the old message.
    const flash = page.getElementById("flash");
    if (flash.querySelector("[role=alert]") || payment()?.dataset.state !== before) {
      document.getElementById("flash").replaceChildren(...flash.querySelectorAll("[role=alert]"));
    }
    countDown();
  }

  async function load(url, method) {
    busy = true;
    try {
      const response = await fetch(url, { method, signal: AbortSignal.timeout(pollTimeoutMs) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (page.querySelector("[data-poll]")) show(page);
      else if (response.status === 410) location.replace(main.dataset.poll);
    } catch {
      // The network is down. The next poll tries again.
    } finally {
      busy = false;
      polledAt = Date.now();
    }
  }

  async function askForCode(form) {
    const button = form.querySelector("button");
    button.disabled = true;
    await load(form.action, "POST");
    button.disabled = false;
  }

  // A code holds off card charges, so it is asked for only while someone is looking.
  function step() {
    countDown();
    if (busy || document.hidden) return;
    const { invoice, state } = payment()?.dataset ?? {};
    const form = payment()?.querySelector("[data-ask]");
    const ask = form && !asked.has(invoice);
    if (form || state === "ready" || state === "expired") asked.add(invoice);

    const expectingNews = invoice || document.querySelector("[data-awaited]") || Date.now() - openedAt < 60000;
    if (ask) askForCode(form);
    else if (Date.now() - polledAt >= (expectingNews ? quickPollMs : slowPollMs)) load(main.dataset.poll + location.search, "GET");
  }

  setClock(document);
  step();
  setInterval(step, 500);
}

const polled = document.querySelector("[data-poll]");
if (polled) keepCurrent(polled);
