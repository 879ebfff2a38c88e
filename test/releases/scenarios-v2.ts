// The loops that `record.ts` leaves behind for workflow version 2. @oncall is Ana and Bo, and @leads is Cy and Dee.

import { join } from "node:path";
import Database from "libsql";
import { buttonsOf } from "../support/slack/index.ts";
import { recordEnded, until } from "./scenarios.ts";

export const POLICIES = `policies:
  prod-deploy:
    about: Deploys to production
    channel: "#deploys"
    require_requester: true
    require:
      - { name: On call, from: ["@oncall"] }
      - { name: Leads, from: ["@leads"], stage: 2 }
`;

const ON_CALL = { name: "On call", from: ["@oncall"] };
const LEADS = { name: "Leads", from: ["@leads"] };
const STAGES = [ON_CALL, { ...LEADS, stage: 2 }];
const FORM = {
  type: "object",
  properties: {
    region: { type: "string", title: "Region", enum: ["eu", "us"] },
    count: { type: "integer", title: "Count", minimum: 0 },
  },
  required: ["region", "count"],
};

/** Returns the loop that was decided last, whose workflow a prompt kill leaves unfinished. */
export async function recordVersion2(stage) {
  const { server, slack, users, kept, create, ask, shown } = stage;
  const [deploys] = kept.channels;
  /** Creates a loop with a shared card, on which these people approve. */
  async function share(name, fields, ...approvers) {
    const loop = await create(name, { ...(!fields.policy && { channel: deploys.id }), ...fields });
    await shown(deploys, name);
    for (const user of approvers) await stage.click(user, name, "Approve", deploys);
    return loop;
  }
  await server.restart({ ...slack.env, POLICY_FILE: "policies.yml" });
  await slack.connected();
  for (const record of [recordStoppedClocks, recordEnded, recordRules, recordNewcomers, recordRequests])
    await record({ ...stage, share });

  const vetoed = await ask("vetoed", [users.ana, users.bo], { veto: true });
  await untilQuiet(slack);
  await server.decide(vetoed, 0, false, { comment: "No" });
  return vetoed;
}

async function untilQuiet(slack) {
  let lastChange = Date.now();
  const stop = slack.onChange(() => (lastChange = Date.now()));
  await until(() => Date.now() - lastChange > 3000);
  stop();
}

/** A rejection or a cancel stops the clock and is then stored. Here the store refuses that second write. */
async function recordStoppedClocks({ server, slack, users: { ana, bo, cy }, ask }) {
  async function inStore(work) {
    await server.kill();
    const database = new Database(join(server.dataDir, "loopgate.db"));
    const outcome = work(database);
    database.close();
    await server.start();
    await slack.connected();
    return outcome;
  }
  const loops = [];
  for (const name of ["stopped", "stopped-no", "stopped-cancel"])
    loops.push(await ask(name, [ana, bo, cy], { required_approvals: 2 }));
  loops.push(await ask("stopped-late", [ana, bo, cy], { required_approvals: 2, participant_timeout: "1d" }));
  for (const loop of loops) await server.decide(loop, 0, true);
  await untilQuiet(slack);

  const ids = (child) => loops.map(({ loop_id }) => `'${loop_id}:${child}'`);
  const refusal = `CREATE TRIGGER refuse BEFORE UPDATE ON promises WHEN new.id IN (${ids(2)})
    BEGIN SELECT RAISE(ABORT, 'refused'); END`;
  await inStore((database) => database.exec(refusal));
  for (const [index, loop] of loops.entries()) {
    const { status } = await (index === 2 ? server.cancel(loop) : server.decide(loop, 1, false));
    if (status === 200) throw new Error(`The store took the entry for ${loop.loop_name}.`);
  }
  await inStore((database) => database.exec("DROP TRIGGER refuse"));
  await untilQuiet(slack);

  const count = (database, child, state) =>
    database.prepare(`SELECT id FROM promises WHERE id IN (${ids(child)}) AND state = ?`).all(state).length;
  const counts = await inStore((db) => [count(db, 0, "resolved"), count(db, 2, "pending"), count(db, 4, "pending")]);
  if (counts.some((found) => found !== loops.length))
    throw new Error(`Stopped clocks, open seats and running second clocks: ${counts}`);
}

