package wallettest

import (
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
	preimage string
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
// bolt11 is unknown or has expired, and with [ErrAlreadyPaid] if it is paid.
func (n *Network) Pay(bolt11 string) (err error) {
	n.update(func(now time.Time) {
		_, err = n.transfer(nil, strings.TrimPrefix(strings.ToLower(bolt11), "lightning:"), now)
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

// transfer is the only place where money moves. A nil payer is outside the network.
func (n *Network) transfer(payer *Wallet, bolt11 string, now time.Time) (*invoice, error) {
	i := n.byBolt11[strings.ToLower(bolt11)]
	switch {
	case i == nil:
		return nil, errUnknownInvoice
	case i.stateAt(now) == Settled && (payer == nil || !payer.has(PaysTwice)):
		return nil, ErrAlreadyPaid
	case !now.Before(i.ExpiresAt):
		return nil, errExpired
	}
	payment := Payment{Payer: Outside, Payee: i.Wallet, PaymentHash: i.PaymentHash, Description: i.Description, AmountMsat: i.AmountMsat, At: now}
	if payer != nil {
		if payer.balanceMsat < i.AmountMsat+payer.reserveMsat(i.AmountMsat) {
			return nil, errInsufficientBalance
		}
		payer.balanceMsat -= i.AmountMsat
		payment.Payer = payer.id
	}
	payee := n.byID[i.Wallet]
	payee.balanceMsat += i.AmountMsat
	i.SettledAt = now
	n.payments = append(n.payments, payment)
	payee.announce(i, now)
	return i, nil
}
