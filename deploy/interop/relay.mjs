// An @nostr-relay/core relay on loopback, with its events in memory.
import { EventEmitter, once } from "node:events";
import { EventRepository } from "@nostr-relay/common";
import { NostrRelay } from "@nostr-relay/core";
import { matchFilter } from "nostr-tools/filter";
import { isReplaceableKind } from "nostr-tools/kinds";
import { WebSocketServer } from "ws";

class MemoryRepository extends EventRepository {
  #events = new Map();

  isSearchSupported() {
    return false;
  }

  upsert(event) {
    const key = isReplaceableKind(event.kind) ? `${event.kind}:${event.pubkey}` : event.id;
    const isDuplicate = this.#events.get(key)?.created_at >= event.created_at;
    if (!isDuplicate) this.#events.set(key, event);
    return { isDuplicate };
  }

  find(filter) {
    return [...this.#events.values()]
      .filter((event) => matchFilter(filter, event))
      .sort((a, b) => b.created_at - a.created_at)
      .slice(0, filter.limit);
  }

  async destroy() {}
}

export async function startRelay() {
  const relay = new NostrRelay(new MemoryRepository(), { filterResultCacheTtl: 0 });
  const subscriptions = new EventEmitter();
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  server.on("connection", (socket) => {
    relay.handleConnection(socket);
    socket.on("error", console.error);
    socket.on("close", () => relay.handleDisconnect(socket));
    socket.on("message", async (data) => {
      const message = JSON.parse(data);
      await relay.handleMessage(socket, message);
      if (message[0] === "REQ") message[2]["#p"]?.forEach((pubkey) => subscriptions.emit(pubkey));
    });
  });
  await once(server, "listening");
  return {
    url: `ws://127.0.0.1:${server.address().port}`,
    // Resolves when someone next subscribes to events addressed to pubkey.
    subscribed: (pubkey) => once(subscriptions, pubkey),
  };
}
