import { expect, test } from "vitest";
import { channelReminder } from "../../src/slack/blocks/notices.ts";
import { termsFor } from "../support/properties.ts";
import { pings } from "../support/slack/index.ts";

test("a reminder to any number of people keeps its date and every mention whole", () => {
  for (let size = 1; size <= 200; size++) {
    const participants = Array.from({ length: size }, (_, seat) => ({ email: null, slackId: `U${1e9 + seat}` }));
    const loop = { terms: termsFor({}, { participants }), entries: [], ending: null };
    const reminder = channelReminder({ loop, deliveries: {} });
    expect(JSON.stringify(reminder.blocks)).toMatch(/<!date\^[^"]+ UTC>/);
    expect(pings(reminder)).toHaveLength(size);
  }
});
