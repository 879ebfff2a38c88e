import { once } from "node:events";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { onTestFinished } from "vitest";

/** A real SMTP server on loopback. `refuse` may return a reply code for a recipient. */
export async function startMailServer(refuse = (_address) => undefined) {
  const letters = [];
  const passwords = [];
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    allowInsecureAuth: true,
    onAuth({ username, password }, _, done) {
      passwords.push(password);
      done(password === "right" ? null : new Error("refused"), { user: username });
    },
    onRcptTo({ address }, _, done) {
      const responseCode = refuse(address);
      done(responseCode && Object.assign(new Error("refused"), { responseCode }));
    },
    onData(stream, { envelope }, done) {
      const recipients = envelope.rcptTo.map((one) => one.address);
      // Fails when Loopgate is killed in the middle of a letter, which then has not arrived.
      simpleParser(stream).then((letter) => {
        letters.push({ ...letter, recipients });
        done();
      }, done);
    },
  });
  // A killed Loopgate resets its connections.
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return {
    env: {
      SMTP_URL: `smtp://127.0.0.1:${server.server.address().port}`,
      EMAIL_FROM: "Loopgate <approvals@example.com>",
    },
    letters,
    /** One for each attempt to log in. Only "right" succeeds. */
    passwords,
    to: (address) => letters.filter((letter) => letter.recipients.includes(address)),
  };
}
