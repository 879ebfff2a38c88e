import { drawModal, drawPane } from "./draw.js";

const [composer, home, modal, confirmation, toast] = ["composer", "home", "modal", "confirm", "toast"].map((id) =>
  document.getElementById(id),
);
const STOPPED = "The demo has stopped. Start it again with npm run demo.";
let screens;
let isHomeStale = false;

function complain(sentence) {
  toast.textContent = sentence;
  toast.showPopover();
}

async function act(deed, details = {}) {
  if (deed !== "home") toast.hidePopover();
  const response = await fetch(`/${deed}${location.search}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(details),
  }).catch(() => undefined);
  if (!response?.ok) complain(response ? (await response.json()).message : STOPPED);
  return response?.ok;
}

/** Loopgate draws Home when it is opened. Here it is always in view, so news reopens it, but never under the pointer. */
function reopenHome() {
  if (!isHomeStale || (home.hasChildNodes() && home.matches(":hover"))) return;
  isHomeStale = false;
  act("home");
}

function watch() {
  let conversations;
  screens?.close();
  for (const pane of document.querySelectorAll(".pane")) pane.replaceChildren();
  screens = new EventSource(`/screen${location.search}`);
  screens.onerror = () => complain(STOPPED);
  screens.onmessage = ({ data }) => {
    const screen = JSON.parse(data);
    for (const [id, pieces] of Object.entries(screen.panes)) drawPane(document.getElementById(id), pieces);
    drawModal(modal, screen.modal);
    const latest = [screen.panes.channel, screen.panes.dms].join();
    isHomeStale ||= latest !== conversations;
    conversations = latest;
    reopenHome();
  };
}

function become(button) {
  for (const other of document.querySelectorAll("[data-person]")) other.ariaPressed = String(other === button);
  history.replaceState(null, "", `?as=${button.dataset.person}`);
  watch();
}

function isConfirmed({ title, text, confirm, deny, style = "primary" }) {
  const parts = confirmation.querySelectorAll("h2, p, button");
  for (const [index, words] of [title, text, deny, confirm].entries()) parts[index].textContent = words.text;
  parts[3].className = style;
  confirmation.returnValue = "";
  confirmation.showModal();
  return new Promise((resolve) => {
    confirmation.onclose = () => resolve(confirmation.returnValue === "confirm");
  });
}

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  const { action, value, confirm, person, example } = button.dataset;
  const source = button.closest("[data-source]")?.dataset.source;
  if (person) become(button);
  else if (button.matches(".shortcut")) act("shortcut", { source });
  else if (button.matches(".close")) act("close");
  else if (action && (!confirm || (await isConfirmed(JSON.parse(confirm))))) act("click", { source, action, value });
  else if (example !== undefined) {
    composer.text.value = button.textContent;
    composer.text.focus();
  }
});

composer.addEventListener("submit", async (event) => {
  event.preventDefault();
  const text = composer.text.value;
  if (!text.trim()) return;
  composer.reset();
  const channel = document.getElementById("channel");
  channel.scrollTop = channel.scrollHeight;
  if (!(await act("send", { text }))) composer.text.value ||= text;
});

composer.text.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  composer.requestSubmit();
});

modal.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { target: form, submitter } = event;
  submitter.disabled = true;
  await act("submit", { source: form.dataset.source, fields: [...new FormData(form)] });
  submitter.disabled = false;
});

modal.addEventListener("cancel", (event) => {
  event.preventDefault();
  act("close");
});

home.addEventListener("pointerleave", reopenHome);

watch();
