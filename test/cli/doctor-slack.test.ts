import { expect, onTestFinished, test } from "vitest";
import { launch, programFor, temporaryDirectory } from "../support/process.ts";
import { serveAlone, serveWithSlack, workspace } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

function doctor(settings, args = [], timings = {}) {
  const { script, env } = programFor("doctor", { slackGap: 25, ...timings });
  const run = launch(process.execPath, [script, "doctor", ...args], {
    env: { ...settings, ...env },
    cwd: temporaryDirectory(),
  });
  onTestFinished(() => void run.child.kill());
  return run;
}
const report = (code, pattern) => ({ code, stdout: expect.stringMatching(pattern) });

test("doctor has Slack validate the samples, names a fault, and passes if Slack will not check", async () => {
  const { slack } = await workspace();
  expect(await doctor(slack.env).exited).toMatchObject(report(0, /ok +Slack accepts all \d+ samples/));
  const extra = { errors: [{ pointer: "/4/rows", message: "unsupported type" }] };
  const when = ({ blocks }) => blocks?.some(({ type }) => type === "table");
  slack.fail("blocks.validate", { error: "invalid_blocks", extra }, { when });
  expect(await doctor(slack.env).exited).toMatchObject(report(1, /FAIL .*"Markdown" at \/4\/rows: unsupported type/));
  slack.fail("blocks.validate", { error: "unknown_method" }, { times: Infinity });
  expect(await doctor(slack.env).exited).toMatchObject(report(0, /note .*did not check.*unknown_method/));
  expect(slack.allMessages()).toEqual([]);
});

test.each(["socket", "http"])(
  "--send-to hears of a click through the server, and real clicks count (%s)",
  async (mode) => {
    const { slack, server, ana, card, closed, modal } = await serveWithSlack({ mode, oneProcess: true });
    await server.create({ loop_name: "Real", participants: [ana.email] });
    const real = await card(ana, "Real");
    const run = doctor({ ...slack.env, PUBLIC_URL: server.url }, ["--send-to", ` ${ana.email.toUpperCase()}`]);
    await run.printed(/Waiting 2 minutes/);
    await slack.click(ana, real, "Reject");
    await closed(real, /Rejected/);
    expect(run.output()).not.toContain("arrived");

    const sample = await card(ana, "literal text");
    await slack.click(ana, sample, "Approve");
    expect(await run.exited).toMatchObject(report(0, /ok +The click of ana@.* arrived/));
    await slack.click(ana, sample, "Comment…");
    expect(textOf(await modal(ana))).toContain("Sample");
    expect(await slack.submit(ana, { decision: "Approve" })).toMatchObject({ acked: true });
    expect(await server.list()).toMatchObject([{ status: "REJECTED" }]);
  },
);

test("--send-to fails for a stranger, and when no click arrives in time", async () => {
  const { slack, ana } = await workspace();
  const [stranger, silent] = ["who@example.com", ana.email].map((to) =>
    doctor(slack.env, ["--send-to", to], { sampleClick: 100 }),
  );
  expect(await stranger.exited).toMatchObject(report(1, /FAIL +Slack knows nobody as who@/));
  expect(await silent.exited).toMatchObject(report(1, /FAIL +No click arrived.*server is running/));
});

test("an organisation's token serves its one workspace, and doctor says why it cannot serve two", async () => {
  const { slack, server, ana, deploys, card, closed } = await serveWithSlack({
    env: { SLACK_BOT_TOKEN: "xoxb-org-one" },
  });
  slack.addGroup({ handle: "oncall", users: [ana.id] });
  await server.create({ channel: "#deploys", participants: ["@oncall"] });
  const live = await card(deploys);
  await slack.click(ana, live, "Approve");
  await closed(live, /Approved/);
  const [one, two] = ["one", "two"].map((name) => doctor({ ...slack.env, SLACK_BOT_TOKEN: `xoxb-org-${name}` }));
  expect(await one.exited).toMatchObject(report(0, /ok .*whole organisation/));
  expect(await two.exited).toMatchObject(report(1, /FAIL .*several_workspaces.*exactly one/));
});

test("a rotating token gets a warning at the start and from doctor", async () => {
  const { slack } = await workspace();
  const env = { ...slack.env, SLACK_BOT_TOKEN: "xoxe.xoxb-1-rotating" };
  const server = await serveAlone({ env });
  expect(server.output()).toMatch(/token rotation.*12 hours/);
  expect(await doctor(env).exited).toMatchObject(report(0, /warn .*token rotation/));
});

test("a start without Slack says what to paste if the link's manifest is dropped", async () => {
  const server = await serveAlone();
  await expect.poll(() => server.output()).toMatch(/From a manifest.*\n?.*loopgate manifest --json/);
});
