const sources = new WeakMap();

function dayOf(date) {
  const midnight = (time) => new Date(time).setHours(0, 0, 0, 0);
  const days = Math.round((midnight(date) - midnight(Date.now())) / 86_400_000);
  return ["yesterday", "today", "tomorrow"][days + 1] ?? date.toLocaleDateString([], { dateStyle: "medium" });
}

function elementFrom(source) {
  const element = document.createRange().createContextualFragment(source).firstElementChild;
  for (const time of element.querySelectorAll("time")) {
    const date = new Date(time.dateTime);
    const clock = date.toLocaleTimeString([], { timeStyle: "short" });
    time.textContent = time.matches(".clock") ? clock : `${dayOf(date)} at ${clock}`;
  }
  sources.set(element, source);
  return element;
}

/** Replaces only what changed, so that focus and selection elsewhere survive. */
export function drawPane(pane, pieces) {
  const wasAtEnd = pane.scrollHeight - pane.scrollTop - pane.clientHeight < 40;
  for (const child of [...pane.children]) if (!pieces.includes(sources.get(child))) child.remove();
  for (const [index, piece] of pieces.entries()) {
    const present = pane.children[index] ?? null;
    if (sources.get(present) !== piece) pane.insertBefore(elementFrom(piece), present);
  }
  if (wasAtEnd && pane.id !== "home") pane.scrollTop = pane.scrollHeight;
}

/** As in Slack, an input keeps what was entered when the app updates its modal. */
function carryOver(oldForm, form) {
  for (const old of oldForm.querySelectorAll("[name]")) {
    const isTicked = old.matches("[type=radio], [type=checkbox]");
    const twin = [...form.elements].find((one) => one.name === old.name && (!isTicked || one.value === old.value));
    if (twin) twin[isTicked ? "checked" : "value"] = isTicked ? old.checked : old.value;
  }
}

export function drawModal(dialog, modal) {
  if (!modal) {
    dialog.close();
    return dialog.replaceChildren();
  }
  const old = dialog.firstElementChild;
  if (sources.get(old) !== modal.html) {
    const form = elementFrom(modal.html);
    if (old?.dataset.source === modal.id) carryOver(old, form);
    dialog.replaceChildren(form);
  }
  if (!dialog.open) dialog.showModal();
  for (const place of [...dialog.querySelectorAll(".error[id]")].reverse()) {
    const error = modal.errors[place.id.replace("error-", "")] ?? "";
    if (place.textContent === error) continue;
    place.textContent = error;
    if (error) place.parentElement.scrollIntoView({ block: "nearest" });
  }
}
