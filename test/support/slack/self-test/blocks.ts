export const plain = (text) => ({ type: "plain_text", text });
export const section = (text, extra = {}) => ({ type: "section", text: { type: "mrkdwn", text, ...extra } });
export const button = (label, extra = {}) => ({ type: "button", text: plain(label), ...extra });
export const actions = (...elements) => ({ type: "actions", elements });
export const input = (label, element, extra = {}) => ({ type: "input", label: plain(label), element, ...extra });
export const option = (label, value) => ({ text: plain(label), value });
export const rich = (...elements) => ({ type: "rich_text", elements: [{ type: "rich_text_section", elements }] });
export const modal = (blocks, extra = {}) => ({
  type: "modal",
  title: plain("Form"),
  submit: plain("Send"),
  blocks,
  ...extra,
});
