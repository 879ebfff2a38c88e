import type { HttpParts } from "../parts.js";
import { type Html, html, page } from "./html.js";

const STORES: Record<string, string> = { embedded: "Embedded", server: "Resonate Server", postgres: "Postgres" };

/** What a browser sees at `/`. Anyone may load it, so it names no key, host, path, workspace or loop. */
export async function frontPage(parts: HttpParts): Promise<string> {
  const { about, sendsMail, service } = parts;
  const isReady = !(await parts.readiness());
  const slack = slackState(parts);
  const steps = [
    !isReady &&
      html`The store is not answering, so nothing can be asked or decided. Run <code>loopgate doctor</code>, and read the server's log.`,
    slack.step,
    service
      ? html`Ask for a decision from the server's folder: <code>loopgate ask "Deploy 1.4?" --to you@example.com</code>`
      : html`This process does not serve the API. Send requests to one that has the <code>api</code> role.`,
    service && html`To call it from a program, see the <a href="openapi.json">OpenAPI document</a>.`,
  ];
  const title = isReady ? "Loopgate is running" : "Loopgate is not ready";
  return page(
    isReady ? "Running" : "Not ready",
    html`<h1>${title}</h1>
<p>It asks people for a decision, and waits for it. If you were asked for one, use the buttons or the link in your message.</p>
<h2>What is connected</h2>
<dl>
<dt>Store</dt><dd>${STORES[about.engine]}, ${isReady ? "ready" : "not ready"}</dd>
<dt>Slack</dt><dd>${slack.text}</dd>
<dt>Email</dt><dd>${sendsMail ? "Set up" : "Not set up"}</dd>
</dl>
<h2>What to do next</h2>
<ol>${steps.map((step) => step && html`<li><p>${step}</p></li>`)}</ol>
<p class="quiet">Version ${about.version}. <code>loopgate doctor</code> checks the whole set-up. In a checkout, put <code>npx --no-install</code> before each command.</p>`,
  );
}

function slackState({ about, hasSocket }: HttpParts): { text: string; step?: Html } {
  if (about.slack === "off") {
    return {
      text: "Not set up",
      step: html`Connect Slack: create the app from the link that <code>loopgate manifest --link</code> prints, put <code>SLACK_BOT_TOKEN</code> and <code>SLACK_APP_TOKEN</code> in <code>.env</code>, and restart.`,
    };
  }
  if (about.slack === "http") {
    return {
      text: "Set up for signed HTTP",
      step: html`If you have not yet, verify the request URL under Event Subscriptions in the Slack app's settings.`,
    };
  }
  if (hasSocket() === undefined) return { text: "Set up for Socket Mode, which another process opens" };
  if (hasSocket()) return { text: "Connected over Socket Mode" };
  return {
    text: "Not connected, so no click can arrive",
    step: html`Check that Socket Mode is on in the Slack app's settings, and read the server's log. Loopgate keeps trying.`,
  };
}
