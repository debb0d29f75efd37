package settings

import (
	"cmp"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"go.uber.org/zap/zapcore"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/mail"
	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/billing/worker"
	"github.com/purser-billing/purser/wallet"
)

// DefaultDataDir is the data folder when none is named.
const DefaultDataDir = "purser-data"

// Need is a set of settings that a verb uses. The others are neither required nor checked.
type Need uint

// The sets.
const (
	NATS      Need = 1 << iota
	Database       // Postgres
	Secret         // PURSER_SECRET, which may be unset with embedded NATS
	Stripe         // the key and the API's origin
	Webhooks       // the signing secrets
	Lightning      // the system wallet and the rate source
	Robot          // the Nostr identity
	Outbound       // the mail server and the receiver of webhooks
	Listener       // the address and the admin token
	Policy         // the TOML file, the default plans' prices and the public URL

	// Everything is what serve needs.
	Everything = Policy<<1 - 1
)

// Settings are checked [Values]. Those outside the [Need] they were loaded for are zero.
type Settings struct {
	// Values is what they were made from.
	Values  Values
	DataDir string

	LogLevel zapcore.Level
	LogJSON  bool

	// NATSURL and DatabaseURL are empty for an embedded server that this process must start.
	NATSURL, NATSCreds, NATSListen string
	NATSReplicas                   int
	DatabaseURL                    string

	// Secret is nil if it is left to the data folder.
	Secret     *[32]byte
	OldSecrets [][32]byte

	StripeKey, StripeAPIBase string
	WebhookSecrets           []string

	// Wallet is nil when Lightning is off.
	Wallet             *wallet.URL
	PriceURL           string
	AllowPrivateRelays bool
	// Robot is nil without ROBOT_SECRET.
	Robot *robot.Config
	// Mail is nil without SMTP_URL.
	Mail    *mail.Config
	Webhook worker.Webhook

	Listen string
	// PublicURL and AdminToken are empty if they are left to the server.
	PublicURL, AdminToken string
	Admins                []billing.TenantID
	// RelayToken is empty if it is left to the server, or if there is none.
	RelayToken     string
	TrustedProxies []netip.Prefix

	File  File
	Plans []billing.Plan
}

// Problem is what is wrong with one setting.
type Problem struct{ Setting, Message string }

// Problems is the error of [Load].
type Problems []Problem //nolint:errname // it is read as a list as often as it is returned

func (p Problems) Error() string {
	var text strings.Builder
	text.WriteString("these settings need mending (see docs/settings.md):")
	for _, problem := range p {
		fmt.Fprintf(&text, "\n  %s %s", problem.Setting, problem.Message)
	}
	return text.String()
}

// Load checks the values in need and reports all their problems at once, as [Problems].
// Even then it returns the settings that are sound.
func Load(values Values, need Need, kept Kept) (Settings, error) {
	return LoadOver(DefaultFile(), values, need, kept)
}

// LoadOver is [Load] with other defaults for what the TOML file leaves out.
func LoadOver(defaults File, values Values, need Need, kept Kept) (Settings, error) {
	l := loader{Values: values, kept: kept}
	l.to = Settings{Values: values, DataDir: cmp.Or(values.DataDir, DefaultDataDir), File: defaults}
	l.logging()
	for _, set := range []struct {
		need Need
		load func()
	}{
		{Stripe, l.stripe}, {Webhooks, l.webhooks}, {Lightning, l.lightning}, {Lightning | Robot | Policy, l.privateRelays},
		{NATS, l.nats}, {Database, l.database}, {Secret, l.secret}, {Listener, l.listener}, {Robot, l.robot}, {Policy, l.policy},
		{Outbound, l.mail}, {Outbound, l.outboundWebhook}, {Listener, l.relayToken}, {Listener, l.trustedProxies},
	} {
		if need&set.need != 0 {
			set.load()
		}
	}
	if len(l.problems) > 0 {
		return l.to, l.problems
	}
	return l.to, nil
}

// Kept says which of Purser's own secrets may be unset although NATS_URL is set,
// because the data folder has them or the verb can do without.
type Kept struct{ Secret, AdminToken bool }

// BillingPolicy returns the policy of the TOML file.
func (s Settings) BillingPolicy() billing.Policy {
	policy := s.File.Policy.billing()
	policy.Lightning = s.Wallet != nil
	policy.Mail, policy.Webhooks = s.Values.SMTPURL != "", s.Values.WebhookURL != ""
	if public, err := url.Parse(s.PublicURL); err == nil && s.File.Policy.EmailDomain == "" && isPublicDomain(public.Hostname()) {
		policy.EmailDomain = strings.ToLower(public.Hostname())
	}
	return policy
}
