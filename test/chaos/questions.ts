// One form, and the same answers as each door takes them.

const REGIONS = ["eu", "us"];
const SERVICES = ["api", "web", "jobs"];

export const FORM = {
  type: "object",
  properties: {
    region: { type: "string", enum: REGIONS },
    count: { type: "integer", default: 2 },
    warm: { type: "boolean" },
    services: { type: "array", items: { type: "string", enum: SERVICES } },
    ticket: { type: "string" },
  },
  required: ["region", "count", "warm", "services"],
};

/** Often `0`, `false`, an empty list or no ticket, which are the easiest to lose. */
export const randomAnswers = (who, random) => ({
  region: random.pick(REGIONS),
  count: random.pick([0, random.between(-999, 999)]),
  warm: random.chance(0.5),
  services: SERVICES.filter(() => random.chance(0.3)),
  ...(random.chance(0.7) && { ticket: `<!here> *${who.name}* & “${random.between(1, 999)}”` }),
});

export const inModal = (answers) => ({ ...answers, warm: answers.warm ? "Yes" : "No" });

/** The body that a browser would post from the review page. */
export function onPage({ accept, comment = "", answers }) {
  const body = new URLSearchParams({ accept, comment, questions_shown: "true" });
  if (!answers) return String(body);
  const { region, count, warm, services, ticket = "" } = answers;
  const controls = [REGIONS.indexOf(region), count, warm ? 0 : 1, services.map((one) => SERVICES.indexOf(one)), ticket];
  for (const [at, values] of controls.entries()) for (const one of [values].flat()) body.append(`answer_${at}`, one);
  return String(body);
}
