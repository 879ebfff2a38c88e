import { actions, button, input, modal, option, plain, rich, section } from "./blocks.ts";

const x = (length) => "x".repeat(length);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const dividers = (count) => many(count, () => ({ type: "divider" }));
const options = (count) => many(count, (index) => option("o", `v${index}`));
const asking = (type, shape) => [input("Q", { type, ...shape })];
const confirming = (shape) => [actions(button("b", { confirm: { text: plain("Sure?"), ...shape } }))];
const markdown = (length) => ({ type: "markdown", text: x(length) });

/** [what, limit, blocks of a given size]: the limit must pass and one more must not. */
export const MESSAGE_LIMITS = [
  ["blocks", 50, dividers],
  ["header", 150, (n) => [{ type: "header", text: plain(x(n)) }]],
  ["section text", 3000, (n) => [section(x(n))]],
  ["fields", 10, (n) => [{ type: "section", fields: many(n, () => plain("f")) }]],
  ["field text", 2000, (n) => [{ type: "section", fields: [plain(x(n))] }]],
  ["context elements", 10, (n) => [{ type: "context", elements: many(n, () => plain("c")) }]],
  ["buttons", 25, (n) => [actions(...many(n, () => button("b")))]],
  ["button text", 75, (n) => [actions(button(x(n)))]],
  ["button value", 2000, (n) => [actions(button("b", { value: x(n) }))]],
  ["button url", 3000, (n) => [actions(button("b", { url: "https://a.example/".padEnd(n, "x") }))]],
  ["action_id", 255, (n) => [actions(button("b", { action_id: x(n) }))]],
  ["block_id", 255, (n) => [{ type: "divider", block_id: x(n) }]],
  ["uses of an action_id", 1, (n) => [actions(...many(n, () => button("b", { action_id: "a" })))]],
  ["uses of a block_id", 1, (n) => many(n, () => ({ type: "divider", block_id: "b" }))],
  ["confirm title", 100, (n) => confirming({ title: plain(x(n)) })],
  ["confirm text", 300, (n) => confirming({ text: plain(x(n)) })],
  ["confirm button", 30, (n) => confirming({ deny: plain(x(n)) })],
  ["markdown in all", 12_000, (n) => [markdown(6000), markdown(n - 6000)]],
  ["text in all", 13_200, (n) => [section(x(3000)), rich({ type: "text", text: x(n - 3000) })]],
];

export const VIEW_LIMITS = [
  ["blocks", 100, (n) => modal(dividers(n))],
  ["Home blocks", 100, (n) => ({ type: "home", blocks: dividers(n) })],
  ["full sections (250 kB)", 81, (n) => modal(many(n, () => section(x(3000))))],
  ...["title", "submit", "close"].map((key) => [key, 24, (n) => modal([], { [key]: plain(x(n)) })]),
  ["callback_id", 255, (n) => modal([], { callback_id: x(n) })],
  ["private_metadata", 3000, (n) => modal([], { private_metadata: x(n) })],
  ["label", 2000, (n) => modal([input(x(n), { type: "plain_text_input" })])],
  ["hint", 2000, (n) => modal([input("Q", { type: "plain_text_input" }, { hint: plain(x(n)) })])],
  ["placeholder", 150, (n) => modal(asking("multi_users_select", { placeholder: plain(x(n)) }))],
  ["initial_value", 3000, (n) => modal(asking("plain_text_input", { initial_value: x(n) }))],
  ["max_length", 3000, (n) => modal(asking("plain_text_input", { max_length: n }))],
  ["option text", 75, (n) => modal(asking("static_select", { options: [option(x(n), "v")] }))],
  ["option value", 150, (n) => modal(asking("radio_buttons", { options: [option("o", x(n))] }))],
  ["checkboxes", 10, (n) => modal(asking("checkboxes", { options: options(n) }))],
  ["menu options", 100, (n) => modal(asking("static_select", { options: options(n) }))],
];

/** [view, the fault it must be refused for] */
export const MALFORMED_VIEWS = [
  [modal([section("")]), "blocks.0.text.text: must not be empty"],
  [modal([rich({ type: "text", text: "" })]), "elements.0.text: must not be empty"],
  [modal([{ type: "rich_text", elements: [{ type: "text", text: "loose" }] }]), "blocks.0.elements.0.type"],
  [modal([{ type: "header", text: { type: "mrkdwn", text: "h" } }]), "blocks.0.text.type"],
  [modal([{ type: "section", text: { ...plain("p"), verbatim: true } }]), "verbatim"],
  [modal([{ type: "section" }]), "needs text or fields"],
  [modal([actions()]), "blocks.0.elements"],
  [modal([markdown(1)]), "only in a message"],
  [modal(asking("number_input")), "is_decimal_allowed"],
  [modal(asking("radio_buttons", { options: options(1), initial_option: option("p", "v0") })), "initial option"],
  [modal(asking("conversations_select"), { submit: undefined }), "view.submit"],
];

/** [message or blocks, whom it notifies, what a reader sees] */
export const READINGS = [
  [{ text: "<@U1> <!subteam^S1|@ops> <!here>" }, ["U1", "S1", "@here"], "<@U1> <!subteam^S1> @here"],
  [{ text: "@here &lt;!channel&gt; &amp;lt;" }, [], "@here <!channel> &lt;"],
  [{ text: "@here", link_names: true }, ["@here"], "@here"],
  [{ text: "<@U2>", blocks: [section("shown")] }, ["U2"], "shown"],
  [[section("*hi* @channel, a@here.example")], ["@channel"], "hi @channel, a@here.example"],
  [[section("@channel <@U1> `*a*`", { verbatim: true })], ["U1"], "@channel <@U1> *a*"],
  [[section("<https://a.example|Docs> by <!date^1^{time}|noon>")], [], "Docs by noon"],
  [[{ type: "section", text: plain("<!here> *a*") }], [], "<!here> *a*"],
  [[rich({ type: "text", text: "<@U2> @here " }, { type: "user", user_id: "U1" })], ["U1"], "<@U2> @here <@U1>"],
  [[rich({ type: "broadcast", range: "everyone" })], ["@everyone"], "@everyone"],
];
