import { fileURLToPath } from "node:url";
import { sendLine } from "../support/command.ts";
import { AGENT_KEY, KEY, startLoopgate } from "../support/loopgate.ts";
import { buttonsOf, startSlack, textOf } from "../support/slack/index.ts";
import { SAMPLES } from "./samples.ts";
import { LAPTOP_KEY, playSession } from "./session.ts";

const CAST = [
  { name: "ana", color: "#b4457a", role: "lead" },
  { name: "bo", color: "#2a72b5", role: "lead" },
  { name: "cy", color: "#2b7d62", role: "on call" },
  { name: "dee", color: "#a85a14", role: "on call" },
  { name: "eli", color: "#6b4fb3", role: "finance" },
  { name: "gus", color: "#666a73", role: "guest", guest: true },
];

const POLICY_FILE = fileURLToPath(new URL("policies.yml", import.meta.url));

/** The built server, connected to a stand-in Slack with made-up people. */
export async function startWorld() {
  const slack = await startSlack();
  const people = CAST.map((one) => ({ ...one, ...slack.addUser({ name: one.name, guest: one.guest }) }));
  const channel = slack.addChannel({ name: "deploys" });
  const groupOf = (handle, job) => slack.addGroup({ handle, users: people.filter(({ role }) => role === job) });
  const groups = [
    groupOf("oncall", "on call"),
    groupOf("leads", "lead"),
    groupOf("finance", "finance"),
    slack.addGroup({ handle: "security", users: people.slice(0, 2) }),
  ];
  const server = await startLoopgate({
    timings: { sessionCount: 2000 },
    env: {
      ...slack.env,
      POLICY_FILE,
      API_KEY: `pipeline:${KEY}`,
      AGENT_API_KEY: `support-agent:${AGENT_KEY},laptop:${LAPTOP_KEY}`,
    },
  });
  return { slack, server, people, channel, groups, stop: () => server.close().then(slack.stop) };
}

/** Typed text as Slack sends it to an app. Only a command's mentions of people carry their names. */
export function asSlackSends({ people, channel, groups }, typed, { isCommand }) {
  const forms = new Map([
    ...people.map(({ id, name }) => [`@${name}`, isCommand ? `<@${id}|${name}>` : `<@${id}>`]),
    ...["here", "channel", "everyone"].map((name) => [`@${name}`, `<!${name}>`]),
    ...groups.map(({ id, handle }) => [`@${handle}`, `<!subteam^${id}|@${handle}>`]),
    [`#${channel.name}`, `<#${channel.id}|${channel.name}>`],
  ]);
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
  const escaped = (text) => text.replace(/[&<>]/g, (character) => entities[character]);
  return typed.replace(
    /(https?:\/\/[^\s<>|]*[\w/=#-])|([\w.+-]+@[\w-]+(?:\.[\w-]+)+)|(?<!\w)[@#][\w-]+|[&<>]/g,
    (found, url, email) => {
      if (url) return `<${escaped(url)}>`;
      if (email) return `<mailto:${email}|${email}>`;
      return forms.get(found.toLowerCase()) ?? escaped(found);
    },
  );
}

/** Something to answer on arrival: requests from a colleague, a pipeline and an agent. */
export async function seed(world) {
  const { slack, server, people, channel } = world;
  const [ana, bo, cy] = people;
  await slack.connected();
  await playSession(world, ana);
  slack.say(bo, channel, "1.4 has been green on staging since this morning.");
  const command = "Deploy 1.4 to production @ana @oncall 2 approvals 2h\nNew billing page. No database migrations.";
  await sendLine(slack, bo, channel, asSlackSends(world, command, { isCommand: true }));
  const card = await slack.until(() => slack.messages(channel).find((one) => buttonsOf(one).includes("Approve")));
  await slack.click(cy, card, "Approve");
  const underPolicy = { policy: "network-change", participants: undefined, participant_timeout: undefined };
  const first = await server.create({ ...SAMPLES.groups, ...underPolicy });
  await slack.until(() => slack.messages(channel).some((one) => textOf(one).includes(SAMPLES.groups.loop_name)));
  await server.create({ ...SAMPLES.revised, ...underPolicy, supersedes: first.loop_id });
  for (const sample of [SAMPLES.plan, SAMPLES.choices, SAMPLES.question, SAMPLES.table, SAMPLES.edit]) {
    await server.create({ ...sample, participants: [ana.email], participant_timeout: "4h" });
  }
  await server.create(
    {
      loop_name: "Send this reply to the customer",
      loop_description:
        "Hello,\n\nYou were charged twice for order 4711. We have refunded $49, which should reach you within five days.",
      participants: [ana.email],
      participant_timeout: "4h",
      editable: true,
    },
    { key: AGENT_KEY },
  );
  await slack.until(() => slack.messages(ana).some((one) => textOf(one).includes("Send this reply")));
  await server.create({
    ...underPolicy,
    policy: "expense",
    loop_name: "A laptop for the new designer",
    loop_description: undefined,
    requester: cy.email,
    values: { amount: 2400, purpose: "Laptop" },
  });
  await slack.until(() => slack.messages(ana).some((one) => textOf(one).includes("A laptop")));
}
