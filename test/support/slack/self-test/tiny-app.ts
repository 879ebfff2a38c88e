import { App } from "@slack/bolt";
import { actions, button, input, modal, option, section } from "./blocks.ts";

export const CARD = [section("Deploy?"), actions(button("Go", { action_id: "go" }), button("Unheard"))];

const urgency = [option("Low", "low"), option("High", "high")];
export const FORM = modal(
  [
    input("Title", { type: "plain_text_input", action_id: "it", max_length: 10 }, { block_id: "title" }),
    input("Urgency", { type: "radio_buttons", options: urgency, initial_option: urgency[0] }),
    input("Who", { type: "multi_users_select" }, { optional: true }),
  ],
  { callback_id: "form", notify_on_close: true },
);

const ignore = () => {};
// Bolt complains about the unanswered clicks and bad signatures that these tests send on purpose.
const logger = Object.fromEntries(
  ["debug", "info", "warn", "error", "setLevel", "getLevel", "setName"].map((name) => [name, ignore]),
);

/** A real Bolt app that acks, and keeps each payload in `heard`. */
export async function startTinyApp(slack) {
  const { SLACK_API_URL, SLACK_BOT_TOKEN, SLACK_APP_TOKEN, SLACK_SIGNING_SECRET } = slack.env;
  const app = new App({
    token: SLACK_BOT_TOKEN,
    appToken: SLACK_APP_TOKEN,
    signingSecret: SLACK_SIGNING_SECRET,
    socketMode: slack.mode === "socket",
    clientOptions: { slackApiUrl: SLACK_API_URL },
    logger,
  });

  const heard = [];
  const keep = async ({ body, ack }, answer) => {
    heard.push(body);
    await ack?.(answer);
  };
  const answerTo = {
    taken: { response_action: "errors", errors: { title: "Taken" } },
    misplaced: { response_action: "errors", errors: { nowhere: "Lost" } },
    next: { response_action: "update", view: modal([section("Step two")]) },
  };
  app.command("/loop", (request) => keep(request, `Heard ${request.command.text}`));
  app.action("go", (request) => keep(request));
  app.shortcut("request_approval", (request) => keep(request));
  app.event("app_home_opened", (request) => keep(request));
  app.view("form", (request) => keep(request, answerTo[request.view.state.values.title.it.value]));
  app.view({ callback_id: "form", type: "view_closed" }, (request) => keep(request));

  if (slack.mode === "socket") await app.start();
  else slack.deliverTo(`http://127.0.0.1:${(await app.start({ port: 0, host: "127.0.0.1" })).address().port}`);
  await slack.connected();
  return { heard, stop: () => app.stop() };
}
