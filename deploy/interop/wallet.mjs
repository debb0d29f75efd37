// A wallet whose NIP-47 side is @getalby/sdk's NWCWalletService.
import { NWCWalletService, NWCWalletServiceKeyPair } from "@getalby/sdk/nwc";
import { Refusal } from "./lightning.mjs";
import { newKey, publish } from "./user.mjs";

const methods = ["get_info", "get_balance", "make_invoice", "pay_invoice", "lookup_invoice"];

// Notes the cipher of each request that it could really decrypt.
class ObservedService extends NWCWalletService {
  ciphers = [];

  async decrypt(keypair, content, cipher) {
    const request = await super.decrypt(keypair, content, cipher);
    if (!this.ciphers.includes(cipher)) this.ciphers.push(cipher);
    return request;
  }
}

const handler = (run) => async (params) => {
  try {
    return { result: run(params) };
  } catch (error) {
    return { error: { code: error instanceof Refusal ? error.code : "OTHER", message: error.message } };
  }
};

export async function startWallet(relay, lightning, { cipher, balanceMsat }) {
  const [wallet, client] = [newKey(), newKey()];
  const service = new ObservedService({ relayUrls: [relay.url] });
  const books = { balanceMsat, paidMsat: [], ciphers: service.ciphers };

  if (cipher === "nip04") {
    // The SDK always offers both ciphers. A wallet from before NIP-44 has no such tag.
    await publish(relay.url, wallet.secret, [{ kind: 13194, tags: [], content: methods.join(" ") }]);
  } else {
    await service.publishWalletServiceInfoEvent(wallet.secret, methods, []);
  }

  const listening = relay.subscribed(wallet.pubkey);
  await service.subscribe(new NWCWalletServiceKeyPair(wallet.secret, client.pubkey), {
    getInfo: handler(() => ({ alias: "interop", network: "mainnet", methods })),
    getBalance: handler(() => ({ balance: books.balanceMsat })),
    makeInvoice: handler((params) => lightning.issue(books, params)),
    payInvoice: handler((params) => lightning.pay(books, params)),
    lookupInvoice: handler((params) => lightning.lookup(books, params)),
  });
  await listening;

  const query = new URLSearchParams({ relay: relay.url, secret: client.secret });
  return { url: `nostr+walletconnect://${wallet.pubkey}?${query}`, books };
}
