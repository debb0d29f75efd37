package wallettest

import (
	"fmt"
	"slices"
)

// Fault is a way in which real wallets misbehave or differ. Faults can be combined.
type Fault string

// Faults of every request.
const (
	Down          Fault = "down"           // its relay cannot be dialled, so no request leaves
	Silent        Fault = "silent"         // does and answers nothing, like a revoked connection
	Unauthorized  Fault = "unauthorized"   // refuses with UNAUTHORIZED
	RateLimited   Fault = "rate-limited"   // refuses with RATE_LIMITED
	Malformed     Fault = "malformed"      // does nothing, and answers with broken or misshapen JSON
	BadCiphertext Fault = "bad-ciphertext" // does the work, and its reply cannot be decrypted
)

// Faults of paying. Other requests are answered as usual. A payment that exceeds the
// balance needs no fault to be refused with INSUFFICIENT_BALANCE.
const (
	SilentOnPay           Fault = "silent-on-pay"            // does not pay, and does not answer
	SilentAfterPay        Fault = "silent-after-pay"         // pays, and does not answer
	Late                  Fault = "late"                     // is silent, and runs the request after Options.LateBy
	ClaimsPaid            Fault = "claims-paid"              // does not pay, and reports success with a made-up preimage
	BadPreimage           Fault = "bad-preimage"             // pays, and gives zeros as the preimage
	EmptyPreimage         Fault = "empty-preimage"           // pays, and gives "" as the preimage
	Internal              Fault = "internal"                 // does not pay, and answers INTERNAL
	InternalAfterPay      Fault = "internal-after-pay"       // pays, and answers INTERNAL
	PaymentFailed         Fault = "payment-failed"           // does not pay, and answers PAYMENT_FAILED
	PaymentFailedAfterPay Fault = "payment-failed-after-pay" // pays, and answers PAYMENT_FAILED
	MalformedAfterPay     Fault = "malformed-after-pay"      // pays, and answers as Malformed does
	QuotaExceeded         Fault = "quota-exceeded"           // refuses with QUOTA_EXCEEDED
	Restricted            Fault = "restricted"               // may only receive, and refuses with RESTRICTED
	FeeReserve            Fault = "fee-reserve"              // wants 1%, or at least 10 sats, beyond the amount, like Alby Hub
	PaysTwice             Fault = "pays-twice"               // pays a bolt11 that is already paid, as Primal has
	FailsWhenEmpty        Fault = "fails-when-empty"         // answers PAYMENT_FAILED when it lacks the money, like LNbits
)

// Faults of receiving.
const (
	WrongAmount     Fault = "wrong-amount"      // issues a bolt11 for one sat more, and echoes the amount asked
	WrongHash       Fault = "wrong-hash"        // reports a payment hash that is not the bolt11's
	IgnoresExpiry   Fault = "ignores-expiry"    // issues every bolt11 for a day
	WholeSats       Fault = "whole-sats"        // refuses amounts that are not whole sats, like Alby Hub
	NeverExpired    Fault = "never-expired"     // calls an expired invoice pending, like Coinos
	LNbitsLookups   Fault = "lnbits-lookups"    // no state, a preimage when unpaid, settled_at when expired, INTERNAL when unknown
	LookupFails     Fault = "lookup-fails"      // answers every look-up with INTERNAL
	NoNotifications Fault = "no-notifications"  // does not announce payments
	NoHistory       Fault = "no-history"        // refuses list_transactions with RESTRICTED
	DatedAtCreation Fault = "dated-at-creation" // gives a paid invoice's created_at as its settled_at, like LNbits
	CoinosRecords   Fault = "coinos-records"    // no amount for a payment from inside, and its own IDs as hashes in the history
	ChannelFee      Fault = "channel-fee"       // reports 2% less than was paid, as a provider's fee for a new channel
	NotIsolated     Fault = "not-isolated"      // looks a payment from inside up as outgoing, like Alby Hub
)

// Faults of expiry. A payment from inside is one made with [Network.PayInside].
const (
	AcceptsLate    Fault = "accepts-late"    // takes payment for two hours after expiry, like LDK
	ExpiresInJob   Fault = "expires-in-job"  // until the next half hour, an expired invoice is pending and payable from inside, like LNbits
	TrustsInsiders Fault = "trusts-insiders" // takes any amount at any time from inside, like Coinos
)

// Faults of encryption. They have no effect on [Network.Direct].
const (
	NIP04Only   Fault = "nip04-only"    // ignores NIP-44 requests
	NIP44Only   Fault = "nip44-only"    // answers a NIP-04 request with an error in NIP-44 and no result type
	NoInfoEvent Fault = "no-info-event" // its info event is missing from the relay
	StaleInfo   Fault = "stale-info"    // its info event offers only the cipher it would least like
)

// Faults returns every fault, in a fixed order.
func Faults() []Fault {
	return []Fault{
		Down, Silent, Unauthorized, RateLimited, Malformed, BadCiphertext,
		SilentOnPay, SilentAfterPay, Late, ClaimsPaid, BadPreimage, EmptyPreimage, Internal, InternalAfterPay,
		PaymentFailed, PaymentFailedAfterPay, MalformedAfterPay, QuotaExceeded, Restricted, FeeReserve, PaysTwice,
		WrongAmount, WrongHash, IgnoresExpiry, WholeSats, NeverExpired, LNbitsLookups, NoNotifications,
		NIP04Only, NIP44Only, NoInfoEvent, StaleInfo,
		FailsWhenEmpty, NoHistory, DatedAtCreation, CoinosRecords, ChannelFee, NotIsolated, AcceptsLate, ExpiresInJob, TrustsInsiders,
		LookupFails,
	}
}

// ParseFault returns the fault of that name. Its error lists the names there are.
func ParseFault(name string) (Fault, error) {
	if !slices.Contains(Faults(), Fault(name)) {
		return "", fmt.Errorf("unknown wallet fault %.40q: choose from %s", name, Faults())
	}
	return Fault(name), nil
}
