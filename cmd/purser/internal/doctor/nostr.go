package doctor

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/wallet"
)

const (
	// trialMsat is asked for in bolt11s that nobody sees or pays.
	trialMsat        = 100_000
	trialDescription = "purser doctor"
	expiryWait       = 2 * time.Second
)

var spendingMethods = []string{"pay_invoice", "multi_pay_invoice", "pay_keysend", "multi_pay_keysend"}

func (d Doctor) lightning(r *report) bool {
	if !d.needs(r, "NWC_URL") {
		return false
	}
	if d.App.Settings.Wallet == nil {
		r.skip("Lightning is off.")
	}
	return d.App.Settings.Wallet != nil
}

func (d Doctor) wallet(ctx context.Context, r *report) {
	if !d.lightning(r) {
		return
	}
	const reconnect = "Check that the wallet is running, and give NWC_URL a connection with make_invoice and lookup_invoice."
	system := d.App.SystemWallet()
	invoice, err := system.MakeInvoice(ctx, trialMsat, trialDescription, d.App.Settings.BillingPolicy().Bolt11Life)
	if errors.Is(err, wallet.ErrExpiryIgnored) {
		r.fail(app.WalletsThatExpire, "The system wallet gives no usable bolt11, so tenants can pay by card only: %v.", err)
		return
	}
	if err != nil {
		r.fail(reconnect, "The system wallet gives no usable bolt11: %v.", err)
		return
	}
	lookup, err := system.Lookup(ctx, invoice.PaymentHash, invoice.ExpiresAt)
	switch {
	case err != nil:
		r.fail(reconnect, "The system wallet cannot look a bolt11 up: %v.", err)
		return
	case lookup.Status != wallet.Unpaid:
		r.fail("Use another wallet: Purser relies on its look-ups.", "A bolt11 that nobody has paid is looked up as %s. %s", lookup.Status, lookup.Reason)
		return
	case invoice.Network != "bc" && !IsTestKey(d.App.Settings.StripeKey) && d.App.Settings.StripeKey != "":
		r.fail("Use a wallet on Bitcoin's main network.", "The system wallet is on a test network, whose sats would pay live invoices.")
		return
	}
	r.ok("The system wallet makes bolt11s and looks them up.")

	if info, err := system.Info(ctx); err != nil {
		r.skip("It does not say whether the connection may spend: %v.", err)
	} else if spends := slices.DeleteFunc(slices.Clone(spendingMethods), func(method string) bool { return !info.Can(method) }); len(spends) > 0 {
		r.warn("Make a connection that can only receive, or give this one the smallest budget. Purser never spends.", "The connection may spend (%s).", strings.Join(spends, ", "))
	}
	if lookup.IsTerse && !checkHistory(ctx, system, r) {
		return
	}
	d.checkExpired(ctx, system, r)
	checkUnknownHash(ctx, system, r)
}

// checkHistory is for a wallet whose look-ups cannot tell paid from expired, or say how much came.
func checkHistory(ctx context.Context, system *wallet.Client, r *report) bool {
	if err := system.CheckHistory(ctx); err != nil {
		r.fail("Let the connection read the wallet's history (list_transactions), or use another wallet.",
			"A look-up gives no state or no amount, so a person would have to judge payments. The history would tell, and cannot be read: %v.", err)
		return false
	}
	r.ok("A look-up gives no state or no amount, and the wallet's history makes up for that.")
	return true
}

// checkUnknownHash asks what Purser will ask after a change of wallet.
func checkUnknownHash(ctx context.Context, system *wallet.Client, r *report) {
	switch lookup, err := system.Lookup(ctx, strings.Repeat("0", 64), time.Time{}); {
	case err != nil:
		r.warn("Expect an hour's delay for any bolt11 that is out when you change wallets.", "A payment hash that it never issued is answered with an error: %v.", err)
	case lookup.Status != wallet.Unclear:
		r.fail("Use another wallet: Purser relies on its look-ups.", "A payment hash that it never issued is looked up as %s.", lookup.Status)
	}
}

// checkExpired lets a bolt11 run out, as some wallets look sound until then.
func (d Doctor) checkExpired(ctx context.Context, system *wallet.Client, r *report) {
	invoice, err := system.MakeInvoice(ctx, trialMsat, trialDescription, time.Second)
	var lookup wallet.Lookup
	if err == nil {
		select {
		case <-time.After(max(expiryWait, invoice.ExpiresAt.Sub(d.App.Now()))): // by the wallet's clock and by ours
		case <-ctx.Done():
		}
		lookup, err = system.Lookup(ctx, invoice.PaymentHash, invoice.ExpiresAt)
	}
	if err != nil {
		r.skip("What it says of an expired bolt11 could not be seen: %v.", err)
	} else if lookup.Status != wallet.Unpaid {
		r.warn("Use a wallet whose look-ups give a state, or expect every unpaid bolt11 under attention.",
			"An expired bolt11 is looked up as %s: %s.", lookup.Status, lookup.Reason)
	}
}

func (d Doctor) rate(ctx context.Context, r *report) {
	if !d.lightning(r) || !d.needs(r, "PURSER_PRICE_URL") {
		return
	}
	const mend = "Check the network, or name a source in PURSER_PRICE_URL."
	feed, err := d.App.Rates()
	if err != nil {
		r.fail(mend, "There is no source of rates: %v.", err)
		return
	}
	var currencies []billing.Currency
	for _, plan := range d.plans(ctx) {
		if plan.Paid() && !slices.Contains(currencies, plan.Currency) {
			currencies = append(currencies, plan.Currency)
		}
	}
	if len(currencies) == 0 {
		r.skip("No plan costs anything.")
	}
	for _, currency := range currencies {
		name := strings.ToUpper(string(currency))
		if price, err := feed.Price(ctx, string(currency)); err != nil {
			r.fail(mend, "There is no rate for %s: %v.", name, err)
		} else {
			r.ok("A bitcoin costs %s %s (source: %s).", price.Decimal(), name, price.Source)
		}
	}
}

func (d Doctor) robot(ctx context.Context, r *report) {
	if !d.needs(r, "ROBOT_") {
		return
	}
	robot, err := d.App.Robot()
	if err == nil && robot == nil {
		r.warn("Set ROBOT_SECRET (purser keygen makes one) and ROBOT_OUTBOX_RELAYS.", "There is no robot, so tenants get no DM before they are suspended.")
		return
	}
	if err == nil {
		_, err = robot.Name(ctx, robot.Pubkey())
	}
	if err != nil {
		r.fail("Name Nostr relays that answer in ROBOT_INDEXER_RELAYS and ROBOT_OUTBOX_RELAYS.", "The robot cannot look anyone up: %v.", err)
		return
	}
	r.ok("The robot, %s, reaches its Nostr relays.", robot.Pubkey())
}
