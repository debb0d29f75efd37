// Stands in for the Lightning network: real bolt11 strings, settled in memory.
import { createHash, randomBytes } from "node:crypto";
import bolt11 from "bolt11";

export class Refusal extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

const now = () => Math.floor(Date.now() / 1000);
const hashOf = (invoice) => bolt11.decode(invoice).tagsObject.payment_hash;

export class Lightning {
  #nodeKey = randomBytes(32);
  #invoices = new Map();

  issue(payee, { amount, description = "", expiry = 3600 }) {
    const preimage = randomBytes(32);
    const hash = createHash("sha256").update(preimage).digest("hex");
    const created = now();
    const unsigned = bolt11.encode({
      millisatoshis: String(amount),
      timestamp: created,
      tags: [
        { tagName: "payment_hash", data: hash },
        { tagName: "payment_secret", data: randomBytes(32).toString("hex") },
        { tagName: "description", data: description },
        { tagName: "expire_time", data: expiry },
      ],
    });
    const transaction = {
      type: "incoming",
      state: "pending",
      invoice: bolt11.sign(unsigned, this.#nodeKey).paymentRequest,
      description,
      payment_hash: hash,
      amount,
      fees_paid: 0,
      created_at: created,
      expires_at: created + expiry,
    };
    this.#invoices.set(hash, { payee, preimage: preimage.toString("hex"), transaction });
    return transaction;
  }

  // The error codes are Alby Hub's, which says INTERNAL for all but a low balance.
  pay(payer, { invoice }) {
    const { payee, preimage, transaction } = this.#invoices.get(hashOf(invoice)) ?? {};
    if (!transaction) throw new Refusal("INTERNAL", "no route");
    if (transaction.state === "settled") throw new Refusal("INTERNAL", "already paid");
    if (transaction.expires_at <= now()) throw new Refusal("INTERNAL", "invoice expired");
    if (payer.balanceMsat < transaction.amount) throw new Refusal("INSUFFICIENT_BALANCE", "not enough sats");

    payer.balanceMsat -= transaction.amount;
    payee.balanceMsat += transaction.amount;
    payer.paidMsat.push(transaction.amount);
    Object.assign(transaction, { state: "settled", settled_at: now(), preimage });
    return { preimage, fees_paid: 0 };
  }

  lookup(payee, { payment_hash, invoice }) {
    const found = this.#invoices.get(payment_hash || hashOf(invoice));
    if (found?.payee !== payee) throw new Refusal("NOT_FOUND", "no such invoice");
    const { transaction } = found;
    const expired = transaction.state === "pending" && transaction.expires_at <= now();
    return expired ? { ...transaction, state: "expired" } : transaction;
  }
}
