import { html } from "../../src/http/pages/html.ts";

const attribute = (name, value) => value !== undefined && html` ${name}="${String(value)}"`;

// Slack shows a time in the person's own zone. The demo runs on their machine.
const localTime = (seconds) => new Date(seconds * 1000).toLocaleString("sv").replace(" ", "T").slice(0, 16);

/** One input of a modal. The browser enforces what Slack's client would. */
export function drawInput({ people }, { block_id: id, label, element, optional, hint }) {
  const caption = html`${label.text}${optional && html` <small>(optional)</small>`}`;
  const below = html`<p class="error" role="alert" id="error-${id}"></p>${hint && html`<p class="hint">${hint.text}</p>`}`;
  const common = html`name="${id}" aria-describedby="error-${id}"`;
  const required = !optional && "required";

  const group = (type, options, chosen, look = "") =>
    html`<fieldset class="field ${look}"><legend>${caption}</legend>${options.map(
      ([value, text]) =>
        html`<label><input type="${type}" ${common} value="${value}" ${chosen.includes(value) && "checked"} ${type === "radio" && required}> ${text}</label>`,
    )}${below}</fieldset>`;
  const options = element.options?.map(({ value, text }) => [value, text.text]);
  const initial = (element.initial_options ?? [element.initial_option]).map((option) => option?.value);

  const typed = html`id="input-${id}" ${common} ${required}${attribute("placeholder", element.placeholder?.text)}`;
  const length = attribute("maxlength", element.max_length ?? 3000);
  const single = (control) =>
    html`<div class="field"><label for="input-${id}">${caption}</label>${control}${below}</div>`;

  switch (element.type) {
    case "radio_buttons":
      return group("radio", options, initial);
    case "static_select":
      return single(
        html`<select ${typed}><option value="">Select an item</option>${options.map(([value, text]) => html`<option value="${value}" ${initial.includes(value) && "selected"}>${text}</option>`)}</select>`,
      );
    case "multi_static_select":
      return group("checkbox", options, initial, "picker");
    case "email_text_input":
    case "url_text_input":
      return single(html`<input type="${element.type.split("_")[0]}" ${typed} value="${element.initial_value}">`);
    case "datepicker":
      return single(html`<input type="date" ${typed} value="${element.initial_date}">`);
    case "datetimepicker": {
      const value = element.initial_date_time && localTime(element.initial_date_time);
      return single(html`<input type="datetime-local" ${typed} value="${value}">`);
    }
    case "checkboxes":
      return group("checkbox", options, initial);
    case "multi_users_select": {
      const everyone = people.map((person) => [person.id, person.name]);
      return group("checkbox", everyone, element.initial_users ?? [], "picker");
    }
    case "number_input":
      return single(
        html`<input type="number" step="${element.is_decimal_allowed ? "any" : "1"}" ${typed} value="${element.initial_value}"${attribute("min", element.min_value)}${attribute("max", element.max_value)}>`,
      );
    case "plain_text_input":
      return single(
        element.multiline
          ? html`<textarea ${typed}${length} rows="3">\n${element.initial_value}</textarea>`
          : html`<input type="text" autocomplete="off" ${typed}${length} value="${element.initial_value}">`,
      );
    default:
      return html`<p class="error">The demo cannot draw a ${element.type}.</p>`;
  }
}
