// Runs Nostr peers that Purser's authors did not write. Each line on standard
// input is a command in JSON, and gets one line of answer on standard output.
// The process ends when its input does.
import { createInterface } from "node:readline";
import { Webhook } from "standardwebhooks";
import { WebSocket } from "ws";

// The libraries look for WebSocket as they load, and Node 20 has none.
globalThis.WebSocket = WebSocket;
console.log = console.info = console.error;

const { startRelay } = await import("./relay.mjs");
const { Lightning } = await import("./lightning.mjs");
const { startWallet } = await import("./wallet.mjs");
const { createUser, readMessages, authorize } = await import("./user.mjs");

const relay = await startRelay();
const lightning = new Lightning();
const books = new Map();

const commands = {
  relay: () => relay.url,
  wallet: async (params) => {
    const wallet = await startWallet(relay, lightning, params);
    books.set(wallet.url, wallet.books);
    return wallet.url;
  },
  books: ({ url }) => books.get(url),
  user: (params) => createUser(relay.url, params),
  messages: (params) => readMessages(relay.url, params),
  authorize,
  verifyWebhook: ({ secret, body, headers }) => {
    try {
      return new Webhook(secret).verify(body, headers).id;
    } catch (error) {
      return `refused: ${error.message}`;
    }
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  let answer;
  try {
    const { command, params } = JSON.parse(line);
    answer = { result: await commands[command](params) };
  } catch (error) {
    answer = { error: String(error?.stack ?? error) };
  }
  process.stdout.write(JSON.stringify(answer) + "\n");
}
process.exit(0);
