package commands

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

// probeTime is how long a wallet has to speak for itself while its owner waits.
const probeTime = 3 * time.Second

// ErrBadWallet means that a wallet URL cannot be used. The text of an error that
// wraps it says why, and never quotes the URL.
var ErrBadWallet = errors.New("the wallet cannot be connected")

// Wallets connects tenants' wallets.
type Wallets struct {
	Submitter *Submitter
	Vault     *events.Vault
	Options   wallet.Options
}

// Connect checks a wallet URL, seals it and makes it the wallet of the order's
// tenant. An empty URL disconnects the wallet. The order's command is filled in here.
func (w Wallets) Connect(ctx context.Context, order Order, url string) error {
	if url = strings.TrimSpace(url); url == "" {
		order.Command = billing.SetWallet{}
		_, err := w.Submitter.Submit(ctx, order)
		return err
	}
	if err := w.check(ctx, url); err != nil {
		return fmt.Errorf("%w: %w", ErrBadWallet, err)
	}

	// A caller who leaves now must not leave a secret behind that nothing refers to.
	storing, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*w.Submitter.Patience)
	defer cancel()
	tenant := string(order.Tenant)
	ref, err := w.Vault.Put(storing, tenant, url)
	if err != nil {
		return err
	}
	order.Command = billing.SetWallet{Ref: billing.WalletRef(ref)}
	order.Repeats = func(first billing.Body) bool { return w.connected(storing, tenant, first, url) }
	id, repeated, err := w.Submitter.Store(storing, order)
	if err == nil {
		_, err = w.Submitter.Await(ctx, id)
	}
	// After any other failure the log may hold the reference, so the secret stays.
	if _, rejected := errors.AsType[billing.RejectedError](err); rejected || repeated {
		err = errors.Join(err, w.Vault.Purge(storing, tenant, ref))
	}
	return err
}

// connected reports whether a command connected url. Once its wallet has been
// replaced there is nothing left to compare, and the key alone decides.
func (w Wallets) connected(ctx context.Context, tenant string, command billing.Body, url string) bool {
	set, _ := command.(billing.SetWallet)
	if set.Ref == "" {
		return false
	}
	sealed, err := w.Vault.Get(ctx, tenant, string(set.Ref))
	return sealed == url || errors.Is(err, events.ErrNoSecret)
}

func (w Wallets) check(ctx context.Context, url string) error {
	parsed, err := wallet.ParseURL(url)
	if err != nil {
		return err
	}
	if err := parsed.CheckRelays(w.Options.AllowPrivateRelays); err != nil {
		return err
	}
	return w.probe(ctx, parsed)
}

// probe refuses only what is certainly of no use: wallets on phones sleep most of the day.
func (w Wallets) probe(ctx context.Context, url wallet.URL) error {
	options := w.Options
	options.Now = w.Submitter.Now
	client := wallet.New(url, options)
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()

	info, err := client.Info(ctx)
	refusal, refused := errors.AsType[*wallet.Error](err)
	switch {
	case errors.Is(err, nostrconn.ErrPrivateAddress):
		return fmt.Errorf("its relay is %w", nostrconn.ErrPrivateAddress)
	case refused && refusal.Code == "UNAUTHORIZED":
		return errors.New("it does not know this connection; make a new one in the wallet")
	case len(info.Methods) > 0 && !info.Can("pay_invoice"):
		return errors.New("the connection may not pay invoices; give it that permission in the wallet")
	}
	return nil
}
