package wallettest

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

// InvoiceState is where an invoice stands in the network's books.
type InvoiceState string

// The states of an invoice, named as in NIP-47.
const (
	Pending InvoiceState = "pending"
	Settled InvoiceState = "settled"
	Expired InvoiceState = "expired"
)

// Invoice is a bolt11 that a wallet issued.
type Invoice struct {
	Wallet      string // the payee's ID
	Bolt11      string
	PaymentHash string
	Description string
	AmountMsat  int64
	State       InvoiceState
	CreatedAt   time.Time
	ExpiresAt   time.Time
	SettledAt   time.Time // zero unless Settled
}

// Payment is money that moved.
type Payment struct {
	Payer       string // a wallet's ID, or Outside
	Payee       string // a wallet's ID
	PaymentHash string
	Description string // the invoice's
	AmountMsat  int64
	At          time.Time
}

type invoice struct {
	Invoice
	preimage     string
	receivedMsat int64
	paidInside   bool
}

func (i *invoice) stateAt(now time.Time) InvoiceState {
	switch {
	case !i.SettledAt.IsZero():
		return Settled
	case now.Before(i.ExpiresAt):
		return Pending
	}
	return Expired
}

// Invoices returns every invoice as it stands now, oldest first.
func (n *Network) Invoices() (invoices []Invoice) {
	n.update(func(now time.Time) {
		for _, i := range n.invoices {
			i.State = i.stateAt(now)
			invoices = append(invoices, i.Invoice)
		}
	})
	return invoices
}

// Payments returns every payment, oldest first.
func (n *Network) Payments() []Payment {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.payments)
}

// Pay pays a bolt11, or a lightning: link to one, from outside the network. It fails if the
// bolt11 is unknown or its wallet no longer takes it, and with [ErrAlreadyPaid] if it is paid.
func (n *Network) Pay(bolt11 string) error { return n.payAs(payer{}, bolt11) }

// PayInside is [Network.Pay] from another account on the payee's own server, which settles it
// without Lightning. Zero sats stands for the amount asked.
func (n *Network) PayInside(bolt11 string, sats int64) error {
	return n.payAs(payer{inside: true, amountMsat: sats * msatPerSat}, bolt11)
}

func (n *Network) payAs(from payer, bolt11 string) (err error) {
	n.update(func(now time.Time) {
		_, err = n.transfer(from, strings.TrimPrefix(strings.ToLower(bolt11), "lightning:"), now)
	})
	return err
}

func (n *Network) issue(payee *Wallet, amountMsat int64, description string, expiry time.Duration, sign signer, now time.Time) *invoice {
	preimage := n.randomBytes()
	hash := sha256.Sum256(preimage)
	createdAt := time.Unix(now.Unix(), 0).UTC()
	i := &invoice{preimage: hex.EncodeToString(preimage), Invoice: Invoice{
		Wallet:      payee.id,
		PaymentHash: hex.EncodeToString(hash[:]),
		Description: description,
		AmountMsat:  amountMsat,
		CreatedAt:   createdAt,
		ExpiresAt:   createdAt.Add(expiry),
	}}
	i.Bolt11 = encodeBolt11(i.Invoice, n.randomBytes(), sign)
	n.invoices = append(n.invoices, i)
	n.byBolt11[i.Bolt11], n.byHash[i.PaymentHash] = i, i
	return i
}

// payer is one of the network's wallets, or else a stranger.
type payer struct {
	wallet *Wallet
	inside bool
	// amountMsat is zero for the amount asked.
	amountMsat int64
}

// transfer is the only place where money moves.
func (n *Network) transfer(from payer, bolt11 string, now time.Time) (*invoice, error) {
	i := n.byBolt11[strings.ToLower(bolt11)]
	if i == nil {
		return nil, errUnknownInvoice
	}
	payee, amountMsat := n.byID[i.Wallet], cmp.Or(from.amountMsat, i.AmountMsat)
	switch {
	case i.stateAt(now) == Settled && (from.wallet == nil || !from.wallet.has(PaysTwice)):
		return nil, ErrAlreadyPaid
	case !now.Before(i.ExpiresAt) && (from.wallet != nil || !payee.takesLate(i, from, now)):
		return nil, errExpired
	case amountMsat < 0 || amountMsat != i.AmountMsat && !payee.has(TrustsInsiders):
		return nil, errWrongAmount
	}
	payment := Payment{Payer: Outside, Payee: i.Wallet, PaymentHash: i.PaymentHash, Description: i.Description, AmountMsat: amountMsat, At: now}
	if w := from.wallet; w != nil {
		if w.balanceMsat < amountMsat+w.reserveMsat(amountMsat) {
			return nil, errInsufficientBalance
		}
		w.balanceMsat -= amountMsat
		payment.Payer = w.id
	}
	payee.balanceMsat += amountMsat
	i.SettledAt, i.receivedMsat, i.paidInside = now, amountMsat, from.inside
	n.payments = append(n.payments, payment)
	payee.announce(i, now)
	return i, nil
}

// takesLate reports whether the wallet accepts payment of an invoice that has expired.
func (w *Wallet) takesLate(i *invoice, from payer, now time.Time) bool {
	return w.has(AcceptsLate) && now.Before(i.ExpiresAt.Add(2*time.Hour)) ||
		from.inside && (w.has(TrustsInsiders) || w.awaitsJob(i, now))
}

// awaitsJob reports whether the job that marks invoices expired has yet to see this one.
func (w *Wallet) awaitsJob(i *invoice, now time.Time) bool {
	const every = 30 * time.Minute
	return w.has(ExpiresInJob) && now.Before(i.ExpiresAt.Truncate(every).Add(every))
}
