package sandbox

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const (
	maxSats      = 21_000_000 * 100_000_000
	maxNameBytes = 1024
)

type tenantRequest struct {
	Name string `json:"name"`
	// MessagingRelays is true unless it is given.
	MessagingRelays *bool `json:"messaging_relays"`
}

type tenantView struct {
	Pubkey string `json:"pubkey"`
	Secret string `json:"secret"`
}

func (s *Sandbox) postTenant(_ context.Context, c call[tenantRequest]) (tenantView, error) {
	if len(c.in.Name) > maxNameBytes {
		return tenantView{}, invalid("name must have at most %d bytes", maxNameBytes)
	}
	newIdentity := s.Relay.NewIdentity
	if c.in.MessagingRelays != nil && !*c.in.MessagingRelays {
		newIdentity = s.Relay.NewLegacyIdentity
	}
	identity := newIdentity(c.in.Name)
	return tenantView{identity.PubKey, identity.Secret}, nil
}

type dmView struct {
	Text      string       `json:"text"`
	CreatedAt billing.Time `json:"created_at"`
}

func (s *Sandbox) getDMs(_ context.Context, c call[nothing]) ([]dmView, error) {
	tenant, err := ops.ParseTenant(c.URL.Query().Get("tenant"))
	if err != nil {
		return nil, refused(err)
	}
	dms, err := s.Relay.DMs(string(tenant))
	if err != nil {
		return nil, notFound("only the DMs of an identity from POST /sandbox/tenants can be read")
	}
	views := make([]dmView, len(dms))
	for i, dm := range dms {
		views[i] = dmView{dm.Text, billing.At(dm.CreatedAt)}
	}
	return views, nil
}

// walletRequest changes only what it names.
type walletRequest struct {
	BalanceSats *int64 `json:"balance_sats"`
	// Fault may list several, with commas between. An empty one clears them.
	Fault *string `json:"fault"`
	// Profile names a real wallet. An empty one clears it.
	Profile *wallettest.Profile `json:"profile"`
}

func (r walletRequest) check() (faults []wallettest.Fault, err error) {
	if r.BalanceSats != nil && (*r.BalanceSats < 0 || *r.BalanceSats > maxSats) {
		return nil, invalid("balance_sats must be from 0 to %d", int64(maxSats))
	}
	if r.Profile != nil && *r.Profile != "" && !slices.Contains(wallettest.Profiles(), *r.Profile) {
		return nil, invalid("profile must be among %v", wallettest.Profiles())
	}
	if r.Fault == nil || *r.Fault == "" {
		return nil, nil
	}
	for name := range strings.SplitSeq(*r.Fault, ",") {
		fault, err := wallettest.ParseFault(strings.TrimSpace(name))
		if err != nil {
			return nil, invalid("fault must be among %v", wallettest.Faults())
		}
		faults = append(faults, fault)
	}
	return faults, nil
}

type walletView struct {
	ID          string `json:"id"`
	NWCURL      string `json:"nwc_url"`
	BalanceSats int64  `json:"balance_sats"`
}

func viewWallet(w *wallettest.Wallet) walletView {
	return walletView{w.ID(), w.URL(), w.BalanceMsat() / 1000}
}

func (s *Sandbox) postWallet(_ context.Context, c call[walletRequest]) (walletView, error) {
	faults, err := c.in.check()
	if err != nil {
		return walletView{}, err
	}
	var sats int64
	if c.in.BalanceSats != nil {
		sats = *c.in.BalanceSats
	}
	wallet := s.Network.NewWallet(sats, faults...)
	if c.in.Profile != nil {
		wallet.SetProfile(*c.in.Profile)
	}
	return viewWallet(wallet), nil
}

func (s *Sandbox) wallet(id string) (*wallettest.Wallet, error) {
	if id == "system" {
		return s.SystemWallet, nil
	}
	if wallet, ok := s.Network.Wallet(id); ok {
		return wallet, nil
	}
	return nil, notFound("there is no such wallet")
}

func (s *Sandbox) getWallet(_ context.Context, c call[nothing]) (walletView, error) {
	wallet, err := s.wallet(c.PathValue("id"))
	if err != nil {
		return walletView{}, err
	}
	return viewWallet(wallet), nil
}

func (s *Sandbox) putWallet(_ context.Context, c call[walletRequest]) (walletView, error) {
	wallet, err := s.wallet(c.PathValue("id"))
	if err != nil {
		return walletView{}, err
	}
	faults, err := c.in.check()
	if err != nil {
		return walletView{}, err
	}
	if c.in.BalanceSats != nil {
		wallet.SetBalance(*c.in.BalanceSats)
	}
	if c.in.Profile != nil {
		s.SetWalletProfile(wallet, *c.in.Profile)
	}
	if c.in.Fault != nil {
		s.SetWalletFaults(wallet, faults...)
	}
	return viewWallet(wallet), nil
}

type payRequest struct {
	Bolt11 string `json:"bolt11"`
	// Inside pays from another account on the payee's server, which may choose Sats.
	Inside bool  `json:"inside"`
	Sats   int64 `json:"sats"`
}

func (s *Sandbox) postPay(ctx context.Context, c call[payRequest]) (nothing, error) {
	switch {
	case c.in.Sats < 0 || c.in.Sats > maxSats || c.in.Sats != 0 && !c.in.Inside:
		return nothing{}, invalid("sats must be from 1 to %d, and needs inside", int64(maxSats))
	case c.in.Inside:
		return nothing{}, refused(s.Network.PayInside(c.in.Bolt11, c.in.Sats))
	}
	return nothing{}, refused(s.Pay(ctx, c.in.Bolt11))
}

var (
	currencyPattern = regexp.MustCompile(`^[A-Za-z]{3}$`)
	decimalPattern  = regexp.MustCompile(`^\d{1,15}(\.\d{1,8})?$`)
)

type rateRequest struct {
	Down     bool   `json:"down"`
	Currency string `json:"currency,omitempty"`
	// Price is a bitcoin's, in major units.
	Price string `json:"price,omitempty"`
}

func (s *Sandbox) putRate(_ context.Context, c call[rateRequest]) (rateRequest, error) {
	if c.in.Currency != "" || c.in.Price != "" {
		if !currencyPattern.MatchString(c.in.Currency) || !decimalPattern.MatchString(c.in.Price) {
			return c.in, invalid(`currency and price must be such as "usd" and "65000.50"`)
		}
		s.Exchange.SetPrice(strings.ToLower(c.in.Currency), c.in.Price)
	}
	s.Exchange.SetDown(c.in.Down)
	return c.in, nil
}
