// What people can do to a loop, by the `type` of its entry in `history`. A new kind of act needs a row here, a scenario
// that makes someone do it, and its situations.
//
// For people.ts: `route` and `body` are its request, `onPage` is what the review page posts, and `button` is its label in
// Slack. For history.ts: `after` gives the answers that stand once it is done, `says` is whether an entry is what an attempt
// sent, and `isDone` is whether an attempt needs no entry, given its sender's latest one.

const others = (answers, { who }) => answers.filter((answer) => answer.who !== who);

export const ACTS = {
  answered: {
    after: (answers, entry) => [...others(answers, entry), entry],
    // A repeat may leave out its comment.
    says: ({ accept, comment }, sent) => accept === sent.accept && [undefined, comment].includes(sent.comment),
  },
  withdrew: {
    route: "/v1/loop/participant/withdraw",
    onPage: "take_back=true",
    button: "Take back",
    after: others,
    isDone: (latest) => latest?.type !== "answered",
  },
  canceled: { endsLoop: true },
  passed_on: {
    route: "/v1/loop/participant/pass",
    body: ({ to }) => ({ to: to.email }),
    says: ({ to }, sent) => to === sent.to,
    // The server writes this itself, when a newcomer takes a leaver's place.
    isUnasked: (entry) => entry.left_group,
  },
};

export const typeOf = ({ type, door }) => type ?? (door === "cancel" ? "canceled" : "answered");

/** Slack acknowledges a press of a button even if it is refused. */
export const isPress = ({ door }) => ["click", "card", "reply", "home"].includes(door);
export const isInSlack = ({ door }) => !["api", "link", "page", "cancel"].includes(door);
