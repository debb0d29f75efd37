// What a tenant's Nostr client does, by way of nostr-tools.
import { decrypt } from "nostr-tools/nip04";
import { unwrapEvent } from "nostr-tools/nip17";
import { getToken } from "nostr-tools/nip98";
import { finalizeEvent, generateSecretKey, getEventHash, getPublicKey } from "nostr-tools/pure";
import { Relay } from "nostr-tools/relay";
import { bytesToHex, hexToBytes } from "nostr-tools/utils";

// The default gives up on stored events in silence, which a busy machine would trigger.
const patienceMs = 60_000;

export function newKey() {
  const secret = generateSecretKey();
  return { secret: bytesToHex(secret), pubkey: getPublicKey(secret) };
}

async function withRelay(url, use) {
  const relay = await Relay.connect(url);
  relay.publishTimeout = relay.baseEoseTimeout = patienceMs;
  try {
    return await use(relay);
  } finally {
    relay.close();
  }
}

export function publish(url, secret, templates) {
  const created_at = Math.floor(Date.now() / 1000);
  const events = templates.map((template) => finalizeEvent({ created_at, ...template }, hexToBytes(secret)));
  return withRelay(url, (relay) => Promise.all(events.map((event) => relay.publish(event))));
}

export async function createUser(url, { name, legacy }) {
  const user = newKey();
  await publish(url, user.secret, [
    { kind: 0, tags: [], content: JSON.stringify({ name }) },
    { kind: 10002, tags: [["r", url]], content: "" },
    ...(legacy ? [] : [{ kind: 10050, tags: [["relay", url]], content: "" }]),
  ]);
  return user;
}

export async function readMessages(url, { secret, pubkey }) {
  const wraps = [];
  const filter = { kinds: [1059, 4], "#p": [pubkey] };
  await withRelay(url, (relay) => new Promise((oneose) => relay.subscribe([filter], { onevent: (wrap) => wraps.push(wrap), oneose })));
  return wraps
    .map((event) => (event.kind === 4 ? event : unwrapEvent(event, hexToBytes(secret))))
    .sort((a, b) => a.created_at - b.created_at)
    .map((rumor) => {
      if (rumor.kind === 4 && rumor.sig) return { from: rumor.pubkey, text: decrypt(secret, rumor.pubkey, rumor.content) };
      if (rumor.kind !== 14 || rumor.id !== getEventHash(rumor)) throw new Error("not a NIP-17 chat message");
      return { from: rumor.pubkey, text: rumor.content };
    });
}

export function authorize({ secret, method, url, body }) {
  // nostr-tools hashes its own serialisation of the payload.
  const payload = body ? JSON.parse(body) : undefined;
  if (body && JSON.stringify(payload) !== body) throw new Error("the body must be compact JSON");
  return getToken(url, method, (event) => finalizeEvent(event, hexToBytes(secret)), true, payload);
}