async function recordRules({ users: { ana, bo, cy, dee, eve }, ask, create, click, shown, share }) {
  const emails = (...people) => people.map(({ email }) => email);
  await share("groups", { require: [{ ...ON_CALL, count: 2 }, LEADS] }, ana, cy);
  await share("overlap", { require: [ON_CALL, { name: "Owner", from: emails(ana, eve) }] }, ana);
  await create("stages", { require: STAGES });
  await click(ana, "stages", "Approve");
  await shown(dee, "stages");
  await create("early", { require: STAGES });
  await shown(bo, "early");
  await share("review", { required_approvals: 2 }, ana);
  await share("barred", { participants: emails(ana, bo), requester: ana.email, required_approvals: 1 });
  await share("everyone", { participants: emails(ana, bo) }, ana);
  await ask("quorum", [ana, bo, cy], { required_approvals: 2, veto: false });
  await click(ana, "quorum", "Reject");

  const soon = { after: "1s", to: [dee.email] };
  for (const name of ["backup", "overruled"]) {
    await ask(name, [ana, bo], { required_approvals: 2, escalation: soon });
    await click(dee, name, "Approve");
    await shown(ana, name, /in your place/);
  }
  await share("group-backup", {
    require: [
      { ...ON_CALL, escalation: soon },
      { name: "Owner", from: [eve.email] },
    ],
  });
  await click(dee, "group-backup", "Approve");
  await ask("sleeping", ana, { remind_every: "1d", escalation: { ...soon, after: "1d" } });
  await ask("later", ana, { remind_every: "10d", escalation: { ...soon, after: "10d" } });

  const subject = { name: "plan.out", digest: "abc123" };
  await share("policy", { policy: "prod-deploy", requester: eve.email, subject }, ana);
  await share("deployed", { policy: "prod-deploy", requester: eve.email, subject }, bo, cy);
}

/** Eve takes over from Ana in a group, after these loops have asked it. */
async function recordNewcomers({ slack, users: { ana, bo, cy, eve }, kept, click, share }) {
  const rota = { handle: "rota", id: "S0ROTA", users: [bo.id, eve.id] };
  kept.groups.push(rota);
  slack.addGroup({ ...rota, users: [ana, bo] });
  for (const name of ["newcomer", "vacant"]) await share(name, { participants: ["@rota"] });
  const owner = { name: "Owner", from: [eve.email, cy.email] };
  await share("either", { require: [{ name: "Rota", from: ["@rota"] }, owner] });
  slack.changeGroup(rota, rota);
  await slack.emit({ type: "subteam_members_changed", subteam_id: rota.id });
  for (const name of ["newcomer", "either"]) await click(eve, name, "Approve", kept.channels[0]);
}

async function recordRequests({ slack, server, users: { ana, bo, cy }, ask, shown }) {
  await ask("form", ana, { form: FORM });
  await server.decide(await ask("filled", ana, { form: FORM }), 0, true, { answers: { region: "eu", count: 0 } });
  await ask("choices", ana, { choices: ["Canary", "Everywhere"] });
  await ask("editable", ana, { editable: true });
  await ask("expiring", ana, { participant_timeout: "1d" });

  await server.decide(await ask("outdated", [bo, cy], { concurrency_key: "web" }), 0, true);
  await ask("series", [bo, cy], { concurrency_key: "web", loop_description: "Ship it today." });
  const draft = await ask("draft", cy);
  await ask("revised", cy, { supersedes: draft.loop_id, loop_description: "Ship less." });
  const card = await shown(cy, "draft");
  await slack.until(() => buttonsOf(card).length === 0);
}
