import { html } from "../../src/http/pages/html.ts";
import { drawBlocks } from "./blocks.ts";

const avatar = (person) =>
  person
    ? html`<span class="avatar" style="background:${person.color}" aria-hidden="true">${person.name[0]}</span>`
    : html`<span class="avatar app" aria-hidden="true">∞</span>`;

/** What a person sees in a conversation, oldest first. */
export function visibleIn({ slack, channel }, person, place) {
  const isHere = (ephemeral) => (ephemeral.channel === channel.id) === (place === channel);
  return [...slack.messages(place), ...slack.ephemerals(person).filter(isHere)].sort((a, b) =>
    a.ts.localeCompare(b.ts),
  );
}

function drawMessage(world, message) {
  const author = message.ephemeral ? undefined : world.people.find(({ id }) => id === message.user);
  const kinds = [message.thread_ts && "reply", message.ephemeral && "ephemeral"].filter(Boolean).join(" ");
  return html`<article class="message ${kinds}" data-source="${message.ts}">${avatar(author)}<div class="body">
<header><b>${author?.name ?? "Loopgate"}</b>${!author && html`<span class="tag">APP</span>`}
<time class="clock" datetime="${new Date(message.ts * 1000).toISOString()}"></time>
${message.thread_ts && html`<span>in thread</span>`}${message.ephemeral && html`<span>Only visible to you</span>`}
${author && html`<button type="button" class="shortcut">Request approval</button>`}</header>
${drawBlocks(world, message)}</div></article>`.source;
}

/** Each thread is drawn under its first message, where Slack would open a side panel. */
function drawConversation(world, person, place) {
  const messages = visibleIn(world, person, place);
  const root = (message) => message.thread_ts ?? message.ts;
  return messages.sort((a, b) => root(a).localeCompare(root(b))).map((message) => drawMessage(world, message));
}

const drawModal = (world, view) =>
  html`<form data-source="${view.id}"><h2 id="modal-title">${view.title.text}</h2>${drawBlocks(world, view)}
<footer><button type="button" class="close">${view.close?.text ?? "Cancel"}</button>
${view.submit && html`<button type="submit" class="primary">${view.submit.text}</button>`}</footer></form>`.source;

/** Everything on the page that changes. A pane is a list of pieces, so that the page can replace only some. */
export function drawScreen(world, person) {
  const home = world.slack.home(person);
  const modal = world.slack.modal(person);
  return {
    panes: {
      channel: drawConversation(world, person, world.channel),
      dms: drawConversation(world, person, person),
      home: home ? [html`<div data-source="${home.id}">${drawBlocks(world, home)}</div>`.source] : [],
    },
    modal: modal && { id: modal.id, html: drawModal(world, modal), errors: modal.errors ?? {} },
  };
}

const EXAMPLES = [
  "/loop expense",
  "/loop Refund order 4711 @oncall 2h",
  "/loop",
  "/loop network-change",
  "/loop list",
  "/loop help",
];

export function drawPage({ people, channel }, current) {
  const choice = (person) =>
    html`<button type="button" data-person="${person.name}" aria-pressed="${String(person === current)}">${avatar(person)}${person.name}${person.role && html` <small>${person.role}</small>`}</button>`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Loopgate demo</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/library.css">
<link rel="stylesheet" href="/page.css">
<link rel="stylesheet" href="/messages.css">
<link rel="stylesheet" href="/dialogs.css">
<script type="module" src="/page.js"></script>
</head>
<body>
<header class="top">
<div><h1>Loopgate demo</h1><p>The real server, with a stand-in for Slack and made-up people.</p></div>
<nav aria-label="Who you are"><span>You are</span>${people.map(choice)}</nav>
</header>
<p class="first"><b>Try this first:</b> send <b>/loop expense</b>. For 12 euros, a rule allows it at once. For 2400, a lead (bo) is asked, and then finance (eli).</p>
<main>
<section aria-label="Channel"><h2># ${channel.name}</h2>
<div class="pane" id="channel" data-empty="No messages yet."></div>
<form id="composer">
<div class="box"><textarea name="text" rows="2" aria-label="Message" placeholder="Message #${channel.name}, or type /loop"></textarea><button class="primary">Send</button></div>
<p class="examples">Try ${EXAMPLES.map((text) => html`<button type="button" data-example>${text}</button>`)}</p>
</form></section>
<section aria-label="Direct messages"><h2>Direct messages <small>from Loopgate</small></h2>
<div class="pane" id="dms" data-empty="Loopgate has not written to you yet."></div></section>
<section aria-label="Home"><h2>Home <small>the app’s tab</small></h2>
<div class="pane" id="home" data-empty="Opening…"></div></section>
</main>
<dialog id="modal" aria-labelledby="modal-title"></dialog>
<dialog id="confirm" aria-labelledby="confirm-title"><form method="dialog"><h2 id="confirm-title"></h2><p class="blocks"></p>
<footer><button value="deny"></button><button value="confirm"></button></footer></form></dialog>
<p id="toast" role="status" popover></p>
</body>
</html>`.source;
}
